//! A message to a terminal, and the notices that say what became of it.

use std::fmt::Write;

use readout_proto::text;

/// The flags of `readout irida send` that make up the message.
#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "The message")]
pub(crate) struct Outgoing {
    /// The terminal's 15 digits
    #[arg(long, value_parser = imei)]
    pub imei: String,
    /// What to send
    #[arg(long, value_parser = quotable, required_unless_present_any = ["flush", "ring"])]
    text: Option<String>,
    /// Bytes to send before the text
    #[arg(long, value_name = "HEX", value_parser = hex_digits, requires = "text")]
    prefix: Option<String>,
    /// Bytes to send after the text
    #[arg(long, value_name = "HEX", value_parser = hex_digits, requires = "text")]
    postfix: Option<String>,
    /// Empty the terminal's queue at the gateway first
    #[arg(long)]
    flush: bool,
    /// Send only a ring alert
    #[arg(long, conflicts_with = "text")]
    ring: bool,
    /// From 1, the highest, to 5
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=5))]
    priority: Option<u8>,
    /// The sequence number that the terminal is to see
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    mtmsn: Option<u16>,
    /// An entry in the terminal's address book
    #[arg(long, value_name = "N")]
    recipient: Option<u16>,
    /// The alphabet, for networks that need one
    #[arg(long, value_parser = ["telex", "text", "data"], ignore_case = true)]
    alphabet: Option<String>,
}

fn imei(text: &str) -> Result<String, &'static str> {
    let is_sound = text.len() == 15 && text.bytes().all(|byte| byte.is_ascii_digit());
    is_sound.then(|| text.to_owned()).ok_or("expected 15 digits")
}

/// Irida defines no escapes, so these could end the text and start another field.
fn quotable(text: &str) -> Result<String, &'static str> {
    let is_sound = !text.contains(|c: char| c.is_control() || c == '"' || c == '|');
    let advice = "quotes, bars and control characters can only be sent in --prefix or --postfix";
    is_sound.then(|| text.to_owned()).ok_or(advice)
}

fn hex_digits(text: &str) -> Result<String, &'static str> {
    hex::decode(text).map(hex::encode_upper).map_err(|_| "expected pairs of hex digits")
}

impl Outgoing {
    /// The name and content of its `.MT` file.
    pub fn file(&self, id: u16) -> (String, String) {
        let items = [
            self.flush.then(|| "DF_FLUSH=1".to_owned()),
            self.ring.then(|| "DF_RING_ALERT=1".to_owned()),
            self.priority.map(|level| format!("DF_PRIORITY=1||PRIORITY={level}")),
            self.mtmsn.map(|number| format!("DF_ASSIGN_MTMSN=1||MTMSN={number}")),
            self.prefix.as_ref().map(|hex| format!("PREFIX={hex}")),
            self.text.as_ref().map(|text| format!("TEXT=\"{text}\"")),
            self.recipient.map(|number| format!("RECIPIENT={number}")),
            self.postfix.as_ref().map(|hex| format!("POSTFIX={hex}")),
            self.alphabet.as_ref().map(|name| format!("AL:{}", name.to_ascii_uppercase())),
        ];
        let mut line = format!("{}||MSG_ID={id}||", self.imei);
        for item in items.into_iter().flatten() {
            let _ = write!(line, "{item}||");
        }
        (format!("{}-{id}.MT", self.imei), line + "\r\n")
    }
}

/// Who has answered, and how. In the order in which notices come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    AcceptedByIrida,
    RefusedByIrida,
    QueuedByGateway,
    RefusedByGateway,
}

/// What a notice's file name tells.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct NoticeName {
    pub verdict: Verdict,
    /// Zero in a refusal by Irida, whatever the message's own id.
    pub id: u64,
}

impl NoticeName {
    /// `None` for a file that is not a notice about this terminal.
    pub fn parse(name: &str, imei: &str) -> Option<Self> {
        let (stem, extension) = name.strip_prefix("MSG_ID-")?.rsplit_once('.')?;
        // The rest is not read: its `TOC` is sometimes spelt with a Cyrillic letter.
        let (id, _) = stem.split_once(&format!("_IMEI-{imei}_"))?;
        let verdict = match extension {
            "PDN" => Verdict::AcceptedByIrida,
            "NDN" => Verdict::RefusedByIrida,
            "GW_PDN" => Verdict::QueuedByGateway,
            "GW_NDN" => Verdict::RefusedByGateway,
            _ => return None,
        };
        Some(Self { verdict, id: id.parse().ok()? })
    }
}

/// A notice's content.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Notice {
    /// The id in its copy of the message.
    pub echoed_id: Option<u64>,
    pub code: i32,
    pub description: String,
}

impl Notice {
    /// `None` for a file that is incomplete. The keys are sought from the end, because the copy of
    /// the message before them may hold anything.
    pub fn parse(file: &[u8]) -> Option<Self> {
        let text = text::decode(file).split_whitespace().collect::<Vec<_>>().join(" ");
        let text = text.replace("GW_", "");
        let (rest, _) = text.rsplit_once("# DATE_PROCESSED:")?;
        let (rest, description) = rest.rsplit_once("# ERROR_DESC:")?;
        let (rest, code) = rest.rsplit_once("# ERROR_CODE:")?;
        let echoed = rest.split_once("MSG_ID=").and_then(|(_, rest)| rest.split('|').next());
        Some(Self {
            echoed_id: echoed.and_then(|id| id.trim().parse().ok()),
            code: code.trim().parse().ok()?,
            description: description.trim().replace(char::is_control, " "),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_notice_is_read_past_a_copy_that_looks_like_its_keys() {
        let file = "# Iridium Gateway Negative Delivery Notification # IMEI: 300234069204090 # \
                    MSG_ID: 12350 # DATE: 2023-10-16 09:33:01 UTC # MSG_DATA: 300234069204090 || \
                    MSG_ID=12350 || TEXT=\"# GW_ERROR_CODE: 1 #\" || \\r\\n # GW_ERROR_CODE: -10 # \
                    GW_ERROR_DESC: Source IP address rejected by\r\nMT filter (code -10) # \
                    GW_DATE_PROCESSED: 2023-10-16 09:51:01 UTC #";
        let description = "Source IP address rejected by MT filter (code -10)".to_owned();
        let expected = Notice { echoed_id: Some(12350), code: -10, description };
        assert_eq!(Notice::parse(file.as_bytes()), Some(expected));
        assert_eq!(Notice::parse(&file.as_bytes()[..file.len() - 60]), None);
    }

    #[test]
    fn a_notice_is_known_by_name_in_either_spelling() {
        for toc in ["TOC", "TO\u{421}"] {
            let name = format!("MSG_ID-12350_IMEI-300234069204090_{toc}-20231016095016.GW_PDN");
            let expected = NoticeName { verdict: Verdict::QueuedByGateway, id: 12350 };
            assert_eq!(NoticeName::parse(&name, "300234069204090"), Some(expected));
            assert_eq!(NoticeName::parse(&name, "300234069204091"), None);
        }
    }
}
