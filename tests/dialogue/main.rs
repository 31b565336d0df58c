//! Dialogues of packets between a scripted peer and the stack, in virtual time.

pub mod harness;

mod opening;
mod sender;
