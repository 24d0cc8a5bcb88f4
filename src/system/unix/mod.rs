//! Linux and its kin.

pub(super) mod access;
pub(super) mod files;
pub(super) mod names;
pub(super) mod process;
pub(super) mod sockets;
