//! The stack against the real kernel and real clients, each test in namespaces of its own.
#![cfg(feature = "cli")]

mod harness;
mod transfers;
