//! Criteria as one user means them: with that user's lists, limits and bookmark.

use std::collections::HashSet;
use std::io;

use readout_proto::criteria::Filter;
use readout_proto::text::quote;
use readout_proto::{Criteria, ErrorCode, Netlist, PlatformId, ServerError, Timestamp};

use super::{Account, AccountError, Accounts, Lists};
use crate::storage;

/// Several times all GOES platforms.
const MAX_PLATFORMS: usize = 100_000;

/// The last message that a user was sent, which `DRS_SINCE: last` starts from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Bookmark {
    pub received: Timestamp,
    /// Unknown for a bookmark carried over from OpenDCS.
    pub sequence: Option<u64>,
}

impl Accounts {
    /// An unreadable bookmark counts as none, which repeats messages and loses none.
    pub fn bookmark(&self, user: &str) -> Option<Bookmark> {
        let text = storage::read_text(&self.user_folder(user).ok()?.join("last")).ok()?;
        let mut words = text.split_whitespace();
        Some(Bookmark {
            received: words.next()?.parse().ok()?,
            sequence: words.next().and_then(|word| word.parse().ok()),
        })
    }

    pub fn save_bookmark(&self, user: &str, bookmark: Bookmark) -> Result<(), AccountError> {
        let sequence = bookmark.sequence.map(|sequence| sequence.to_string()).unwrap_or_default();
        let line = format!("{} {sequence}\n", bookmark.received);
        Ok(storage::replace_quickly(&self.user_folder(user)?.join("last"), line.as_bytes())?)
    }

    /// The criteria text that the user sent last; empty if none.
    pub fn saved_criteria(&self, user: &str) -> Result<Vec<u8>, AccountError> {
        Ok(storage::read_if_present(&self.user_folder(user)?.join("criteria"))?.unwrap_or_default())
    }

    pub fn save_criteria(&self, user: &str, text: &[u8]) -> Result<(), AccountError> {
        Ok(storage::replace_quickly(&self.user_folder(user)?.join("criteria"), text)?)
    }

    /// Looks up the criteria's lists and names, the user's own before the shared ones. With no user,
    /// only the shared lists count. Touches the disk only if the criteria name a list or a platform's name.
    pub fn filter(
        &self,
        criteria: &Criteria,
        user: Option<&str>,
        shared: Lists,
    ) -> Result<Filter, ServerError> {
        let folders: Vec<Lists> =
            user.and_then(|user| self.lists_of(user).ok()).into_iter().chain([shared]).collect();
        let mut platforms: HashSet<PlatformId> = HashSet::new();
        let mut seen = HashSet::new();
        for name in criteria.netlists.iter().filter(|name| seen.insert(*name)) {
            let content = folders
                .iter()
                .find_map(|lists| lists.find(name).transpose())
                .transpose()
                .map_err(unreadable)?;
            let missing = || {
                ServerError::new(
                    ErrorCode::NO_SUCH_FILE,
                    format!("no network list {}", quote(name)),
                )
            };
            let list = Netlist::parse(&content.ok_or_else(missing)?).map_err(|error| {
                ServerError::new(
                    ErrorCode::BAD_NETLIST,
                    format!("network list {}: {error}", quote(name)),
                )
            })?;
            platforms.extend(list.platforms().cloned());
            if platforms.len() > MAX_PLATFORMS {
                let text =
                    format!("the lists name more than the limit of {MAX_PLATFORMS} platforms");
                return Err(ServerError::new(ErrorCode::TOO_MANY_ADDRESSES, text));
            }
        }
        platforms.extend(find_names(&criteria.names, &folders)?);
        Ok(Filter::new(criteria, platforms, Timestamp::now()))
    }
}

impl Account {
    /// Applies `goodOnly`, and refuses a real-time search that is over `maxdcps`.
    pub fn restrict(&self, filter: &mut Filter, criteria: &Criteria) -> Result<(), ServerError> {
        filter.is_good_only = self.is_good_only();
        match (self.max_platforms().filter(|_| !criteria.has_until()), filter.only_platforms()) {
            (Some(limit), platforms)
                if platforms.is_none_or(|platforms| platforms.len() > limit) =>
            {
                let text = format!(
                    "this account's real-time searches must name at most {limit} DCPs and no whole channel"
                );
                Err(ServerError::new(ErrorCode::TOO_MANY_DCPS, text))
            }
            _ => Ok(()),
        }
    }
}

fn find_names(names: &[String], folders: &[Lists]) -> Result<Vec<PlatformId>, ServerError> {
    let mut wanted: HashSet<String> = names.iter().map(|name| name.to_ascii_uppercase()).collect();
    let mut found = Vec::new();
    for lists in folders {
        let files =
            if wanted.is_empty() { Vec::new() } else { lists.names().map_err(unreadable)? };
        // Backwards, because the last of several entries with one name wins.
        for file in files.iter().rev().filter(|file| file.to_ascii_lowercase().ends_with(".nl")) {
            let list = Netlist::parse(&lists.get(file).map_err(unreadable)?.unwrap_or_default())
                .unwrap_or_default();
            let entries = list
                .entries
                .into_iter()
                .rev()
                .filter(|entry| wanted.remove(&entry.name.to_ascii_uppercase()));
            found.extend(entries.map(|entry| entry.platform));
        }
    }
    match names.iter().find(|name| wanted.contains(&name.to_ascii_uppercase())) {
        Some(name) => Err(ServerError::new(
            ErrorCode::BAD_NAME,
            format!("no network list has a DCP named {}", quote(name)),
        )),
        None => Ok(found),
    }
}

fn unreadable(error: io::Error) -> ServerError {
    tracing::error!("{error}");
    ServerError::new(
        ErrorCode::INTERNAL,
        "a network list cannot be read; the server's log says why",
    )
}
