//! The text of user administration requests and replies.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::text::{is_true, quote};
use crate::{ErrorCode, ServerError};

/// An account's properties, such as `ipaddr` and `maxdcps`. Keys ignore letter case.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Properties(BTreeMap<String, String>);

impl Properties {
    /// Reads `key=value, key=value`, or the form that starts with two other characters to use in
    /// place of the comma and the equals sign.
    pub fn parse(text: &str) -> Self {
        let mut characters = text.trim().chars();
        let (separator, assignment, pairs) = match (characters.next(), characters.next()) {
            (Some(first), Some(second)) if !first.is_alphanumeric() => {
                (first, second, characters.as_str())
            }
            _ => (',', '=', text),
        };
        let mut properties = Self::default();
        for (key, value) in pairs.split(separator).filter_map(|pair| pair.split_once(assignment)) {
            properties.set(key.trim(), Some(value.trim()));
        }
        properties
    }

    /// A property's value.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, value)| value)
    }

    /// Whether a property is set to something that OpenDCS reads as true.
    pub fn is_true(&self, key: &str) -> bool {
        self.get(key).is_some_and(is_true)
    }

    /// Sets a property, or removes it.
    pub fn set(&mut self, key: &str, value: Option<&str>) {
        self.0.retain(|name, _| !name.eq_ignore_ascii_case(key));
        self.0.extend(
            value.filter(|_| !key.is_empty()).map(|value| (key.to_owned(), value.to_owned())),
        );
    }

    /// Every key and value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }
}

impl fmt::Display for Properties {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_unused =
            |c: &char| self.iter().all(|(key, value)| !key.contains(*c) && !value.contains(*c));
        let separator = ",;|#+!~^&*".chars().find(is_unused).unwrap_or(',');
        let assignment = "=:><`()[]".chars().find(is_unused).unwrap_or('=');
        if (separator, assignment) != (',', '=') {
            write!(f, "{separator}{assignment}")?;
        }
        let pairs: Vec<String> =
            self.iter().map(|(key, value)| format!("{key}{assignment}{value}")).collect();
        f.write_str(&pairs.join(&format!("{separator} ")))
    }
}

/// One line of a server's list of users.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct UserInfo {
    /// The account.
    pub name: String,
    /// Whether it has a password.
    pub has_password: bool,
    /// `dds` may log in with a password; `admin` may administer.
    pub roles: Vec<String>,
    /// Limits and notes.
    pub properties: Properties,
}

impl UserInfo {
    /// Reads `name +|- roles properties`.
    pub fn parse(line: &str) -> Option<Self> {
        let mut rest = line;
        let (name, mark) = (next_word(&mut rest)?, next_word(&mut rest)?);
        let roles = next_word(&mut rest).and_then(parse_roles).unwrap_or_default();
        Some(Self {
            name: name.into(),
            has_password: mark == "+",
            roles,
            properties: Properties::parse(rest),
        })
    }
}

impl fmt::Display for UserInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let roles = if self.roles.is_empty() { "-".into() } else { self.roles.join(",") };
        write!(
            f,
            "{} {} {roles} {}",
            self.name,
            if self.has_password { '+' } else { '-' },
            self.properties
        )
    }
}

/// A user administration request. Secrets are encrypted with the [`crate::auth::SessionKey`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum UserCommand {
    /// List everyone for an administrator, and oneself for others.
    List,
    /// Create or change an account. `None` leaves a part as it is.
    Set {
        /// The account.
        name: String,
        /// The encrypted hex form of its secret.
        secret: Option<String>,
        /// All of its roles.
        roles: Option<Vec<String>>,
        /// All of its properties.
        properties: Option<Properties>,
    },
    /// Change a password.
    Password {
        /// The account.
        name: String,
        /// The encrypted password.
        password: String,
    },
    /// Remove the account with this name.
    Remove(String),
}

impl UserCommand {
    pub(crate) fn parse(text: &str) -> Result<Self, ServerError> {
        let mut rest = text;
        let verb = next_word(&mut rest).unwrap_or_default();
        let mut required = |what: &str| {
            let missing = || {
                ServerError::new(ErrorCode::INVALID_USER, format!("user command lacks its {what}"))
            };
            next_word(&mut rest).map(str::to_owned).ok_or_else(missing)
        };
        match verb.to_ascii_lowercase().as_str() {
            "list" => Ok(Self::List),
            "rm" => Ok(Self::Remove(required("user name")?)),
            "pw" => {
                Ok(Self::Password { name: required("user name")?, password: required("password")? })
            }
            "set" => Ok(Self::Set {
                name: required("user name")?,
                secret: next_word(&mut rest).filter(|&word| word != "-").map(str::to_owned),
                roles: next_word(&mut rest).and_then(parse_roles),
                properties: (!matches!(rest.trim(), "" | "-")).then(|| Properties::parse(rest)),
            }),
            _ => Err(ServerError::new(
                ErrorCode::BAD_KEYWORD,
                format!("Unrecognized user subcommand {}", quote(verb)),
            )),
        }
    }
}

impl fmt::Display for UserCommand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::List => f.write_str("list"),
            Self::Remove(name) => write!(f, "rm {name}"),
            Self::Password { name, password } => write!(f, "pw {name} {password}"),
            Self::Set { name, secret, roles, properties } => {
                // A dash means "unchanged", so emptiness needs other spellings.
                let or = |text: String, empty: &str| {
                    if text.is_empty() { empty.to_owned() } else { text }
                };
                let roles = roles.as_ref().map_or("-".into(), |roles| or(roles.join(","), "none"));
                let properties =
                    properties.as_ref().map_or("-".into(), |all| or(all.to_string(), ",="));
                write!(f, "set {name} {} {roles} {properties}", secret.as_deref().unwrap_or("-"))
            }
        }
    }
}

fn next_word<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let text = rest.trim_start();
    let (word, after) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    *rest = after;
    (!word.is_empty()).then_some(word)
}

fn parse_roles(word: &str) -> Option<Vec<String>> {
    let roles = word
        .split(',')
        .map(str::to_ascii_lowercase)
        .filter(|role| !matches!(role.as_str(), "" | "none"));
    (word != "-").then(|| roles.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_with_commas_switch_the_separator() {
        let properties = Properties::parse(";=desc=Smith, J; org=X");
        assert_eq!(properties.get("DESC"), Some("Smith, J"));
        assert_eq!(properties.to_string(), ";=desc=Smith, J; org=X");
        assert_eq!(
            Properties::parse("maxdcps=50, ipaddr = 10.1.*").to_string(),
            "ipaddr=10.1.*, maxdcps=50"
        );
    }

    #[test]
    fn set_tells_unchanged_from_emptied() {
        for (text, is_given) in
            [("set a - -", false), ("SET a - - -", false), ("set a - none ,=", true)]
        {
            let Ok(UserCommand::Set { roles, properties, .. }) = UserCommand::parse(text) else {
                panic!("{text}")
            };
            assert_eq!(roles, is_given.then(Vec::new));
            assert_eq!(properties, is_given.then(Properties::default));
        }
    }
}
