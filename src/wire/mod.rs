//! Packets to and from bytes. Nothing here keeps state.

#![forbid(unsafe_code)]

pub(crate) mod checksum;
mod flow;
mod icmp;
mod ip;
mod offload;
mod options;
mod raw;
#[cfg(test)]
pub(crate) mod samples;
mod segment;
mod split;

pub(crate) use flow::Flow;
pub(crate) use icmp::{Icmp, Problem};
pub(crate) use ip::{Damage, Fragment, IpHeader};
pub use offload::{Checksum, Offload};
pub(crate) use options::{OPTION_SPACE, Options, SackBlocks, Timestamps};
#[cfg(feature = "sim")]
pub(crate) use raw::{carries_tcp_data, complete_checksum, mark_ce};
pub(crate) use segment::{Flags, Header, Segment};
#[cfg(feature = "sim")]
pub(crate) use split::Splitter;
pub(crate) use split::split;
