//! Carries accounts over, with their lists, saved criteria and bookmarks, and the shared lists.

use std::path::Path;

use anyhow::Context;
use readout_proto::text::counted;
use readout_proto::text::{self, quote};
use readout_proto::{Netlist, time};

use super::Migration;
use super::ledger::Verdict;
use crate::accounts::{Account, Accounts, Bookmark, Lists, check_user_name};
use crate::cli::say;
use crate::opendcs::{Users, entries};
use crate::small_files;

/// What an account's item in the ledger starts with.
const ACCOUNT: &str = "account ";

impl Migration {
    pub(super) fn carry_users(&mut self, users: &Users, shared: &Lists) -> anyhow::Result<()> {
        let accounts = Accounts::new(&self.data);
        let changed = self.carry_accounts(&accounts, users)?;
        let mut files = 0;
        for name in accounts.all()?.keys() {
            let Some(folder) = users.by_name.get(name).and_then(|user| user.folder.as_ref()) else {
                continue;
            };
            files += self.carry_folder(folder, |this, file, content| {
                this.carry_user_file(&accounts, name, file, content)
            });
        }
        files += self.carry_folder(&self.home.path_of("ddsNetlistDir"), |this, file, content| {
            this.carry_list(&format!("shared list {}", quote(file)), shared, file, content)
        });
        say(format_args!(
            "carried over {} and {} of lists, criteria and bookmarks",
            counted(changed, "account"),
            counted(files, "file")
        ));
        self.ledger.save()
    }

    /// An account that has left OpenDCS since the last run goes too, unless it was changed here.
    fn carry_accounts(&mut self, accounts: &Accounts, users: &Users) -> anyhow::Result<u64> {
        let carried = self.ledger.carried.items.keys().filter_map(|key| key.strip_prefix(ACCOUNT));
        let gone = carried.filter(|name| !users.by_name.contains_key(*name));
        let names: Vec<String> =
            gone.map(str::to_owned).chain(users.by_name.keys().cloned()).collect();
        let bytes = |account: Option<&Account>| serde_json::to_vec(account?).ok();
        let (mut changed, mut removed) = (0, Vec::new());
        accounts.update(|ours| {
            for name in &names {
                let theirs = users.by_name.get(name).map(|user| &user.account);
                let valid = check_user_name(name).map_err(|error| error.to_string());
                if let Err(cause) = valid.and_then(|()| theirs.map_or(Ok(()), Account::check)) {
                    self.omit(format_args!("user {}: {cause}", quote(name)));
                    continue;
                }
                let (item, content) = (format!("{ACCOUNT}{name}"), bytes(theirs));
                if !self.is_due(&item, content.as_deref(), bytes(ours.get(name)).as_deref()) {
                    continue;
                }
                match theirs {
                    Some(account) => {
                        ours.insert(name.clone(), account.clone());
                        changed += 1;
                    }
                    None => removed.push(name),
                }
                self.ledger.record(&item, content.as_deref());
            }
            Ok(())
        })?;
        for name in removed {
            accounts.remove(name)?;
            let owned = format!(" of {}", quote(name));
            self.ledger.carried.items.retain(|item, _| !item.ends_with(&owned));
            self.remark(format_args!("user {} has left OpenDCS, and was removed", quote(name)));
        }
        Ok(changed)
    }

    /// Offers `carry` each file that is not hidden, and counts those that it took.
    fn carry_folder(
        &mut self,
        folder: &Path,
        carry: impl Fn(&mut Self, &str, &[u8]) -> anyhow::Result<bool>,
    ) -> u64 {
        let files = entries(folder).unwrap_or_else(|error| {
            self.omit(error);
            Vec::new()
        });
        let mut count = 0;
        for (name, path) in files {
            if !path.is_file() {
                self.remark(format_args!("{}: not a file; skipped", path.display()));
                continue;
            }
            let carried = small_files::read(&path).map_err(Into::into).and_then(|content| {
                carry(self, &name, &content).with_context(|| path.display().to_string())
            });
            match carried {
                Ok(is_carried) => count += u64::from(is_carried),
                Err(error) => self.omit(format_args!("{error:#}")),
            }
        }
        count
    }

    fn carry_user_file(
        &mut self,
        accounts: &Accounts,
        user: &str,
        file: &str,
        content: &[u8],
    ) -> anyhow::Result<bool> {
        let item = |what: &str| format!("{what} of {}", quote(user));
        match file {
            "searchcrit" => {
                let ours = Some(accounts.saved_criteria(user)?).filter(|text| !text.is_empty());
                self.carry(&item("saved criteria"), content, ours.as_deref(), || {
                    Ok(accounts.save_criteria(user, content)?)
                })
            }
            "lrgslastindex" => {
                let received = time::parse_long(&text::decode(content))
                    .context("expected a time such as 2026/354 00:46:12")?;
                let theirs = Bookmark { received, sequence: None };
                let bytes = |mark: Bookmark| {
                    format!("{} {}", mark.received, mark.sequence.unwrap_or(0)).into_bytes()
                };
                let ours = accounts.bookmark(user).map(bytes);
                self.carry(&item("bookmark"), &bytes(theirs), ours.as_deref(), || {
                    Ok(accounts.save_bookmark(user, theirs)?)
                })
            }
            _ => {
                let item = item(&format!("list {}", quote(file)));
                self.carry_list(&item, &accounts.lists_of(user)?, file, content)
            }
        }
    }

    fn carry_list(
        &mut self,
        item: &str,
        lists: &Lists,
        name: &str,
        content: &[u8],
    ) -> anyhow::Result<bool> {
        let is_carried = self.carry(item, content, lists.get(name)?.as_deref(), || {
            Ok(lists.put(name, content).map(drop)?)
        })?;
        if is_carried {
            let refused = |error| vec![format!("{error}; searches that name it will be refused")];
            for fault in Netlist::parse(content).map_or_else(refused, |list| list.warnings) {
                self.remark(format_args!("{item}: {fault}"));
            }
        }
        Ok(is_carried)
    }

    /// Calls `write` if the item is due, and says whether it did.
    pub(super) fn carry(
        &mut self,
        item: &str,
        theirs: &[u8],
        ours: Option<&[u8]>,
        write: impl FnOnce() -> anyhow::Result<()>,
    ) -> anyhow::Result<bool> {
        let is_due = self.is_due(item, Some(theirs), ours);
        if is_due {
            write()?;
            self.ledger.record(item, Some(theirs));
        }
        Ok(is_due)
    }

    fn is_due(&mut self, item: &str, theirs: Option<&[u8]>, ours: Option<&[u8]>) -> bool {
        let verdict = self.ledger.judge(item, theirs, ours);
        if verdict == Verdict::Conflict {
            self.remark(format_args!("{item} has changed on both sides; Readout's is kept"));
        }
        verdict == Verdict::Carry
    }
}
