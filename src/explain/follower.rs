//! Feeds a flow's segments and ACKs to its shadow senders, and keeps the estimate of its window.

use std::ops::Range;
use std::time::Duration;

use super::context::Context;
use super::findings::Findings;
use super::fit::Fit;
use super::flow::Terms;
use super::rhythm::Rhythm;
use super::shadow::Shadow;
use super::waits::{Send, Waits};
use crate::event::{Event, EventKind, Reason, Region};
use crate::recovery::{Ack, Cause};
use crate::trace::record::Kind;
use crate::units::{Instant, Position, Segments};

/// A sender answers an ACK within this. What comes later is a timer's doing.
pub(super) const PROMPT: Duration = Duration::from_micros(400);
const SAMPLE_INTERVAL: Duration = Duration::from_millis(1);
/// The most segments that are followed in flight, and in one step of the sequence numbers.
const MOST_IN_FLIGHT: usize = 1 << 18;
const LONGEST_STEP: u64 = 1 << 12;
/// The first so many reductions give the usual round trip at one.
const MOST_REDUCTIONS: usize = 1000;

/// An ACK that waits to be applied, until the sender's answer shows what it made of it.
#[derive(Debug)]
pub(super) struct HeldAck {
    pub now: Instant,
    pub number: Position,
    pub sacks: Vec<Range<Position>>,
    pub dsack: Option<Range<Position>>,
    pub echo: Option<Instant>,
    pub ecn_echo: bool,
    pub bare: bool,
}

#[derive(Debug)]
pub(super) struct Follower {
    pub shadows: Vec<Shadow>,
    pub waits: Waits,
    /// What it has concluded, until that is taken.
    pub news: Vec<(Instant, Kind)>,
    /// The capture is at the sender, so that its conclusions hold.
    pub speaks: bool,
    /// The latest estimate of the window, and its time.
    pub estimate: Option<(Instant, f64)>,
    fit: Fit,
    rhythm: Rhythm,
    held: Option<HeldAck>,
    may_probe: bool,
    /// When an ACK, or the repair that it began, last gave the sender cause to send.
    prompted_at: Option<Instant>,
    advanced_at: Instant,
    sample_at: Instant,
    /// When new data was last seen to leave.
    seen_at: Instant,
    /// The round trips at which it reduced the window.
    rtt_at_reductions: Vec<Duration>,
}

impl Follower {
    pub fn new(terms: &Terms, mss: u32, now: Instant, cx: &Context) -> Follower {
        let shadow = |config| {
            let mut shadow = Shadow::new(config, mss, terms.rtt, now);
            if terms.isn.is_none() {
                shadow.end_slow_start();
            }
            shadow
        };
        Follower {
            shadows: cx.shadows.iter().map(shadow).collect(),
            waits: Waits::new(now),
            news: Vec::new(),
            speaks: false,
            estimate: None,
            fit: Fit::new(terms.isn.is_some()),
            rhythm: Rhythm::default(),
            held: None,
            may_probe: terms.sack,
            prompted_at: None,
            advanced_at: now,
            sample_at: now,
            seen_at: now,
            rtt_at_reductions: Vec::new(),
        }
    }

    pub fn least_rtt(&self) -> Option<Duration> {
        let rtt = &self.shadows[0].recovery.rtt;
        rtt.is_measured().then_some(rtt.min)
    }

    fn leader(&self, cx: &Context) -> usize {
        cx.chosen.unwrap_or(self.fit.leader())
    }

    pub fn resize(&mut self, mss: u32) {
        for shadow in &mut self.shadows {
            shadow.recovery.set_mss(mss, None);
            shadow
                .congestion
                .set_mss(mss, Reason::PathMtu, &mut shadow.log);
        }
    }

