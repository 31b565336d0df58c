//! Packets to and from bytes. Nothing here keeps state.

pub(crate) mod checksum;
mod offload;
mod raw;
#[cfg(test)]
pub(crate) mod samples;
mod split;

pub use offload::{Checksum, Offload};
#[cfg(feature = "sim")]
pub(crate) use raw::{carries_tcp_data, complete_checksum, mark_ce};
#[cfg(feature = "sim")]
pub(crate) use split::Splitter;
pub(crate) use split::split;
