//! Pacing (RFC 9002 §7.7): a window is spread over the round trip, in bursts of about 1 ms.

use std::time::Duration;

use crate::units::Instant;

/// How far ahead of its rate the sender may run. It sends early and carries the debt, so the
/// rate holds even where the gap between packets is shorter than any timer.
const LEAD: Duration = Duration::from_millis(1);

#[derive(Clone, Debug, Default)]
pub(super) struct Pacer {
    /// When everything sent so far would have left, at the pacing rate.
    paid_at: Instant,
    /// Bytes that may still leave unpaced: a burst may be as large as the initial window.
    credit: u64,
}

impl Pacer {
    pub fn grant(&mut self, credit: u64) {
        self.credit = credit;
    }

    /// When to ask again, if nothing may be sent now.
    pub fn holds_until(&self, mss: u32, now: Instant) -> Option<Instant> {
        // Waking with half the lead left makes a late timer cost nothing.
        (self.credit < u64::from(mss) && self.paid_at >= now + LEAD)
            .then(|| now + (self.paid_at - now - LEAD / 2))
    }

    /// The most bytes to send in one piece at `rate` bytes a second, or when to ask again.
    pub fn burst(&self, rate: f64, mss: u32, now: Instant) -> Result<u64, Instant> {
        self.holds_until(mss, now).map_or(Ok(()), Err)?;
        let burst = (rate * LEAD.as_secs_f64()) as u64;
        Ok(burst.max(2 * u64::from(mss)).max(self.credit))
    }

    pub fn on_sent(&mut self, bytes: u64, rate: f64, now: Instant) {
        let free = bytes.min(self.credit);
        self.credit -= free;
        if bytes > free {
            let nanos = (bytes - free) as f64 * 1e9 / rate;
            self.paid_at = self.paid_at.max(now) + Duration::from_nanos(nanos as u64);
        }
    }
}

#[cfg(test)]
mod tests;
