//! The errors that a server sends, and bytes that cannot be understood.

use bytes::Bytes;

/// The number in an error reply. Peers act on it and never on the text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ErrorCode(pub u16);

macro_rules! error_codes {
    ($($number:literal $($name:ident)? $meaning:literal,)*) => {
        impl ErrorCode {
            $($(#[doc = concat!("Code ", stringify!($number), ".")] pub const $name: Self = Self($number);)?)*

            /// What the code stands for.
            pub fn meaning(self) -> &'static str {
                match self.0 {
                    $($number => $meaning,)*
                    _ => "unknown error",
                }
            }
        }
    };
}

error_codes! {
    0 "success",
    1 "no start-of-message flag",
    2 "dummy message",
    3 LIST_TOO_LONG "network list too long",
    4 "archive unreadable",
    5 "configuration unavailable",
    6 "search memory unavailable",
    7 "directory lock unavailable",
    8 "message directory unreadable",
    9 "message file unreadable",
    10 "directory lock failed",
    11 NOTHING_YET "no new message yet",
    12 "network list unreadable",
    13 "criteria file unreadable",
    14 BAD_SINCE "bad since time",
    15 BAD_UNTIL "bad until time",
    16 BAD_NETLIST "bad network list",
    17 BAD_ADDRESS "bad DCP address",
    18 BAD_MAIL "bad electronic mail switch",
    19 BAD_RETRANSMITTED "bad retransmitted switch",
    20 TOO_MANY_LISTS "too many network lists",
    21 TOO_MANY_ADDRESSES "too many DCP addresses",
    22 "last-read file unreadable",
    23 "message and directory disagree",
    24 TOO_MANY_CLIENTS "no place for another client",
    25 BAD_SWITCH "bad status switch",
    26 "bad timeout",
    27 "serial port control failed",
    28 UNTIL_REACHED_DRS "until time reached",
    29 BAD_CHANNEL "bad channel",
    30 "serial port unavailable",
    31 BAD_NAME "unknown DCP name",
    32 "name list unavailable",
    33 "index unreadable",
    34 BAD_CRITERIA "malformed criteria",
    35 UNTIL_REACHED "until time reached",
    36 "native interface failed",
    37 "native interface not attached",
    38 BAD_KEYWORD "unknown keyword",
    39 UNPARSABLE "input cannot be parsed",
    40 "name list lock unavailable",
    41 "input file unreadable",
    42 ARCHIVE_FAILED "archive input or output failed",
    43 "archive not open",
    44 "receiver control failed",
    45 "receiver input or output failed",
    46 INVALID_USER "not logged in, or no such user",
    47 NOT_AUTHORIZED "login or request refused",
    48 INTERNAL "internal server error",
    49 "fatal server error",
    50 BAD_SOURCE "unknown source",
    51 "user already connected",
    52 NO_SUCH_FILE "no such file",
    53 TOO_MANY_DCPS "over the user's DCP limit",
    54 BAD_PASSWORD "new password refused",
    55 SHA256_REQUIRED "SHA-256 login required",
}

/// An error reply: `?code,errno,text`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{} (DDS error {})", if text.is_empty() { code.meaning() } else { text }, code.0)]
#[non_exhaustive]
pub struct ServerError {
    /// What went wrong.
    pub code: ErrorCode,
    /// The server's words, free of control characters.
    pub text: String,
}

impl ServerError {
    const MAX_TEXT_CHARS: usize = 1000;

    /// An error with an explanation, which is cut at 1,000 characters.
    pub fn new(code: ErrorCode, text: impl AsRef<str>) -> Self {
        let printable = text.as_ref().chars().map(|c| if c.is_control() { ' ' } else { c });
        Self { code, text: printable.take(Self::MAX_TEXT_CHARS).collect() }
    }

    /// Reads a body that starts with `?`.
    pub(crate) fn parse(body: &[u8]) -> Result<Self, Malformed> {
        let text = String::from_utf8_lossy(body);
        let mut parts = text.trim_start_matches('?').trim_end_matches('\0').splitn(3, ',');
        let code = parts.next().and_then(|code| code.trim().parse().ok());
        let code = code.ok_or_else(|| {
            Malformed::new(format!("error reply {} has no code", crate::text::quote(body)))
        })?;
        Ok(Self::new(ErrorCode(code), parts.nth(1).unwrap_or_default().trim()))
    }

    pub(crate) fn to_body(&self) -> Bytes {
        format!("?{},0,{}", self.code.0, self.text).into()
    }
}

/// Bytes that do not have the form they should. The text gives the place and the cause.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(String);

impl Malformed {
    pub(crate) fn new(reason: impl ToString) -> Self {
        Self(reason.to_string())
    }
}
