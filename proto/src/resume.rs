//! What lets one Readout read another's archive by sequence number; see
//! `docs/reference/protocol.md`.

use bytes::{Buf, BufMut, Bytes};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Starts the requests and replies of this extension.
pub(crate) const MARK: &[u8] = b"READOUT/2";

/// The messages that an archive stored from one opening to the next.
///
/// A sequence number is given out again after a restore, but never under the same epoch.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Epoch {
    /// Drawn at random.
    pub id: u64,
    /// The first sequence number that it could give out.
    pub first: u64,
}

impl Epoch {
    /// Appends the binary form of a list.
    pub fn write_all(epochs: &[Self], out: &mut Vec<u8>) {
        for epoch in epochs {
            out.put_u64(epoch.id);
            out.put_u64(epoch.first);
        }
    }

    /// Reads what [`Self::write_all`] wrote.
    pub fn read_all(mut bytes: &[u8]) -> Vec<Self> {
        let next =
            || Some(Self { id: bytes.try_get_u64().ok()?, first: bytes.try_get_u64().ok()? });
        std::iter::from_fn(next).collect()
    }
}

/// What a Readout answers in place of its status.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ArchiveState {
    /// The server's clock.
    pub time: Timestamp,
    /// Whether data are flowing.
    pub is_usable: bool,
    /// The earliest receive time held.
    pub oldest: Option<Timestamp>,
    /// Whatever retention has removed was stored by this time.
    pub removed_until: Timestamp,
    /// Retention has removed everything before this number.
    pub first: u64,
    /// The newest number, or 0.
    pub last: u64,
    /// Oldest first.
    pub epochs: Vec<Epoch>,
}

impl ArchiveState {
    /// Up to which number this is the archive that had the `known` epochs. `None` if it has none of them.
    pub fn shared_with(&self, known: &[Epoch]) -> Option<u64> {
        let end = |epochs: &[Epoch], at: usize| {
            epochs.get(at + 1).map_or(self.last, |next| next.first.saturating_sub(1))
        };
        known.iter().enumerate().rev().find_map(|(theirs, epoch)| {
            let ours = self.epochs.iter().rposition(|own| own.id == epoch.id)?;
            Some(end(known, theirs).min(end(&self.epochs, ours)))
        })
    }

    pub(crate) fn to_body(&self) -> Bytes {
        let mut body = MARK.to_vec();
        body.put_u8(self.is_usable.into());
        for time in [Some(self.time), self.oldest, Some(self.removed_until)] {
            body.put_i64(time.map_or(i64::MIN, |time| time.as_millisecond()));
        }
        body.put_u64(self.first);
        body.put_u64(self.last);
        Epoch::write_all(&self.epochs, &mut body);
        body.into()
    }

    pub(crate) fn parse(body: &[u8]) -> Option<Self> {
        let mut rest = body.strip_prefix(MARK)?;
        let is_usable = rest.try_get_u8().ok()? != 0;
        let mut time = || Timestamp::from_millisecond(rest.try_get_i64().ok()?).ok();
        let (time, oldest, removed_until) = (time()?, time(), time()?);
        let (first, last) = (rest.try_get_u64().ok()?, rest.try_get_u64().ok()?);
        let epochs = Epoch::read_all(rest);
        Some(Self { time, is_usable, oldest, removed_until, first, last, epochs })
    }
}

/// The sequence numbers that a search covers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sequences {
    /// It starts after this one.
    pub after: u64,
    /// After this one, messages pass however early they were received.
    pub all_after: u64,
    /// It ends with this one, which takes the place of `DRS_UNTIL: now`.
    pub through: u64,
}

impl Sequences {
    pub(crate) fn to_field(self) -> Vec<u8> {
        let numbers = [self.after, self.all_after, self.through].map(u64::to_be_bytes);
        [MARK, numbers.as_flattened()].concat()
    }

    pub(crate) fn parse(field: &[u8]) -> Option<Self> {
        let mut rest = field.strip_prefix(MARK)?;
        let mut number = || rest.try_get_u64().ok();
        Some(Self { after: number()?, all_after: number()?, through: number()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn epochs(list: &[(u64, u64)]) -> Vec<Epoch> {
        list.iter().map(|&(id, first)| Epoch { id, first }).collect()
    }

    #[test]
    fn two_histories_are_shared_up_to_where_either_left_their_last_common_epoch() {
        let state =
            ArchiveState { last: 90, epochs: epochs(&[(7, 1), (8, 41)]), ..Default::default() };
        let shared = |known: &[(u64, u64)]| state.shared_with(&epochs(known));
        assert_eq!(shared(&[(7, 1), (8, 41)]), Some(90));
        assert_eq!(shared(&[(7, 1)]), Some(40));
        assert_eq!(shared(&[(7, 1), (9, 61)]), Some(40));
        assert_eq!(shared(&[(7, 1), (9, 21)]), Some(20));
        assert_eq!(shared(&[(9, 1)]), None);
    }

    #[test]
    fn the_state_is_read_as_documented() {
        let numbers = [2000, i64::MIN, 1000, 3, 9, 7, 1].map(i64::to_be_bytes);
        let body = [b"READOUT/2\x01", numbers.as_flattened()].concat();
        let state = ArchiveState::parse(&body).unwrap();
        assert_eq!((state.time.as_second(), state.oldest, state.is_usable), (2, None, true));
        assert_eq!((state.first, state.last, &state.epochs), (3, 9, &epochs(&[(7, 1)])));
        assert_eq!(state.to_body(), body);
        assert_eq!(ArchiveState::parse(&body[..40]), None);
    }
}
