//! Users, with their network lists and bookmarks.
//!
//! All of it is plain files under the data folder, so `readout user` needs no running server, and a
//! server sees a change at the next request. Everything here blocks on the disk.

mod account;
mod bookmarks;
mod netlists;
mod policy;
mod search;
mod throttle;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use readout_proto::auth::Secret;
use readout_proto::text::quote;
use serde::{Deserialize, Serialize};

pub(crate) use account::{ADMIN_ROLE, Account, DDS_ROLE, RESERVED_PROPERTIES};
pub(crate) use bookmarks::Bookmark;
pub(crate) use netlists::{Lists, list_base_name, list_file_names, parse_list, warn_once};
pub(crate) use policy::check_password;
pub(crate) use throttle::{Throttle, source_of};

use crate::sync::lock;
use crate::{small_files, system};

const FORMAT_VERSION: u32 = 1;
const MAX_NAME_LEN: usize = 63;

#[derive(Debug, thiserror::Error)]
pub(crate) enum AccountError {
    #[error("no such user {}", quote(.0))]
    NoSuchUser(String),
    /// The request is at fault, and the text is fit to show to a client.
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    OverLimit(String),
    /// The text names server paths.
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub(crate) type Users = BTreeMap<String, Account>;

#[derive(Default, Serialize, Deserialize)]
struct AccountFile {
    version: u32,
    #[serde(default)]
    users: Users,
}

/// The accounts in a data folder. Clones share a cache.
#[derive(Debug, Clone)]
pub(crate) struct Accounts {
    data: PathBuf,
    cache: Arc<Mutex<([u64; 4], Arc<Users>)>>,
}

impl Accounts {
    pub fn new(data: &Path) -> Self {
        Self { data: data.to_owned(), cache: Arc::default() }
    }

    /// Every account as it is now. Costs one `stat` unless the file has changed.
    pub fn all(&self) -> io::Result<Arc<Users>> {
        let version = match system::file_version(&self.path()) {
            Ok(version) => version,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Arc::default()),
            Err(error) => return Err(small_files::named(&self.path(), &error)),
        };
        let mut cache = lock(&self.cache);
        if cache.0 != version {
            let users = self.read()?;
            check_folders_differ(&users)
                .map_err(|error| small_files::named(&self.path(), &io::Error::other(error)))?;
            *cache = (version, Arc::new(users));
        }
        Ok(cache.1.clone())
    }

    pub fn get(&self, name: &str) -> io::Result<Option<Account>> {
        Ok(self.all()?.get(name).cloned())
    }

    /// Changes the accounts under a lock that other processes respect. Nothing is saved on an error.
    pub fn update<T>(
        &self,
        change: impl FnOnce(&mut Users) -> Result<T, AccountError>,
    ) -> Result<T, AccountError> {
        small_files::make_folder(&self.data)?;
        let lock = system::lock_folder(&self.data);
        let _lock = lock.map_err(|error| small_files::named(&self.data, &error))?;
        let before = self.read()?;
        let mut users = before.clone();
        let outcome = change(&mut users)?;
        for (name, account) in
            users.iter().filter(|(name, account)| before.get(*name) != Some(account))
        {
            check_user_name(name)?;
            account
                .check()
                .map_err(|cause| AccountError::Invalid(format!("user {}: {cause}", quote(name))))?;
        }
        check_folders_differ(&users)?;
        let text =
            toml_edit::ser::to_string_pretty(&AccountFile { version: FORMAT_VERSION, users });
        small_files::replace(&self.path(), text.map_err(io::Error::other)?.as_bytes())?;
        Ok(outcome)
    }

    /// Changes one existing account.
    pub fn change(
        &self,
        name: &str,
        change: impl FnOnce(&mut Account),
    ) -> Result<(), AccountError> {
        self.update(|users| {
            users.get_mut(name).map(change).ok_or_else(|| AccountError::NoSuchUser(name.to_owned()))
        })
    }

    pub fn set_password(&self, name: &str, password: &str) -> Result<(), AccountError> {
        self.change(name, |account| account.secret = Some(Secret::from_password(name, password)))
    }

    /// Removes an account with its lists and bookmark.
    pub fn remove(&self, name: &str) -> Result<(), AccountError> {
        self.update(|users| {
            users.remove(name).ok_or_else(|| AccountError::NoSuchUser(name.to_owned()))
        })?;
        small_files::if_present(std::fs::remove_dir_all(self.user_folder(name)?))?;
        Ok(())
    }

    fn path(&self) -> PathBuf {
        self.data.join("accounts.toml")
    }

    fn user_folder(&self, name: &str) -> Result<PathBuf, AccountError> {
        check_user_name(name).map(|()| self.data.join("users").join(name))
    }

    fn read(&self) -> io::Result<Users> {
        let path = self.path();
        let Some(content) = small_files::read_if_present(&path)? else { return Ok(Users::new()) };
        let bad = |cause: String| {
            small_files::named(&path, &io::Error::new(io::ErrorKind::InvalidData, cause))
        };
        let text = readout_proto::text::decode(&content);
        let file: AccountFile = toml_edit::de::from_str(&text)
            .map_err(|error| bad(small_files::toml_fault(&text, error.span(), error.message())))?;
        small_files::check_version(file.version, FORMAT_VERSION)
            .map_err(|error| small_files::named(&path, &error))?;
        Ok(file.users)
    }
}

/// A name must work as a folder's name and as one word on the wire.
pub(crate) fn check_user_name(name: &str) -> Result<(), AccountError> {
    check_storable(name)?;
    if is_file_name(name)
        && !name.contains(|c: char| c.is_whitespace() || c == ':')
        && !name.starts_with('-')
    {
        return Ok(());
    }
    let rule = format!(
        "1 to {MAX_NAME_LEN} bytes, with no blank, slash or colon, and not start with . - or ?"
    );
    Err(AccountError::Invalid(format!("user name {} must be {rule}", quote(name))))
}

fn check_storable(name: &str) -> Result<(), AccountError> {
    let cause = || format!("{} cannot be a file's name on this system", quote(name));
    if system::storable_name(name) == name { Ok(()) } else { Err(AccountError::Invalid(cause())) }
}

/// Two users with one folder would move each other's bookmark, and so miss messages.
fn check_folders_differ(users: &Users) -> Result<(), AccountError> {
    let mut folders = BTreeMap::new();
    for name in users.keys().filter(|_| system::IGNORES_CASE) {
        if let Some(other) = folders.insert(name.to_uppercase(), name) {
            let (name, other) = (quote(name), quote(other));
            let cause =
                format!("on this system, users {other} and {name} must differ in more than case");
            return Err(AccountError::Invalid(cause));
        }
    }
    Ok(())
}

/// Replies echo these names, and a reply that starts with a question mark is an error.
fn is_file_name(name: &str) -> bool {
    (1..=MAX_NAME_LEN).contains(&name.len())
        && !name.starts_with(['.', '?'])
        && !name.contains(|c: char| c.is_control() || c == '/' || c == '\\')
}
