//! A userspace TCP stack with CUBIC that explains its every decision.

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod config;
pub mod congestion;
mod error;
pub mod event;
#[cfg(feature = "cli")]
mod lab;
pub mod net;
#[cfg(feature = "sim")]
pub mod path;
mod recovery;
#[cfg(feature = "cli")]
mod services;
#[cfg(feature = "sim")]
pub mod sim;
mod stack;
mod tcp;
#[cfg(feature = "cli")]
mod trace;
pub mod tun;
mod units;
mod wire;

pub use bytes::Bytes;
pub use config::{Config, Limits, TcpConfig};
pub use error::Error;
pub use event::Counters;
pub use recovery::RecoveryConfig;
pub use stack::{Application, ConnectionId, Listen, ListenerId, Ready, Received, Stack, Transmit};
pub use units::{Instant, Segments, Window};
pub use wire::{Checksum, Offload};