    /// New data was sent up to the end of what was `seen`. It ended with a `short` segment, or
    /// left the receiver's window `full`.
    pub fn on_sent(
        &mut self,
        seen: Range<Position>,
        short: bool,
        full: bool,
        now: Instant,
        cx: &Context,
    ) {
        self.flush(None, cx);
        let (board, mss) = (
            &self.shadows[0].recovery.board,
            self.shadows[0].congestion.mss(),
        );
        let (bytes, missed) = (seen.end - board.nxt(), seen.start - board.nxt());
        if bytes > LONGEST_STEP * u64::from(mss) || board.segments() >= MOST_IN_FLIGHT {
            return self
                .shadows
                .iter_mut()
                .for_each(|it| it.recovery.skip_to(seen.end));
        }
        // What the capture missed is dated as early as it can be, lest its round trip look short.
        for (bytes, at) in [(missed, self.seen_at), (bytes - missed, now)] {
            if bytes > 0 {
                self.shadows.iter_mut().for_each(|it| it.on_sent(bytes, at));
                self.seen_at = at;
            }
        }
        self.after_sending(
            bytes,
            Send {
                new: true,
                short,
                full,
                room: false,
            },
            now,
            cx,
        );
    }

    pub fn on_resent(&mut self, range: Range<Position>, now: Instant, cx: &Context) {
        let prompt = self.prompted_at.is_some_and(|at| now - at <= PROMPT);
        self.flush(prompt.then_some(range.start), cx);
        let cause = match prompt {
            true => Cause::Loss,
            false => {
                self.shadows[0]
                    .recovery
                    .cause_of(&range, self.may_probe, self.advanced_at, now)
            }
        };
        let (before, mut reason) = (self.counts(), Reason::Timeout);
        for shadow in &mut self.shadows {
            let verdict = shadow.recovery.follow_cause(range.clone(), cause, now);
            if verdict.reduction.is_some() || verdict.timeout.is_some() {
                shadow.apply(&verdict, now);
            }
            reason = shadow.recovery.follow_resend(range.clone(), cause, now);
        }
        self.after_verdict(before, now);
        let (bytes, mut kind) = (
            range.end - range.start,
            Kind::from(&EventKind::Retransmit { range, reason }),
        );
        if let (Kind::Retransmit { reason, rfc, .. }, false) = (&mut kind, self.speaks) {
            (*reason, *rfc) = ("unknown".into(), "".into());
        }
        self.news.push((now, kind));
        self.prompted_at = Some(now);
        let send = Send {
            new: false,
            short: false,
            full: false,
            room: false,
        };
        self.after_sending(bytes, send, now, cx);
    }

    fn after_sending(&mut self, bytes: u64, mut send: Send, now: Instant, cx: &Context) {
        let (first, leader) = (&self.shadows[0], &self.shadows[self.leader(cx)]);
        let (pipe, calm) = (first.pipe(), !first.recovery.is_in_episode());
        send.room = pipe + 1.0 <= leader.cwnd() + leader.offset;
        self.waits.on_send(send, self.fit.is_stalled, now);
        if cx.corrects {
            self.rhythm.watch_flight(send, pipe, calm, now);
            self.rhythm
                .watch_rate(bytes, self.waits.is_paced(), &first.recovery.rtt, now);
            self.fit
                .on_send(pipe, calm, send.short && !send.full, &mut self.shadows);
        }
        self.report(now, cx);
    }

    pub fn on_ack(&mut self, ack: HeldAck, full: bool, cx: &Context) {
        self.flush(None, cx);
        if self.waits.is_window_in_use() && !self.fit.is_stalled {
            self.shadows
                .iter_mut()
                .for_each(|it| it.congestion.on_window_limited(0));
        }
        if ack.number > self.shadows[0].recovery.board.una() {
            self.advanced_at = ack.now;
        }
        let drained = ack.number == self.shadows[0].recovery.board.nxt();
        self.waits.on_ack(full, drained, ack.now);
        if cx.corrects {
            self.fit.on_ack(ack.number, &self.waits, &mut self.shadows);
        }
        (self.prompted_at, self.held) = (Some(ack.now), Some(ack));
    }

