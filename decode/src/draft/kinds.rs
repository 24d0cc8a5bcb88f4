//! Parts a station's scheduled messages from its alarms, which come in another Sutron group, or on
//! another channel and in another shape.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use readout_proto::Message;

use super::body::{Body, Front};

/// Which of a station's messages an entry is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Scope {
    All,
    Channel(u16),
    Group(u8),
}

pub(super) struct Kind<'a> {
    pub scope: Scope,
    /// Oldest first, and at least one.
    pub messages: Vec<&'a Message>,
    /// Those of the commonest front and size.
    pub tables: Vec<Body<'a>>,
}

impl<'a> Kind<'a> {
    /// `messages` are oldest first. The commonest kind is first, and takes whatever the others do not.
    pub fn all(messages: &[&'a Message]) -> Vec<Self> {
        let mut by_scope = BTreeMap::<Scope, (Vec<&Message>, Vec<Body<'_>>)>::new();
        for &message in messages {
            let body = Body::of(message);
            let scope = match body.and_then(|body| body.front.group()) {
                // A scheduled message sent again.
                Some(4) => continue,
                Some(group) => Scope::Group(group),
                None => Scope::Channel(message.channel()),
            };
            let (messages, bodies) = by_scope.entry(scope).or_default();
            messages.push(message);
            bodies.extend(body);
        }
        let kind =
            |(scope, (messages, bodies))| Self { scope, messages, tables: commonest(bodies) };
        let mut kinds: Vec<Self> = by_scope.into_iter().map(kind).collect();
        kinds.sort_by_key(|kind| (kind.scope != Scope::Group(1), Reverse(kind.messages.len())));
        if let Some(first) = kinds.first_mut() {
            first.scope = Scope::All;
            let usual = first.shape();
            kinds.retain(|kind| kind.scope == Scope::All || kind.shape() != usual);
        }
        kinds
    }

    fn shape(&self) -> Option<(Front, usize)> {
        self.tables.first().map(|body| (body.front, body.size))
    }
}

fn commonest(bodies: Vec<Body<'_>>) -> Vec<Body<'_>> {
    let mut by_shape = BTreeMap::<_, Vec<Body<'_>>>::new();
    for body in bodies {
        by_shape.entry((body.front, body.size)).or_default().push(body);
    }
    let newest = |bodies: &[Body<'_>]| bodies.last().map(|body| body.message.transmitted());
    by_shape.into_values().max_by_key(|bodies| (bodies.len(), newest(bodies))).unwrap_or_default()
}
