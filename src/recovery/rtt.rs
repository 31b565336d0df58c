//! The round-trip time and the retransmission timeout (RFC 6298).

use std::time::Duration;

use crate::units::Instant;

/// §2.1.
pub(crate) const INITIAL_RTO: Duration = Duration::from_secs(1);
/// §5.7.
const RTO_AFTER_LOST_SYN: Duration = Duration::from_secs(3);
/// §2.5.
const MAX_RTO: Duration = Duration::from_secs(120);
/// G.
const GRANULARITY: Duration = Duration::from_millis(1);
/// How long a minimum is believed, since the path may change (RFC 8985 §6.2, step 1).
const MIN_RTT_LIFE: Duration = Duration::from_secs(300);

/// `interval`, doubled `times` times, up to the largest timeout (§5.5).
pub(crate) fn backed_off(interval: Duration, times: u8) -> Duration {
    match times {
        0 => interval,
        _ => interval.saturating_mul(1 << times.min(30)),
    }
    .min(MAX_RTO)
}

/// Times are zero until the first measurement.
#[derive(Clone, Debug)]
pub(crate) struct Rtt {
    pub smoothed: Duration,
    pub variation: Duration,
    pub latest: Duration,
    pub min: Duration,
    min_at: Instant,
    min_rto: Duration,
    unmeasured_rto: Duration,
    backoff: u8,
}

impl Rtt {
    pub fn new(min_rto: Duration) -> Rtt {
        Rtt {
            smoothed: Duration::ZERO,
            variation: Duration::ZERO,
            latest: Duration::ZERO,
            min: Duration::ZERO,
            min_at: Instant::ZERO,
            min_rto: min_rto.clamp(GRANULARITY, MAX_RTO),
            unmeasured_rto: INITIAL_RTO,
            backoff: 0,
        }
    }

    pub fn is_measured(&self) -> bool {
        !self.smoothed.is_zero()
    }

    /// §5.7.
    pub fn on_lost_syn(&mut self) {
        self.unmeasured_rto = RTO_AFTER_LOST_SYN;
    }

    /// §2.2 and §2.3.
    pub fn measure(&mut self, sample: Duration, now: Instant) {
        let sample = sample.clamp(Duration::from_nanos(1), MAX_RTO);
        if self.is_measured() {
            self.variation = blend(self.variation, self.smoothed.abs_diff(sample), 4);
            self.smoothed = blend(self.smoothed, sample, 8);
        } else {
            (self.smoothed, self.variation) = (sample, sample / 2);
        }
        if self.min.is_zero() || sample <= self.min || self.min_at + MIN_RTT_LIFE < now {
            (self.min, self.min_at) = (sample, now);
        }
        self.latest = sample;
        self.backoff = 0;
    }

    /// After a spurious timeout, keeps the timer at least as patient as `before` it
    /// (RFC 4015 §3.1, step 11).
    pub(super) fn stay_above(&mut self, (smoothed, variation): (Duration, Duration)) {
        self.smoothed = (smoothed + 2 * GRANULARITY).max(self.latest);
        self.variation = variation.max(self.latest / 2);
    }

    /// §2.3 with §5.5's backoff. The floor is on the variation's term, as in Linux, since a
    /// steady path drives that term to nothing while the peer still delays its ACKs.
    pub fn rto(&self) -> Duration {
        let rto = match self.is_measured() {
            true => self.smoothed + (self.variation * 4).max(self.min_rto),
            false => self.unmeasured_rto.max(self.min_rto),
        };
        backed_off(rto, self.backoff)
    }

    pub(super) fn back_off(&mut self) {
        self.backoff = self.backoff.saturating_add(1);
    }
}

/// Moves `average` towards `sample` by one part in `parts`.
fn blend(average: Duration, sample: Duration, parts: u64) -> Duration {
    let (average, sample) = (average.as_nanos() as u64, sample.as_nanos() as u64);
    Duration::from_nanos((average * (parts - 1) + sample) / parts)
}

#[cfg(test)]
mod tests;
