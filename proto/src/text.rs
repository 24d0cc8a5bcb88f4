//! Text as people save it, turned into one clean form.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The UTF-16 flavour of a text's first bytes, known by its mark or by its pattern of zero bytes.
pub fn utf16_encoding(start: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return (encoding != UTF_8).then_some(encoding);
    }
    match start {
        [1..=0x7E, 0, 1..=0x7E, 0, ..] => Some(UTF_16LE),
        [0, 1..=0x7E, 0, 1..=0x7E, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark; any other byte is taken as
/// Windows-1252. Every line ending becomes LF, and a final NUL or DOS end mark is dropped.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let text = match (utf16_encoding(bytes), std::str::from_utf8(bytes)) {
        (Some(encoding), _) => encoding.decode_with_bom_removal(bytes).0,
        (None, Ok(text)) => Cow::Borrowed(text),
        (None, Err(_)) => {
            let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
            bytes
                .utf8_chunks()
                .flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())])
                .collect::<String>()
                .into()
        }
    };
    // Marks also turn up inside files that were joined with `cat`.
    if !text.contains(['\r', '\u{FEFF}']) && !text.ends_with(['\0', '\x1A']) {
        return text;
    }
    let text = text.trim_end_matches(['\0', '\x1A']).replace("\r\n", "\n");
    Cow::Owned(text.replace('\r', "\n").replace('\u{FEFF}', ""))
}

/// A warning if [`decode`] has to guess the code page, which nothing in a file states.
pub fn code_page_warning(bytes: &[u8]) -> Option<String> {
    let error = std::str::from_utf8(bytes).err().filter(|_| utf16_encoding(bytes).is_none())?;
    let line = memchr::memchr_iter(b'\n', &bytes[..error.valid_up_to()]).count() + 1;
    Some(format!(
        "line {line} is not UTF-8 and is read as Windows-1252; if names look wrong, save the file as UTF-8"
    ))
}

/// OpenDCS's reading of a boolean: true if it starts with `t` or `y` or is `on`, in any case.
pub fn is_true(value: &str) -> bool {
    let value = value.trim();
    value.starts_with(['t', 'T', 'y', 'Y']) || value.eq_ignore_ascii_case("on")
}

/// Outside text made fit for an error or a log line: quoted, escaped, at most 60 characters.
pub fn quote(bytes: impl AsRef<[u8]>) -> String {
    const SHOWN: usize = 60;
    let bytes = bytes.as_ref();
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(SHOWN)]);
    format!("{text:?}{}", if bytes.len() > SHOWN { "..." } else { "" })
}

/// A TOML parser's message about `span`, with the remedy if the line has a common slip. Nothing but
/// a key is quoted, since the line may hold a secret.
#[doc(hidden)]
pub fn explain_toml(message: &str, text: &str, span: std::ops::Range<usize>) -> String {
    let start = text.get(..span.start).and_then(|before| before.rfind('\n')).map_or(0, |at| at + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    let has_decimal_comma = line.split('=').skip(1).any(|value| {
        let whole = value.trim_start().trim_start_matches('-');
        let rest = whole.trim_start_matches(|c: char| c.is_ascii_digit());
        rest.len() < whole.len() && matches!(rest.as_bytes(), [b',', b'0'..=b'9', ..])
    });
    if let Some(key) = text.get(span).filter(|_| message == "duplicate key") {
        format!("{message} {}", quote(key))
    } else if line.contains(['“', '”', '‘', '’']) && message.contains("quoted") {
        format!("{message}; the line has curly quotes, which must be straight ones")
    } else if line.contains('\\') && (message.contains("unicode") || message.contains("escape")) {
        format!("{message}; write a path with / for \\, or put it in single quotes")
    } else if has_decimal_comma {
        format!("{message}; write a number with a decimal point, not a comma")
    } else {
        message.to_owned()
    }
}

/// A count with its noun: `1 value`, `2 values`.
#[doc(hidden)]
pub fn counted(count: impl ToString, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_reads_the_same() {
        let files: [&[u8]; 7] = [
            "Aé\nb\n".as_bytes(),
            b"\xEF\xBB\xBFA\xC3\xA9\r\nb\r\n",
            b"A\xE9\rb\r\x1A",
            b"\xEF\xBB\xBFA\xE9\nb\n",
            b"\xFF\xFEA\0\xE9\0\r\0\n\0b\0\n\0",
            b"\xFE\xFF\0A\0\xE9\0\n\0b\0\n",
            b"A\xC3\xA9\n\xEF\xBB\xBFb\n\0",
        ];
        for file in files {
            assert_eq!(decode(file), "Aé\nb\n", "{file:?}");
        }
        assert_eq!(decode(b"N\xC3\xBC \xE9"), "Nü é");
        assert_eq!(decode(b"A\0B\0\n\0"), "AB\n");
    }

    #[test]
    fn only_one_thing_is_singular() {
        assert_eq!([0, 1, 11].map(|it| counted(it, "row")), ["0 rows", "1 row", "11 rows"]);
    }

    #[test]
    fn quoted_text_cannot_break_a_line() {
        assert_eq!(quote("a\nb\x1b"), r#""a\nb\u{1b}""#);
    }
}
