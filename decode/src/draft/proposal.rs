//! What one kind of a station's messages says on its own, with no settings to go by.

use std::collections::BTreeSet;
use std::sync::Arc;

use readout_proto::Message;
use readout_proto::text::counted;

use super::body::Body;
use super::entry;
use super::findings::{Findings, MAX_NUMBERS};
use super::kinds::Kind;
use super::labelled;
use super::layout::duration;
use super::toml_text::TomlText;
use crate::{Decoded, Decoder, Platforms, Problem, ProblemKind};

/// What came of a station, from the best outcome to the one that most needs its user.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// Its messages describe themselves, or its settings agree with them.
    NeedsNothing,
    /// The evidence settles its layout.
    Drafted,
    /// The draft names what the evidence leaves open.
    Undecided,
    /// Its messages are of no kind that can be drafted.
    NotDrafted,
    /// Its settings disagree with its traffic.
    Contradicted,
}

pub(super) struct Proposal<'a> {
    pub text: TomlText,
    pub verdict: Verdict,
    /// A message, as the traffic says that it is to be read.
    pub reference: Option<(&'a Message, Decoded)>,
    /// The message dates its newest value, so that no assumption does.
    pub has_own_times: bool,
}

impl<'a> Proposal<'a> {
    pub fn of(kind: &Kind<'a>) -> Self {
        let (messages, bodies, scope) = (&kind.messages[..], &kind.tables, kind.scope);
        let mut by_content = decode_all(messages, Arc::default());
        let is_whole = |it: &Decoded| {
            !it.records.is_empty() && it.problems.iter().all(|it| it.kind == ProblemKind::Note)
        };
        let mostly = by_content.iter().filter(|it| is_whole(it)).count() * 2 >= messages.len();
        if let Some(index) = by_content.iter().rposition(is_whole).filter(|_| mostly) {
            return Self::self_describing(messages[index], by_content.swap_remove(index));
        }
        let others = by_content.iter().filter(|it| is_other_format(it, bodies.first())).count();
        let newest_other = by_content.iter().rposition(|it| is_other_format(it, bodies.first()));
        if let Some(index) = newest_other.filter(|_| others * 2 >= messages.len()) {
            let message = messages[index];
            return match labelled::entry(message, scope, |toml| try_out(toml, message)) {
                Some(entry) => Self::tried(TomlText::default(), entry, Vec::new(), message, true),
                None => {
                    Self::refusal(lack(&by_content[index]).unwrap_or("they are damaged".into()))
                }
            };
        }
        let unlike = messages.len() - bodies.len();
        let Some(findings) = Findings::of(bodies.clone()) else {
            return Self::refusal(format!("they are no table of up to {MAX_NUMBERS} numbers"));
        };
        let (mut text, mut entry) = (TomlText::default(), TomlText::default());
        if let Some(period) = findings.traffic.period() {
            let (period, used) = (duration(period), counted(findings.bodies.len(), "message"));
            text.comment(format_args!("It sends every {period}. This rests on {used}."));
        }
        let mut doubts = entry::write(&findings, scope, &mut entry);
        if unlike > 0 {
            let note = format!("{} of another length would not fit.", counted(unlike, "message"));
            if unlike * 5 > messages.len() { doubts.push(note) } else { text.comment(note) }
        }
        let newest = findings.newest();
        Self::tried(text, entry, doubts, newest.message, newest.front.group().is_some())
    }

    fn self_describing(message: &'a Message, decoded: Decoded) -> Self {
        let fields = decoded.records.iter().flat_map(|record| &record.fields);
        let names: BTreeSet<&str> = fields.map(|field| field.name.as_str()).collect();
        let (names, format) = (Vec::from_iter(names).join(", "), decoded.format.as_deref());
        let mut text = TomlText::default();
        text.comment(format_args!(
            "They describe themselves, as {}: {names}.",
            format.unwrap_or("")
        ));
        let reference = Some((message, decoded));
        Self { text, verdict: Verdict::NeedsNothing, reference, has_own_times: true }
    }

    fn refusal(reason: String) -> Self {
        let mut text = TomlText::default();
        text.comment(format_args!("Not drafted: {reason}."));
        Self { text, verdict: Verdict::NotDrafted, reference: None, has_own_times: false }
    }

    /// Puts the doubts and then the entry after `text`, once the entry has been tried on `message`.
    fn tried(
        mut text: TomlText,
        entry: TomlText,
        mut doubts: Vec<String>,
        message: &'a Message,
        has_own_times: bool,
    ) -> Self {
        let decoded = try_out(&entry.0, message);
        let damage = || {
            decoded
                .problems
                .iter()
                .find(|it| it.kind == ProblemKind::Damaged)
                .map(Problem::to_string)
        };
        doubts.extend(
            lack(&decoded)
                .or_else(damage)
                .map(|it| format!("This does not yet read the newest message: {it}.")),
        );
        doubts.iter().for_each(|doubt| text.comment(format_args!("UNDECIDED: {doubt}")));
        text.0 += &entry.0;
        let verdict = if doubts.is_empty() { Verdict::Drafted } else { Verdict::Undecided };
        Self { text, verdict, reference: Some((message, decoded)), has_own_times }
    }
}

/// Whether a signature showed a format that is not the table's.
pub(super) fn is_other_format(by_content: &Decoded, table: Option<&Body<'_>>) -> bool {
    by_content.format.as_deref().is_some_and(|it| Some(it) != table.map(|it| it.front.format()))
}

pub(super) fn decode_all(messages: &[&Message], platforms: Arc<Platforms>) -> Vec<Decoded> {
    let mut decoder = Decoder::new(platforms);
    messages.iter().map(|message| decoder.decode(message)).collect()
}

/// Settings that are refused say so among the message's problems.
fn try_out(toml: &str, message: &Message) -> Decoded {
    let mut platforms = Platforms::default();
    let _ = platforms.add_file("the draft", toml.as_bytes());
    Decoder::new(Arc::new(platforms)).decode(message)
}

/// What the settings lack, without the advice to run the command that is running.
fn lack(decoded: &Decoded) -> Option<String> {
    let is_lack = |problem: &&Problem| problem.kind == ProblemKind::NeedsSettings;
    decoded.problems.iter().find(is_lack).map(|it| it.reason.replace(Problem::TRY_DRAFT, ""))
}
