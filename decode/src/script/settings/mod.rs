//! Platforms, their configurations, and what they refer to in other files.

mod config;
mod platform;
mod pool;
mod shared;

pub(super) use config::{Config, Script};
pub(super) use platform::{Medium, MediumKind, Platform};
pub(crate) use shared::Shared;
