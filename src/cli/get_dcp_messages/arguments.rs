//! Turns `getDcpMessages`'s way of writing flags into one that clap reads the same.

use std::ffi::OsString;
use std::path::Path;

use crate::system::argument_from;

const SUBCOMMAND: &str = "get-dcp-messages";
const ORIGINAL_NAME: &str = "getDcpMessages";
/// The flags that take a value.
const VALUE_FLAGS: &[u8] = b"uPhpfNbatmwdlF";

/// The process's arguments, unchanged unless they call for this command, by its name or by the
/// program's. A value may be attached or separate, and may start with `-` or `=`.
pub(in crate::cli) fn translate_arguments(all: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut all = all.peekable();
    let program = all.next().unwrap_or_default();
    let is_original = Path::new(&program)
        .file_stem()
        .is_some_and(|name| name.eq_ignore_ascii_case(ORIGINAL_NAME));
    if !is_original && all.next_if(|word| word == SUBCOMMAND).is_none() {
        return [program].into_iter().chain(all).collect();
    }
    let mut translated = vec!["readout".into(), SUBCOMMAND.into()];
    while let Some(word) = all.next() {
        translated.push(match word.as_encoded_bytes() {
            b"-tls" => "--tls".into(),
            [b'-', flag, attached @ ..] if VALUE_FLAGS.contains(flag) => {
                let value = match attached {
                    [] => all.next(),
                    _ => Some(argument_from(attached.to_vec())),
                };
                match value {
                    Some(value) => {
                        argument_from([&[b'-', *flag, b'='], value.as_encoded_bytes()].concat())
                    }
                    None => word,
                }
            }
            _ => word,
        });
    }
    translated
}
