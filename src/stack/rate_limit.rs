//! A limit on how often something may happen.

use std::time::Duration;

use crate::units::Instant;

/// The burst allowed is this long's worth.
const BURST: Duration = Duration::from_millis(100);

#[derive(Debug, Default)]
pub(super) struct RateLimit {
    /// When everything allowed so far would have happened, at the steady rate.
    paid_at: Instant,
}

impl RateLimit {
    /// Whether one more may happen now. Saying yes counts it.
    pub fn allows(&mut self, per_second: u32, now: Instant) -> bool {
        let allowed = per_second > 0 && self.paid_at - now < BURST;
        if allowed {
            self.paid_at = self.paid_at.max(now) + Duration::from_secs(1) / per_second;
        }
        allowed
    }
}
