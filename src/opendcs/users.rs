//! The accounts of an LRGS: its two password files and its users' folders.

use std::collections::BTreeMap;
use std::io;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use readout_proto::auth::Secret;
use readout_proto::text::{self, quote};
use readout_proto::{Properties, Timestamp};

use super::{Home, entries};
use crate::accounts::{ADMIN_ROLE, Account, DDS_ROLE};
use crate::small_files;

/// The end time, in Unix milliseconds, of a suspension that has no end.
const INDEFINITELY: i64 = 10_000_000_000_000;

#[derive(Default)]
pub(crate) struct Users {
    pub by_name: BTreeMap<String, User>,
    /// What will not work as it did.
    pub remarks: Vec<String>,
}

pub(crate) struct User {
    pub account: Account,
    /// Holds the user's lists, saved criteria and bookmark.
    pub folder: Option<PathBuf>,
}

impl Users {
    pub fn read(home: &Home) -> io::Result<Self> {
        let mut users = Self::default();
        let roots = [home.path_of("ddsUserRootDir"), home.path_of("ddsUserRootDirLocal")];
        // In rising order of precedence: folders alone, the shared file, the local file.
        for root in &roots {
            for (name, folder) in entries(root)?.into_iter().filter(|(_, path)| path.is_dir()) {
                let account = Account { roles: vec![DDS_ROLE.into()], ..Account::default() };
                users.by_name.insert(name, User { account, folder: Some(folder) });
            }
        }
        let shared = home.path.join(".lrgs.passwd");
        if !shared.exists() {
            users.remarks.push(format!(
                "{}: no such file; if the passwords are in the home folder of OpenDCS's account, \
                 copy that file here and run this again",
                shared.display()
            ));
        }
        users.read_password_file(&shared, &roots[0])?;
        if home.conf.is_on("localAdminOnly") {
            users.withdraw_admin_roles();
        }
        users.read_password_file(&home.path.join(".lrgs.passwd.local"), &roots[1])?;
        for (name, user) in &mut users.by_name {
            let remarks = [user.apply_suspension(), user.mark_address_prefixes()];
            let remarks = remarks.into_iter().flatten();
            users.remarks.extend(remarks.map(|remark| format!("user {}: {remark}", quote(name))));
        }
        let lacking = users.by_name.iter().filter(|(_, user)| user.folder.is_none());
        let lacking: Vec<String> = lacking.map(|(name, _)| quote(name)).collect();
        if !lacking.is_empty() {
            users.remarks.push(format!(
                "OpenDCS refuses users who have no folder, but Readout lets them in: {}",
                lacking.join(", ")
            ));
        }
        Ok(users)
    }

    fn read_password_file(&mut self, path: &Path, root: &Path) -> io::Result<()> {
        let content = small_files::read_if_present(path)?.unwrap_or_default();
        for (line, number) in text::decode(&content).lines().map(str::trim).zip(1..) {
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            // The line itself holds a secret, so it is never quoted.
            let mut remark = |text: &str| {
                self.remarks.push(format!("{}: line {number}: {text}", path.display()));
            };
            let mut fields = line.splitn(4, ':').map(str::trim);
            let (Some(name), Some(roles), Some(hash)) =
                (fields.next(), fields.next(), fields.next())
            else {
                remark("skipped: expected name:roles:hash");
                continue;
            };
            let secret = Secret::from_hex(hash);
            if secret.is_none() && !hash.bytes().all(|digit| digit == b'0') {
                remark("the hash is not 40 hex digits, so the account has no password");
            }
            let roles = roles.split(',').map(|role| role.trim().to_ascii_lowercase());
            let account = Account {
                roles: roles.filter(|role| !role.is_empty() && role != "none").collect(),
                secret,
                properties: Properties::parse(fields.next().unwrap_or_default()),
            };
            // Only a name that was found as a folder is ever joined to a path.
            let found = self.by_name.remove(name).and_then(|user| user.folder);
            let folder = found
                .map(|found| Some(root.join(name)).filter(|own| own.is_dir()).unwrap_or(found));
            self.by_name.insert(name.to_owned(), User { account, folder });
        }
        Ok(())
    }

    fn withdraw_admin_roles(&mut self) {
        for (name, user) in &mut self.by_name {
            if user.account.has_role(ADMIN_ROLE) {
                user.account.roles.retain(|role| role != ADMIN_ROLE);
                self.remarks.push(format!(
                    "user {}: localAdminOnly voids the admin role in .lrgs.passwd",
                    quote(name)
                ));
            }
        }
    }
}

impl User {
    fn apply_suspension(&mut self) -> Option<String> {
        let marker = small_files::read_if_present(&self.folder.as_ref()?.join(".suspended"));
        let bytes = marker.transpose()?.ok().and_then(|bytes| bytes.first_chunk().copied());
        let end = bytes.map(i64::from_be_bytes);
        if end.is_some_and(|end| end <= Timestamp::now().as_millisecond()) {
            return None;
        }
        self.account.properties.set("suspended", Some("true"));
        let cause = match end.map(Timestamp::from_millisecond) {
            _ if end >= Some(INDEFINITELY) => return None,
            Some(Ok(end)) => format!("the suspension was to end at {end}"),
            _ => ".suspended cannot be read".into(),
        };
        Some(format!("{cause}; the account stays suspended until somebody lifts that"))
    }

    /// OpenDCS matches every `ipaddr` entry as a prefix. Part of an address can mean nothing else.
    fn mark_address_prefixes(&mut self) -> Option<String> {
        let is_part = |rule: &str| {
            !rule.is_empty()
                && rule.parse::<IpAddr>().is_err()
                && rule.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
        };
        let rules = self.account.properties.get("ipaddr")?.split(';').map(str::trim);
        rules.clone().find(|rule| is_part(rule))?;
        let marked: Vec<String> =
            rules.map(|rule| format!("{rule}{}", if is_part(rule) { "*" } else { "" })).collect();
        let marked = marked.join(";");
        self.account.properties.set("ipaddr", Some(&marked));
        Some(format!("ipaddr is now {}", quote(marked)))
    }
}
