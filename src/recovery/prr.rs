//! Proportional rate reduction (RFC 9937): the window comes down over one round trip.

/// Amounts are in bytes.
#[derive(Clone, Debug)]
pub(super) struct Prr {
    recover_fs: u64,
    prr_delivered: u64,
    prr_out: u64,
    /// What the pipe may hold until the next ACK.
    pub cwnd: u64,
}

/// What an ACK did, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Step {
    pub delivered: u64,
    /// SND.UNA advanced, and no new loss was found.
    pub safe: bool,
}

impl Prr {
    pub fn new(recover_fs: u64) -> Prr {
        Prr {
            recover_fs: recover_fs.max(1),
            prr_delivered: 0,
            prr_out: 0,
            cwnd: 0,
        }
    }

    pub fn on_sent(&mut self, bytes: u64) {
        self.prr_out += bytes;
    }

    /// Works out what may be sent for `step`, on the way down to `ssthresh`.
    pub fn on_ack(&mut self, step: Step, inflight: u64, ssthresh: u64, mss: u64) {
        if step.delivered == 0 {
            // A timer began the episode, and nothing has made room yet.
            if self.prr_delivered == 0 {
                self.cwnd = inflight;
            }
            return;
        }
        self.prr_delivered += step.delivered;
        let allowance = if inflight > ssthresh {
            let share = u128::from(self.prr_delivered) * u128::from(ssthresh);
            let segments = share.div_ceil(u128::from(self.recover_fs) * u128::from(mss)) as u64;
            segments.saturating_mul(mss).saturating_sub(self.prr_out)
        } else {
            let conserved = self
                .prr_delivered
                .saturating_sub(self.prr_out)
                .max(step.delivered);
            (conserved + if step.safe { mss } else { 0 }).min(ssthresh - inflight)
        };
        self.cwnd = inflight.saturating_add(allowance);
    }
}

#[cfg(test)]
mod tests;