    /// Applies the ACK that is held. The sender may have answered it by resending from `resent`.
    pub fn flush(&mut self, resent: Option<Position>, cx: &Context) {
        let Some(held) = self.held.take() else { return };
        let HeldAck {
            now,
            number,
            echo,
            ecn_echo,
            bare,
            ..
        } = held;
        let ack = Ack {
            now,
            number,
            sacks: &held.sacks,
            dsack: held.dsack.clone(),
            echo,
            ecn_echo,
            bare,
        };
        let (before, is_awaited) = (self.counts(), self.shadows[0].recovery.awaits_ack());
        for shadow in &mut self.shadows {
            if !ack.sacks.is_empty() || ack.dsack.is_some() {
                shadow.recovery.follow_sacks();
            }
            if shadow.recovery.awaits_ack() || ack.dsack.is_some() {
                let verdict = shadow.recovery.follow_ack(&ack, resent);
                shadow.apply(&verdict, now);
            }
            if shadow.recovery.board.flight_size() == 0 {
                shadow.recovery.release();
            }
        }
        self.after_verdict(before, now);
        if is_awaited || ack.dsack.is_some() {
            self.report(now, cx);
        }
    }

    /// The counts of reductions, timeouts and undos.
    fn counts(&self) -> [u64; 3] {
        let tally = &self.shadows[0].tally;
        [tally.reductions, tally.timeouts, tally.undos]
    }

    fn after_verdict(&mut self, before: [u64; 3], now: Instant) {
        let after = self.counts();
        if after[0] > before[0] {
            if self.rtt_at_reductions.len() < MOST_REDUCTIONS {
                self.rtt_at_reductions
                    .push(self.shadows[0].recovery.rtt.smoothed);
            }
            self.fit.on_reduction();
        } else if after != before {
            self.fit.on_upset();
        }
        if after != before {
            self.sample_at = now;
        }
    }

    /// Passes on the decisions of the shadow that leads, and a sample of its window.
    fn report(&mut self, now: Instant, cx: &Context) {
        let leader = self.leader(cx);
        for (index, shadow) in self.shadows.iter_mut().enumerate() {
            for Event { at, kind, .. } in shadow.log.events.drain(..) {
                // Until it fits, a shadow's way out of slow start says nothing of the sender's.
                let is_guess = cx.corrects && matches!(kind, EventKind::SlowStartExit(_));
                if index == leader && self.speaks && !is_guess {
                    self.news.push((at, Kind::from(&kind)));
                }
            }
        }
        if now < self.sample_at || !self.speaks || !cx.corrects {
            return;
        }
        self.sample_at = now + SAMPLE_INTERVAL;
        let shadow = &self.shadows[leader];
        let mut sample = shadow.sample(self.waits.latest);
        sample.cwnd = match sample.region {
            Region::Recovery => sample.cwnd,
            _ => sample.cwnd + Segments(shadow.offset),
        }
        .max(sample.flight.min(Segments(self.fit.level)))
        .max(Segments(1.0));
        self.estimate = Some((now, sample.cwnd.0));
        if cx.detailed {
            if cx.chosen.is_none() && self.fit.choice().is_none() {
                sample.curve = None;
                if ![Region::SlowStart, Region::Recovery].contains(&sample.region) {
                    sample.region = Region::Avoidance;
                }
            }
            self.news.push((now, Kind::Sample((&sample).into())));
        }
    }

    pub fn conclude(&mut self, findings: &mut Findings, is_scalable: bool) {
        let first = &self.shadows[0];
        let [reductions, timeouts, undos] = self.counts();
        (findings.reductions, findings.timeouts, findings.undos) =
            (Some(reductions), Some(timeouts), Some(undos));
        findings.min_rtt = self.least_rtt().map(|rtt| rtt.as_secs_f64());
        findings.rtt = self
            .least_rtt()
            .map(|_| first.recovery.rtt.smoothed.as_secs_f64());
        self.rtt_at_reductions.sort_unstable();
        let middle = self.rtt_at_reductions.len().saturating_sub(1) / 2;
        findings.rtt_at_reductions = self
            .rtt_at_reductions
            .get(middle)
            .map(Duration::as_secs_f64);
        findings.limits = self.waits.shares(findings.last_at);
        let held_by_application = findings.limits.application > Some(0.5);
        (findings.cc, findings.evidence) = match self.rhythm.shows_bbr(held_by_application) {
            _ if is_scalable => (
                None,
                "it sends ECT(1), as L4S's scalable controllers do".into(),
            ),
            Some(evidence) => (Some("bbr"), evidence),
            None => self.fit.conclusion(),
        };
    }
}
