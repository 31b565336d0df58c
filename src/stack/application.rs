//! A program that uses a stack, written once for every way of driving it.

use super::engine::Stack;
use crate::units::Instant;

/// A program that uses a [`Stack`]. The TUN loop and the simulator both run these.
pub trait Application {
    /// Does whatever can be done now, starting with [`Stack::poll_ready`].
    ///
    /// It is called after packets arrive and after any deadline passes, before the stack transmits.
    fn poll(&mut self, stack: &mut Stack, now: Instant);

    /// When it next wants [`poll`](Self::poll) even if nothing arrives.
    fn next_deadline(&self) -> Option<Instant> {
        None
    }
}
