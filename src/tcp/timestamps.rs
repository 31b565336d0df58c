//! The timestamp clock, the value to echo, and PAWS (RFC 7323 §4 and §5).

use std::time::Duration;

use crate::recovery::Ack;
use crate::units::{Instant, Seq};
use crate::wire::Timestamps;

const TICK_NANOS: u64 = Ack::TICK.as_nanos() as u64;
/// TS.Recent means nothing after this long (§5.5).
const OUTDATED: Duration = Duration::from_secs(24 * 24 * 3600);
/// An echo older than this many ticks cannot be of a segment still in flight.
const OLDEST_ECHO: u64 = 600_000;

#[derive(Clone, Debug)]
pub(crate) struct TimestampClock {
    /// Keeps the clock private to the connection (§7.1).
    offset: Seq,
    /// TS.Recent, and when it was set.
    recent: Seq,
    recent_at: Instant,
}

impl TimestampClock {
    pub fn new(offset: Seq) -> TimestampClock {
        TimestampClock {
            offset,
            recent: Seq(0),
            recent_at: Instant::ZERO,
        }
    }

    /// The option to send.
    pub fn option(&self, now: Instant) -> Timestamps {
        Timestamps {
            value: self.offset + now.as_nanos() / TICK_NANOS,
            echo: self.recent,
        }
    }

    /// Takes `value` as the one to echo.
    pub fn remember(&mut self, value: Seq, now: Instant) {
        (self.recent, self.recent_at) = (value, now);
    }

    /// §5.3, R1.
    pub(super) fn is_old(&self, value: Seq, now: Instant) -> bool {
        value.since(self.recent) < 0 && now - self.recent_at < OUTDATED
    }

    pub(super) fn is_newer(&self, value: Seq) -> bool {
        value.since(self.recent) > 0
    }

    /// The start of the tick in which we sent `echo`, if we can have.
    pub(super) fn sent_at(&self, echo: Seq, now: Instant) -> Option<Instant> {
        let ticks = now.as_nanos() / TICK_NANOS;
        let age = u64::try_from((self.offset + ticks).since(echo))
            .ok()
            .filter(|&age| age <= OLDEST_ECHO)?;
        Some(Instant::from_nanos(ticks.checked_sub(age)? * TICK_NANOS))
    }
}
