//! Cuts a TOML file before each `[[platform]]`, and names the line of a mistake.
//!
//! Parsed TOML takes forty times the memory of its text, so only one chunk is parsed at a time.

use readout_proto::text::explain_toml;
use toml::de::DeTable;

use crate::Problem;

const MAX_CHUNK_LEN: usize = 2 << 20;

/// Some whole lines of a file. Offsets count from its own start.
#[derive(Clone, Copy)]
pub(super) struct Chunk<'a> {
    file: &'a str,
    pub text: &'a str,
    first_line: usize,
}

pub(super) fn chunks<'a>(file: &'a str, mut rest: &'a str) -> impl Iterator<Item = Chunk<'a>> {
    let mut next_line = 1;
    std::iter::from_fn(move || {
        let (first_line, mut len, mut open_quotes) = (next_line, 0, None);
        for line in rest.split_inclusive('\n') {
            if len > 0 && open_quotes.is_none() && starts_platform(line) {
                break;
            }
            open_quotes = quotes_open_after(line, open_quotes);
            (len, next_line) = (len + line.len(), next_line + 1);
        }
        let text;
        (text, rest) = rest.split_at(len);
        (len > 0).then_some(Chunk { file, text, first_line })
    })
}

fn starts_platform(line: &str) -> bool {
    let header = line.trim_start().strip_prefix("[[").and_then(|rest| rest.split_once("]]"));
    header.is_some_and(|(name, _)| name.trim().trim_matches(['"', '\'']) == "platform")
}

/// The quotes of a string of several lines that goes on after this line.
fn quotes_open_after(line: &str, open: Option<&'static str>) -> Option<&'static str> {
    let is_odd = |quotes: &&str| line.matches(quotes).count() % 2 == 1;
    match open {
        Some(quotes) => (!is_odd(&quotes)).then_some(quotes),
        None if line.trim_start().starts_with('#') => None,
        None => ["\"\"\"", "'''"].into_iter().find(is_odd),
    }
}

impl<'a> Chunk<'a> {
    pub fn parse(&self) -> Result<DeTable<'a>, Problem> {
        if self.text.len() > MAX_CHUNK_LEN {
            let cause =
                format!("over the limit of {MAX_CHUNK_LEN} bytes up to the next [[platform]]");
            return Err(self.problem(0, &cause));
        }
        Ok(DeTable::parse(self.text).map_err(|error| self.error(&error, 0))?.into_inner())
    }

    /// The file and line of an offset.
    pub fn place(&self, at: usize) -> String {
        let before = self.text.as_bytes().get(..at).unwrap_or(self.text.as_bytes());
        let line = self.first_line + memchr::memchr_iter(b'\n', before).count();
        format!("{} line {line}", self.file)
    }

    pub fn problem(&self, at: usize, cause: &str) -> Problem {
        Problem::needs_settings(cause).at(self.place(at))
    }

    pub fn error(&self, error: &toml::de::Error, fallback: usize) -> Problem {
        let at = error.span().map_or(fallback, |span| span.start);
        // The parser's message repeats the user's text.
        let cause: String = error.message().chars().filter(|c| !c.is_control()).take(400).collect();
        let cause = explain_toml(&cause, self.text, error.span().unwrap_or(at..at));
        match self.key_before(at) {
            Some(key) => self.problem(at, &format!("`{key}`: {cause}")),
            None => self.problem(at, &cause),
        }
    }

    /// The key whose value starts at `at`.
    fn key_before(&self, at: usize) -> Option<&str> {
        let before = self.text.get(..at)?.trim_end().strip_suffix('=')?.trim_end();
        before.rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '-').next()
    }
}
