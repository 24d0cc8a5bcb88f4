//! Standing in for OpenDCS: its command-line client, its files and its remote configuration.
#![allow(clippy::unwrap_used)]

mod get_dcp_messages;
mod home;
mod install;
mod migrate;
mod migrate_archive;
mod recorded;
#[path = "../support/mod.rs"]
mod support;
