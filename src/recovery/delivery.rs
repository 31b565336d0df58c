//! What one ACK newly delivered, summed over the segments that it covers.

use std::time::Duration;

use super::ack::Ack;
use super::entry::{Departure, Entry, Fate};
use crate::units::{Instant, Position};

#[derive(Clone, Debug, Default)]
pub(super) struct Delivery {
    /// Bytes that SND.UNA advanced by.
    pub acked: u64,
    /// Bytes newly acknowledged or SACKed (RFC 9937's DeliveredData).
    pub bytes: u64,
    /// Those that were counted as in flight.
    pub from_flight: u64,
    /// The end of the highest of them.
    pub highest: Position,
    /// The last sent of them, leaving out retransmissions that the ACK cannot be for
    /// (RFC 8985 §6.2, step 2).
    pub newest: Option<Departure>,
    /// The end of the lowest that arrived as first sent (RFC 8985 §6.2, step 3).
    pub lowest_original: Option<Position>,
    /// When the last that was sent only once left: acknowledged cumulatively, and SACKed.
    acked_sent_at: Option<Instant>,
    sacked_sent_at: Option<Instant>,
    acked_resent: bool,
}

impl Delivery {
    /// Counts `entry`, which is SACKed or, if `cumulative`, acknowledged.
    #[inline]
    pub fn add(&mut self, entry: &Entry, cumulative: bool, ack: &Ack, min_rtt: Duration) {
        if cumulative {
            self.acked += entry.len();
        }
        if entry.fate == Fate::Sacked {
            return;
        }
        self.bytes += entry.len();
        self.from_flight += if entry.is_in_flight() { entry.len() } else { 0 };
        self.highest = self.highest.max(entry.end());

        let sent_at = entry.departure.at;
        let mut original = true;
        if entry.was_resent() {
            self.acked_resent |= cumulative;
            // A SACK echoes the last segment before the hole, so its timestamp says nothing.
            original =
                ack.now - sent_at < min_rtt || (cumulative && ack.predates(sent_at) == Some(true));
        } else if cumulative {
            self.acked_sent_at = Some(sent_at);
        } else {
            self.sacked_sent_at = self.sacked_sent_at.max(Some(sent_at));
        }
        if original {
            self.lowest_original = Some(
                self.lowest_original
                    .map_or(entry.end(), |end| end.min(entry.end())),
            );
        }
        let ambiguous = original && entry.was_resent();
        if !ambiguous
            && self
                .newest
                .is_none_or(|newest| newest.order < entry.departure.order)
        {
            self.newest = Some(entry.departure);
        }
    }

    /// The round trip measured. An ACK that covers a retransmission is ambiguous unless it has
    /// a timestamp (RFC 6298 §3).
    pub fn rtt(&self, ack: &Ack) -> Option<Duration> {
        let cumulative = if self.acked_resent {
            ack.echo
        } else {
            self.acked_sent_at
        };
        self.sacked_sent_at
            .or(cumulative)
            .map(|sent_at| ack.now - sent_at)
    }
}
