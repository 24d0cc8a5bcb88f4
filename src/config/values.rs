//! The kinds of value that settings and flags share.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::str::FromStr;
use std::time::Duration;

use readout_proto::criteria::TimeSpec;
use readout_proto::text::quote;
use serde::de::{Deserialize, Deserializer, Error};

/// A length of time such as `90s`, `15m`, `1h 30m` or `31 days`. A bare number is seconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Period(pub Duration);

impl Period {
    /// Keeps every deadline computed from a period within what the clock can hold.
    const MAX: Duration = Duration::from_secs(1000 * 365 * 86_400);

    pub const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }
}

impl FromStr for Period {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_ascii_lowercase();
        let seconds = |number: &str, scale: f64| {
            Duration::try_from_secs_f64(number.trim().parse::<f64>().ok()? * scale).ok()
        };
        let in_words = || match format!("now + {lower}").parse() {
            Ok(TimeSpec::Relative(seconds)) => Some(Duration::from_secs(seconds.unsigned_abs())),
            _ => None,
        };
        let millis = || seconds(lower.strip_suffix("ms")?, 0.001);
        let period = seconds(lower.trim_end_matches('s'), 1.0).or_else(millis).or_else(in_words);
        let bad = || format!("{} is not a length of time such as 90s, 15m or 31d", quote(text));
        period.filter(|&period| period <= Self::MAX).map(Self).ok_or_else(bad)
    }
}

/// A number of bytes such as `500MB` or `20 GiB`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Size(pub u64);

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.trim()
            .parse::<bytesize::ByteSize>()
            .map(|size| Self(size.0))
            .map_err(|_| format!("{} is not a size such as 500MB or 20GiB", quote(text)))
    }
}

/// An address to listen on: `HOST:PORT`, or a bare port for loopback.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Listen(pub SocketAddr);

impl Listen {
    pub fn loopback(port: u16) -> Self {
        Self(SocketAddr::new(IpAddr::from([127, 0, 0, 1]), port))
    }
}

impl FromStr for Listen {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named =
            || text.trim().to_socket_addrs().ok()?.min_by_key(SocketAddr::is_ipv6).map(Self);
        let bad = || format!("{} is not an address such as 127.0.0.1:16003", quote(text));
        text.trim().parse().ok().map(Self::loopback).or_else(named).ok_or_else(bad)
    }
}

/// The keys of a job or an input that take a list.
const LIST_KEYS: [&str; 5] = ["servers", "netlists", "addresses", "platforms", "to"];

/// Turns one item alone into a list.
pub(super) fn complete_lists(table: &mut config::Map<String, config::Value>) {
    for (_, value) in table.iter_mut().filter(|(key, _)| LIST_KEYS.contains(&key.as_str())) {
        *value = value.clone().into_array().unwrap_or_else(|_| vec![value.clone()]).into();
    }
}

/// Completes the lists, and checks them.
pub(super) fn check_lists(table: &mut config::Map<String, config::Value>) -> anyhow::Result<()> {
    complete_lists(table);
    for key in LIST_KEYS {
        let Some(value) = table.get(key) else { continue };
        let items = value.clone().into_array()?;
        // No addresses would mean every platform, and no servers our own archive.
        anyhow::ensure!(!items.is_empty() || key == "platforms", "{key} is empty");
        // TOML reads 1234E567 as a float and 0xCE3E13BC as an integer.
        let is_text = |item: &config::Value| matches!(item.kind, config::ValueKind::String(_));
        anyhow::ensure!(key == "servers" || items.iter().all(is_text), "{key}: put each in quotes");
    }
    Ok(())
}

/// Reads a string or a bare number through `FromStr`.
pub(crate) fn from_text<'de, D: Deserializer<'de>, T: FromStr<Err: std::fmt::Display>>(
    deserializer: D,
) -> Result<T, D::Error> {
    config::Value::deserialize(deserializer)?
        .into_string()
        .map_err(D::Error::custom)?
        .parse()
        .map_err(D::Error::custom)
}

macro_rules! deserialize_from_text {
    ($($name:ty),*) => {$(
        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                from_text(deserializer)
            }
        }
    )*};
}

deserialize_from_text!(Period, Size, Listen);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn periods_read_as_people_write_them() {
        let millis = ["250ms", "0.5s", "90", "15M", "1h 30m", "31 days"]
            .map(|text| text.parse::<Period>().unwrap().0.as_millis());
        assert_eq!(millis, [250, 500, 90_000, 900_000, 5_400_000, 31 * 86_400_000]);
        for bad in ["", "-1", "soon", "1e30", "NaN"] {
            assert!(bad.parse::<Period>().is_err(), "{bad}");
        }
    }
}
