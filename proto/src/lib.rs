//! The DCP Data Service (DDS) protocol, version 14, as values and bytes.
//!
//! This crate opens no socket or file and reads no clock. Start with [`Message`].

mod flags;
mod message;
mod platform;
#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod time;
#[doc(hidden)]
pub mod xml;

pub use bytes::Bytes;
pub use flags::{Flags, MessageType, Source};
pub use jiff::Timestamp;
pub use message::{Details, Layout, Message, MessageError};
pub use platform::PlatformId;
