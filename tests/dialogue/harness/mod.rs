//! A scripted peer for one stack, on its public API alone.
//!
//! Each direction's bytes are numbered from 0, so the SYN is at -1, and byte *i* is *i* mod 251.
//! [`data`], [`ack`] and [`Packet::sack`] count in segments of [`MSS`] bytes; [`bytes`],
//! [`ack_bytes`] and [`Packet::sack_bytes`] count in bytes.

mod codec;
mod dialogue;
mod packet;
mod peer;
mod setup;

pub use codec::{Ends, icmp_packet, ip_packet};
pub use dialogue::{Dialogue, ms, secs};
pub use packet::*;
pub use peer::Peer;
pub use setup::{Setup, setup};
