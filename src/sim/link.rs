//! What carries one host's packets to the other.

use crate::path::Path;
use crate::{Instant, Offload, Transmit};

/// One direction of a [`Network`](super::Network): a [`Path`], or something built around one.
pub trait Link {
    /// Takes a packet from the sending host.
    fn send(&mut self, packet: &Transmit<'_>, now: Instant);

    /// The next packet that has reached the other host by `now`.
    fn poll(&mut self, now: Instant) -> Option<(&[u8], Offload)>;

    /// When [`poll`](Self::poll) next has work. It may be early, but never late.
    fn next_deadline(&self) -> Option<Instant>;
}

impl Link for Path {
    #[inline]
    fn send(&mut self, packet: &Transmit<'_>, now: Instant) {
        self.send_parts(packet.header(), packet.payload(), packet.offload(), now);
    }

    #[inline]
    fn poll(&mut self, now: Instant) -> Option<(&[u8], Offload)> {
        Path::poll(self, now)
    }

    #[inline]
    fn next_deadline(&self) -> Option<Instant> {
        Path::next_deadline(self)
    }
}
