//! CUBIC, as RFC 9438 §4 specifies it.

use std::time::Duration;

use super::controller::{Acknowledged, Congestion, Controller, Idle, Restart, Signal, Tuning};
use crate::event::{Curve, Region};
use crate::units::{Instant, Segments, Window};

/// §5.1.
const C: f64 = 0.4;
/// §4.6.
const BETA: f64 = 0.7;

/// The variables of §4.1.2. Undo restores this whole value (§4.9.2).
#[derive(Clone, Debug)]
pub(super) struct Cubic {
    c: f64,
    beta: f64,
    fast_convergence: bool,
    /// Undefined before the first congestion event, and after a timeout.
    w_max: Option<Segments>,
    cwnd_prior: Option<Segments>,
    /// The present congestion avoidance stage.
    epoch: Option<Epoch>,
}

#[derive(Clone, Copy, Debug)]
struct Epoch {
    t_epoch: Instant,
    curve: Curve,
    region: Region,
}

impl Cubic {
    pub fn new(tuning: &Tuning) -> Cubic {
        Cubic {
            c: tuning.c.unwrap_or(C),
            beta: tuning.beta.unwrap_or(BETA),
            fast_convergence: tuning.fast_convergence,
            w_max: None,
            cwnd_prior: None,
            epoch: None,
        }
    }

    /// Figure 2. With no W_max above the window, the curve starts at its plateau (§4.8, §4.10).
    fn begin_epoch(&mut self, cwnd_epoch: Segments, now: Instant) -> Epoch {
        let w_max = self.w_max.unwrap_or_default().max(cwnd_epoch);
        self.w_max = Some(w_max);
        self.cwnd_prior.get_or_insert(cwnd_epoch);
        Epoch {
            t_epoch: now,
            curve: Curve::new(w_max, self.k(w_max, cwnd_epoch), cwnd_epoch),
            region: Region::Concave,
        }
    }

    fn k(&self, w_max: Segments, cwnd_epoch: Segments) -> f64 {
        ((w_max - cwnd_epoch).0 / self.c).cbrt()
    }

    /// Figure 1.
    fn w_cubic(&self, curve: &Curve, t: Duration) -> Segments {
        Segments(self.c * (t.as_secs_f64() - curve.k).powi(3)) + curve.w_max
    }

    /// Reno's increase, scaled to CUBIC's decrease until the old window is regained (§4.3).
    fn alpha(&self, w_est: Segments) -> f64 {
        if Some(w_est) >= self.cwnd_prior {
            1.0
        } else {
            3.0 * (1.0 - self.beta) / (1.0 + self.beta)
        }
    }

    /// §4.7.
    fn next_w_max(&self, cwnd: Segments) -> Segments {
        if self.fast_convergence && Some(cwnd) < self.w_max {
            cwnd * ((1.0 + self.beta) / 2.0)
        } else {
            cwnd
        }
    }
}

impl Controller for Cubic {
    fn on_acknowledged(&mut self, window: &mut Window, ack: &Acknowledged) {
        let cwnd = window.cwnd;
        let mut epoch = self
            .epoch
            .unwrap_or_else(|| self.begin_epoch(cwnd, ack.now));
        let curve = &mut epoch.curve;
        let t = ack.now - epoch.t_epoch;
        let share_acked = (ack.segments / cwnd).min(1.0);

        // Figure 4.
        curve.w_est += Segments(self.alpha(curve.w_est) * share_acked);
        if self.w_cubic(curve, t) < curve.w_est {
            // §4.3. The window aims a round trip ahead, so it may already be past W_est.
            epoch.region = Region::RenoFriendly;
            window.cwnd = cwnd.max(curve.w_est);
        } else {
            // §4.2, §4.4 and §4.5, for each segment acknowledged.
            epoch.region = if cwnd < curve.w_max {
                Region::Concave
            } else {
                Region::Convex
            };
            let target = self.w_cubic(curve, t + ack.rtt).max(cwnd).min(cwnd * 1.5);
            window.cwnd += (target - cwnd) * share_acked;
        }
        self.epoch = Some(epoch);
    }

    /// Figure 5, and §4.8.
    fn on_congestion(&mut self, window: &mut Window, event: &Congestion) {
        self.epoch = None;
        self.w_max = (event.signal != Signal::Timeout).then(|| self.next_w_max(window.cwnd));
        self.cwnd_prior = Some(window.cwnd);
        let ssthresh = event.flight_size * self.beta;
        window.cwnd = match event.signal {
            Signal::Loss => ssthresh.max(Segments(2.0)),
            Signal::EcnEcho => ssthresh.max(Segments(1.0)),
            Signal::Timeout => Segments(1.0),
        };
        window.ssthresh = ssthresh.max(Segments(2.0));
    }

    /// §4.2: t leaves out application-limited time.
    fn on_idle(&mut self, idle: &Idle) {
        if let Some(epoch) = &mut self.epoch {
            epoch.t_epoch += idle.duration;
        }
    }

    /// A smaller window ends the stage, or W_est would put the old one straight back.
    fn on_restart(&mut self, window: &mut Window, restart: &Restart) {
        if restart.window < window.cwnd {
            window.cwnd = restart.window;
            self.epoch = None;
        }
    }

    fn region(&self) -> Region {
        self.epoch.map_or(Region::Concave, |epoch| epoch.region)
    }

    /// Between a reduction and the next stage, this is the curve that the stage will follow.
    fn curve(&self) -> Option<Curve> {
        self.epoch.map(|epoch| epoch.curve).or_else(|| {
            let (w_max, cwnd) = (self.w_max?, self.cwnd_prior? * self.beta);
            Some(Curve::new(w_max, self.k(w_max, cwnd.min(w_max)), cwnd))
        })
    }
}
