//! What users tell us about a station, as the formats read it.

mod encoding;
mod keys;
mod matches;
mod platform;
mod refusals;
mod sensor;
mod time_column;
mod values;

pub(crate) use self::encoding::NumberType;
pub(crate) use self::keys::Keys;
pub(crate) use self::matches::Matches;
pub(crate) use self::platform::{Appended, Platform};
pub(crate) use self::refusals::Refusals;
pub(crate) use self::sensor::{Order, Sensor};
pub(crate) use self::time_column::TimeColumn;
pub(crate) use self::values::{Count, number};

/// The most `sensors`, `leading` and `trailing` columns that a platform may list in all.
pub(crate) const MAX_COLUMNS: usize = 256;
