//! The owner's place between the device and the stack.

use crate::stack::Transmit;
use crate::units::Instant;
use crate::wire::Offload;

/// What the loop should do with a packet that [`Hooks`] has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Pass it on.
    Pass,
    /// Nothing: it was dropped, or will come back from a `poll` method.
    Taken,
}

/// Lets a loop's owner watch, delay, drop and add packets, and take those that the stack leaves.
///
/// By default every packet passes, at no cost. `()` is the implementation that does only that.
pub trait Hooks {
    /// A packet was read from the device.
    fn inbound(&mut self, _packet: &[u8], _offload: Offload, _now: Instant) -> Verdict {
        Verdict::Pass
    }

    /// The stack sent a packet.
    fn outbound(&mut self, _transmit: &Transmit<'_>, _now: Instant) -> Verdict {
        Verdict::Pass
    }

    /// A packet to give to the stack now.
    fn poll_inbound(&mut self, _now: Instant) -> Option<(&[u8], Offload)> {
        None
    }

    /// A packet to write to the device now.
    fn poll_outbound(&mut self, _now: Instant) -> Option<(&[u8], Offload)> {
        None
    }

    /// When a `poll` method will next have a packet.
    fn next_deadline(&self) -> Option<Instant> {
        None
    }

    /// The stack found that a packet is not for it: UDP, say, or another host's.
    fn foreign(&mut self, _packet: &[u8], _offload: Offload, _now: Instant) {}

    /// Whether to read the clock for each packet, and not once for a batch.
    fn needs_exact_time(&self) -> bool {
        false
    }
}

impl Hooks for () {}
