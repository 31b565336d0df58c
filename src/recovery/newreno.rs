//! Counting duplicate ACKs, for peers without SACK (RFC 5681 §3.2, RFC 6582).
//!
//! The RFCs inflate the window by one segment for each duplicate. Taking that segment out of the
//! pipe comes to the same, and lets PRR and limited transmit work as they do with SACK.

use super::scoreboard::DUP_THRESH;

#[derive(Clone, Debug, Default)]
pub(super) struct Duplicates {
    /// Duplicate ACKs since SND.UNA last moved.
    count: usize,
    /// Bytes above the hole that the duplicates stand for.
    pub buffered: u64,
}

impl Duplicates {
    /// Counts a duplicate, and returns the bytes that it delivered. They cannot stand for more
    /// than `behind_head`, all that is outstanding above the hole.
    pub fn on_duplicate(&mut self, mss: u64, behind_head: u64) -> u64 {
        self.count = self.count.saturating_add(1);
        let delivered = mss.min(behind_head.saturating_sub(self.buffered));
        self.buffered += delivered;
        delivered
    }

    /// Counts a partial ACK, and returns the bytes of it that no duplicate had reported
    /// (RFC 6582 §3.2, step 3).
    pub fn on_partial_ack(&mut self, acked: u64, mss: u64, behind_head: u64) -> u64 {
        let reported = acked.saturating_sub(mss).min(self.buffered);
        self.count = 0;
        self.buffered = (self.buffered - reported).min(behind_head);
        acked - reported
    }

    pub fn reached_threshold(&self) -> bool {
        self.count == DUP_THRESH
    }
}

#[cfg(test)]
mod tests;
