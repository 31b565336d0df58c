//! How large the window is: controllers, slow starts and the pacer.

mod config;

pub use config::{CongestionConfig, IdlePolicy, InitialWindow, SlowStart};

/// A named way to make controllers.
#[derive(Clone, Debug, Default)]
pub struct Algorithm;

impl Algorithm {
    /// The names of the built-in controllers.
    pub fn names() -> impl Iterator<Item = &'static str> {
        ["cubic"].into_iter()
    }

    /// The built-in controller called `name`.
    pub fn by_name(name: &str) -> Option<Algorithm> {
        (name == "cubic").then_some(Algorithm)
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        "cubic"
    }
}
