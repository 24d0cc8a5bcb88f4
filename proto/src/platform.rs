//! The name under which a station's messages are filed.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use smol_str::SmolStr;

use crate::MessageError;

/// A GOES address, an IMEI or a station name. Two ids are equal whatever their ASCII letter case.
///
/// ```
/// use readout_proto::PlatformId;
/// assert_eq!("ce3e13bc".parse::<PlatformId>()?, "CE3E13BC".parse()?);
/// # Ok::<(), readout_proto::MessageError>(())
/// ```
#[derive(Clone, Eq)]
pub struct PlatformId(SmolStr);

impl PlatformId {
    /// The longest id, in bytes.
    pub const MAX_LEN: usize = 64;

    /// The id as it was spelt.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for PlatformId {
    type Err = MessageError;

    fn from_str(text: &str) -> Result<Self, MessageError> {
        if text.is_empty() || text.len() > Self::MAX_LEN || text.chars().any(char::is_control) {
            return Err(MessageError::PlatformId(crate::text::quote(text)));
        }
        Ok(Self(SmolStr::new(text)))
    }
}

impl PartialEq for PlatformId {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 || self.0.eq_ignore_ascii_case(&other.0)
    }
}

impl Hash for PlatformId {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let mut buffer = [0; Self::MAX_LEN];
        let upper = &mut buffer[..self.0.len()];
        upper.copy_from_slice(self.0.as_bytes());
        upper.make_ascii_uppercase();
        state.write(upper);
    }
}

impl fmt::Display for PlatformId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl fmt::Debug for PlatformId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.0, f)
    }
}
