//! What is in flight, what is lost and what was spurious.

mod config;

pub use config::RecoveryConfig;
