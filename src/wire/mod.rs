//! Packets to and from bytes. Nothing here keeps state.

pub(crate) mod checksum;
mod offload;

pub use offload::{Checksum, Offload};
