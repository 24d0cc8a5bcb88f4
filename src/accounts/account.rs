//! One account, and what its properties mean.

use std::net::IpAddr;

use readout_proto::auth::Secret;
use readout_proto::text::quote;
use readout_proto::{Properties, UserInfo};
use serde::{Deserialize, Serialize};

/// May log in with a password.
pub(crate) const DDS_ROLE: &str = "dds";
pub(crate) const ADMIN_ROLE: &str = "admin";
/// Limits that users cannot lift for themselves.
pub(crate) const RESERVED_PROPERTIES: [&str; 3] = ["ipaddr", "maxdcps", "suspended"];
/// For an account's roles and properties together.
const MAX_TEXT_LEN: usize = 2000;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Account {
    #[serde(default)]
    pub roles: Vec<String>,
    #[serde(default, with = "hex_secret", skip_serializing_if = "Option::is_none")]
    pub secret: Option<Secret>,
    #[serde(default)]
    pub properties: Properties,
}

impl Account {
    pub fn has_role(&self, role: &str) -> bool {
        self.roles.iter().any(|held| held.eq_ignore_ascii_case(role))
    }

    /// How many platforms a real-time search may name, if there is a limit.
    pub fn max_platforms(&self) -> Option<usize> {
        self.properties.get("maxdcps")?.parse().ok().filter(|&limit| limit > 0)
    }

    pub fn is_good_only(&self) -> bool {
        self.properties.is_true("goodOnly")
    }

    /// Why the account cannot be used from this address, whatever the password.
    pub fn bar(&self, address: IpAddr) -> Option<&'static str> {
        let address = address.to_canonical();
        let admits = |rule: &str| match rule.strip_suffix('*') {
            Some(prefix) => address.to_string().starts_with(&prefix.to_ascii_lowercase()),
            None => rule.parse() == Ok(address),
        };
        if self.properties.is_true("suspended") {
            return Some("the account is suspended");
        }
        let is_admitted = self.address_rules().next().is_none() || self.address_rules().any(admits);
        (!is_admitted).then_some("the account may not be used from this address")
    }

    pub fn describe(&self, name: &str) -> UserInfo {
        let mut info = UserInfo::default();
        (info.name, info.has_password) = (name.to_owned(), self.secret.is_some());
        (info.roles, info.properties) = (self.roles.clone(), self.properties.clone());
        info
    }

    /// Refuses limits that would not be applied as written.
    pub fn check(&self) -> Result<(), String> {
        let text = format!("{}{}", self.roles.concat(), self.properties);
        if text.len() > MAX_TEXT_LEN || text.contains(char::is_control) {
            return Err(format!(
                "roles and properties must be one line of at most {MAX_TEXT_LEN} bytes"
            ));
        }
        if let Some(limit) = self
            .properties
            .get("maxdcps")
            .filter(|limit| !limit.is_empty() && limit.parse::<i32>().is_err())
        {
            return Err(format!("maxdcps is {}, expected a number", quote(limit)));
        }
        for key in ["suspended", "goodOnly"] {
            let value = self.properties.get(key).unwrap_or_default().to_ascii_lowercase();
            if !self.properties.is_true(key)
                && !value.starts_with(['f', 'n'])
                && !matches!(&*value, "" | "off" | "0")
            {
                return Err(format!("{key} is {}, expected true or false", quote(value)));
            }
        }
        match self
            .address_rules()
            .find(|rule| !rule.ends_with('*') && rule.parse::<IpAddr>().is_err())
        {
            Some(rule) => Err(format!(
                "ipaddr holds {}, expected an address or a prefix such as 10.1.*",
                quote(rule)
            )),
            None => Ok(()),
        }
    }

    fn address_rules(&self) -> impl Iterator<Item = &str> {
        self.properties
            .get("ipaddr")
            .unwrap_or_default()
            .split(';')
            .map(str::trim)
            .filter(|rule| !rule.is_empty())
    }
}

mod hex_secret {
    use serde::de::Error;

    use super::{Deserialize, Secret, Serialize};

    pub fn serialize<S: serde::Serializer>(
        secret: &Option<Secret>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        secret.as_ref().map(Secret::to_hex).serialize(serializer)
    }

    pub fn deserialize<'de, D: serde::Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<Secret>, D::Error> {
        let secret = Secret::from_hex(&String::deserialize(deserializer)?);
        secret
            .map(Some)
            .ok_or_else(|| D::Error::custom("a secret must be 40 hex digits, not all zero"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_without_a_star_is_not_a_prefix() {
        let account = Account {
            properties: Properties::parse("ipaddr=10.1.1.1; 192.0.2.*"),
            ..Account::default()
        };
        let admitted = ["10.1.1.1", "10.1.1.15", "192.0.2.7", "::ffff:192.0.2.7", "192.0.20.7"]
            .map(|address| account.bar(address.parse().unwrap()).is_none());
        assert_eq!(admitted, [true, false, true, true, false]);
    }
}
