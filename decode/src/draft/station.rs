//! Drafts one station: says what there is to say of each kind of message that it sends.

use std::sync::Arc;

use readout_proto::text::counted;
use readout_proto::{Flags, Message};

use super::contradictions;
use super::kinds::Kind;
use super::proposal::{Proposal, Verdict, decode_all};
use super::toml_text::TomlText;
use crate::Platforms;

/// One station's draft.
#[derive(Debug)]
pub struct Draft {
    /// Settings that load as they are, or only comments.
    pub toml: String,
    /// The worst that came of any of its kinds of message.
    pub verdict: Verdict,
}

impl Draft {
    /// `messages` are one station's, in any order. `existing` may hold settings for it.
    pub fn of(messages: &[Message], existing: &Arc<Platforms>) -> Self {
        let mut sound: Vec<&Message> = messages.iter().filter(|it| is_sound(it)).collect();
        sound.sort_by_key(|message| message.transmitted());
        sound.dedup_by_key(|message| (message.transmitted(), message.channel()));
        let mut text = TomlText::default();
        if let (Some(first), []) = (messages.first(), &sound[..]) {
            text.comment(format_args!("{}: no message came without errors.", first.platform()));
        }
        let verdicts = Kind::all(&sound).into_iter().map(|kind| {
            if !text.0.is_empty() {
                text.line("");
            }
            draft_kind(&kind, existing, &mut text)
        });
        Self { verdict: verdicts.max().unwrap_or(Verdict::NotDrafted), toml: text.0 }
    }
}

fn is_sound(message: &Message) -> bool {
    let has_errors = message.code() == '?' || message.flags.contains(Flags::BINARY_ERRORS);
    !has_errors && !message.is_status() && !message.payload().trim_ascii().is_empty()
}

fn draft_kind(kind: &Kind<'_>, existing: &Arc<Platforms>, text: &mut TomlText) -> Verdict {
    let messages = &kind.messages;
    let (first, last) = (messages[0], messages[messages.len() - 1]);
    let day = |message: &Message| message.transmitted().strftime("%Y-%m-%d %H:%M").to_string();
    let span = if messages.len() > 1 { format!("from {} to", day(first)) } else { "at".into() };
    let count = counted(messages.len(), "message");
    text.comment(format_args!("{}: {count} {span} {} UTC.", last.platform(), day(last)));

    let mut proposal = Proposal::of(kind);
    if existing.contains(last.platform()) || existing.refusal(last.platform()).is_some() {
        let decoded = decode_all(messages, existing.clone());
        let mut found = contradictions::within(messages, &decoded);
        if let Some((message, reference)) = &proposal.reference {
            let theirs = decode_all(&[message], existing.clone()).remove(0);
            let differences =
                contradictions::against(message, &theirs, reference, proposal.has_own_times);
            // An unsettled draft is no witness against them.
            let is_settled = proposal.verdict <= Verdict::Drafted;
            found.extend(differences.into_iter().filter(|_| is_settled));
        }
        if found.is_empty() {
            text.comment(match proposal.verdict <= Verdict::Drafted {
                true => "Its settings agree with the traffic.",
                false => {
                    "Its settings read every message. The traffic is not enough to confirm them."
                }
            });
            return Verdict::NeedsNothing;
        }
        text.comment(format_args!(
            "CONTRADICTION: its settings do not fit the traffic.\n- {}",
            found.join("\n- ")
        ));
        proposal.verdict = Verdict::Contradicted;
    }
    text.0 += &proposal.text.0;
    proposal.verdict
}
