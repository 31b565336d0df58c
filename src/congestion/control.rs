//! One sender's window: it joins a controller, a slow start and a pacer, and logs each change.
//!
//! It grows here. `reducing` answers congestion, and `unused` a window that is not in use.

use std::time::Duration;

use super::algorithm::{Algorithm, Undoable};
use super::config::{CongestionConfig, IdlePolicy};
use super::controller::Acknowledged;
use super::pacer::Pacer;
use super::round::Progress;
use super::slow_start::Ramp;
use super::validation::Validation;
use crate::event::{Change, Curve, Detail, EventKind, Log, Reason, Region};
use crate::units::{Instant, Segments, Window};

/// RFC 9002 §7.7's N. Slow start needs more, to double in a round trip.
const PACING_GAIN: f64 = 1.25;
const SLOW_START_PACING_GAIN: f64 = 2.0;
/// RFC 5681 §3.1.
const LOSS_WINDOW: Segments = Segments(1.0);
const MIN_SSTHRESH: Segments = Segments(2.0);

#[derive(Debug)]
pub(crate) struct Control {
    name: &'static str,
    controller: Box<dyn Undoable>,
    window: Window,
    initial_window: Segments,
    mss: u32,
    ramp: Ramp,
    pacer: Option<Pacer>,
    restarts: bool,
    validation: Option<Box<Validation>>,
    progress: Progress,
    /// Data up to here was sent with the window in full use, so its ACKs may grow the window.
    limited_until: u64,
    /// Time up to here has been told to the controller as idle, or was not idle.
    clock: Instant,
    last_sent: Instant,
}

impl Control {
    pub fn new(algorithm: &Algorithm, config: &CongestionConfig) -> Control {
        let controller = algorithm.make(&config.tuning());
        let habits = config.over(controller.get().habits());
        Control {
            name: algorithm.name(),
            controller,
            window: Window {
                cwnd: LOSS_WINDOW,
                ssthresh: Segments::INFINITE,
            },
            initial_window: LOSS_WINDOW,
            mss: 1,
            ramp: Ramp::new(habits.slow_start),
            pacer: habits.pacing.then(Pacer::default),
            restarts: config.idle == IdlePolicy::Restart,
            validation: (config.idle == IdlePolicy::Validate).then(Box::default),
            progress: Progress::default(),
            limited_until: 0,
            clock: Instant::ZERO,
            last_sent: Instant::ZERO,
        }
    }

    /// Sets the initial window, at the end of the handshake.
    pub fn open(&mut self, mss: u32, resent_syns: u8, config: &CongestionConfig) {
        let rule = config.over(self.controller.get().habits()).initial_window;
        self.mss = mss;
        self.initial_window = rule.size(mss, 0);
        self.window.cwnd = rule.size(mss, resent_syns);
        self.allow_initial_burst();
    }

    /// Hands over to another controller. Before any data is sent, that brings its initial window.
    pub fn switch(&mut self, algorithm: &Algorithm, config: &CongestionConfig) {
        let resent_syns = if self.window.cwnd < self.initial_window {
            u8::MAX
        } else {
            0
        };
        let old = std::mem::replace(self, Control::new(algorithm, config));
        self.open(old.mss, resent_syns, config);
        if old.progress.sent > 0 {
            (self.window, self.progress) = (old.window, old.progress);
            (self.clock, self.last_sent) = (old.clock, old.last_sent);
        }
    }

    fn allow_initial_burst(&mut self) {
        if let Some(pacer) = &mut self.pacer {
            pacer.grant(self.initial_window.to_bytes(self.mss));
        }
    }

    /// Smaller segments shrink the window in bytes (RFC 5681 §3.1). Larger ones leave it as it is.
    pub fn set_mss(&mut self, mss: u32) {
        let ratio = (f64::from(self.mss) / f64::from(mss)).min(1.0);
        self.window.cwnd = (self.window.cwnd * ratio).max(LOSS_WINDOW);
        self.window.ssthresh = (self.window.ssthresh * ratio).max(MIN_SSTHRESH);
        self.mss = mss;
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    pub fn window(&self) -> Window {
        self.window
    }

    pub fn cwnd_bytes(&self) -> u64 {
        self.window.cwnd.to_bytes(self.mss)
    }

    pub fn curve(&self) -> Option<Curve> {
        self.controller.get().curve()
    }

    pub fn region(&self) -> Region {
        if self.in_slow_start() {
            Region::SlowStart
        } else {
            self.controller.get().region()
        }
    }

    fn in_slow_start(&self) -> bool {
        self.window.cwnd < self.window.ssthresh
    }

    /// Bytes a second, if the sender is paced and knows its round trip.
    pub fn pacing_rate(&self, rtt: Duration) -> Option<f64> {
        let gain = if self.in_slow_start() {
            SLOW_START_PACING_GAIN
        } else {
            PACING_GAIN
        };
        (self.pacer.is_some() && !rtt.is_zero())
            .then(|| gain * self.window.cwnd.0 * f64::from(self.mss) / rtt.as_secs_f64())
    }

    /// Whether the pacer would let a segment out now.
    pub fn may_send(&self, now: Instant) -> bool {
        (self.pacer.as_ref()).is_none_or(|pacer| pacer.holds_until(self.mss, now).is_none())
    }

    /// The most bytes that the pacer lets out in one piece, if there is one, or when to ask again.
    pub fn burst(&self, rtt: Duration, now: Instant) -> Result<Option<u64>, Instant> {
        match (&self.pacer, self.pacing_rate(rtt)) {
            (Some(pacer), Some(rate)) => pacer.burst(rate, self.mss, now).map(Some),
            _ => Ok(None),
        }
    }

    /// `bytes` were sent, `new` of them for the first time.
    pub fn on_sent(&mut self, bytes: u64, new: u64, rtt: Duration, now: Instant) {
        self.account_time(now);
        self.progress.sent += new;
        self.last_sent = now;
        if let (Some(rate), Some(pacer)) = (self.pacing_rate(rtt), &mut self.pacer) {
            pacer.on_sent(bytes, rate, now);
        }
    }

    /// An ACK covered `acked` more bytes, and `ack.segments` of them may grow the window.
    pub fn on_ack(&mut self, acked: u64, mut ack: Acknowledged, log: &mut Log) {
        let in_use = self.account_time(ack.now);
        self.progress.acked += acked;
        if ack.segments == Segments(0.0) {
            return;
        }
        if let Some(validation) = &mut self.validation {
            validation.on_ack(ack.segments, self.window.cwnd, ack.rtt, ack.now);
        }
        if self.in_slow_start() {
            ack.segments = self.slow_start(&ack, in_use, log);
        }
        if in_use && !self.in_slow_start() && ack.segments > Segments(0.0) {
            self.controller
                .get_mut()
                .on_acknowledged(&mut self.window, &ack);
            self.keep_in_bounds();
        }
    }

    /// An ACK measured the round trip but only SACKed. On a path that reorders, most do.
    pub fn on_sack(&mut self, ack: &Acknowledged, log: &mut Log) {
        if self.in_slow_start() {
            self.slow_start(ack, false, log);
        }
    }

    /// Grows the window up to the threshold, and returns what is left for congestion avoidance.
    fn slow_start(&mut self, ack: &Acknowledged, in_use: bool, log: &mut Log) -> Segments {
        let (before, paced) = (self.window, self.pacer.is_some());
        if let Some(reason) = self
            .ramp
            .observe(&mut self.window, ack, self.progress, paced)
        {
            self.report(EventKind::SlowStartExit, reason, before, log);
        }
        if !in_use || !self.in_slow_start() {
            return ack.segments;
        }
        let grown = before.cwnd + self.ramp.increase(before.cwnd, ack.segments, paced);
        self.window.cwnd = grown.min(before.ssthresh);
        if !self.in_slow_start() {
            self.report(EventKind::SlowStartExit, Reason::Threshold, before, log);
        }
        grown - self.window.cwnd
    }

    /// No controller, however it is written, can stall the sender or overflow its arithmetic.
    fn keep_in_bounds(&mut self) {
        self.window.cwnd = self
            .window
            .cwnd
            .max(LOSS_WINDOW)
            .min(Segments(f64::from(u32::MAX)));
    }

    /// How the window came from `before` to where it is.
    pub fn change(&self, reason: Reason, before: Window) -> Change {
        Change {
            reason,
            before,
            after: self.window,
        }
    }

    pub fn report(
        &self,
        kind: fn(Change) -> EventKind,
        reason: Reason,
        before: Window,
        log: &mut Log,
    ) {
        log.record(Detail::Decisions, || kind(self.change(reason, before)));
    }
}

mod reducing;
#[cfg(test)]
mod tests;
mod unused;

pub(crate) use reducing::SpuriousTimeout;
