//! What loss does to the model (§5.5.10), and how that is taken back (§5.5.11).

use super::{BETA, Bbr3, LOSS_THRESH, State, Why};
use crate::congestion::{LostSegment, RateSample, Transport};

/// §5.5.10.2.
pub(super) fn is_inflight_too_high(lost: f64, tx_in_flight: f64, c: &Transport) -> bool {
    lost > tx_in_flight * LOSS_THRESH || (lost > 0.0 && !c.has_selective_acks)
}

/// What was in flight when losses crossed the threshold.
fn inflight_at_loss(p: &LostSegment) -> f64 {
    let (inflight_prev, lost_prev) = (p.tx_in_flight - p.size, p.lost - p.size);
    inflight_prev + (LOSS_THRESH * inflight_prev - lost_prev) / (1.0 - LOSS_THRESH)
}

/// While probing (§5.5.10.2).
impl Bbr3 {
    fn note_loss(&mut self, c: &Transport) {
        if !std::mem::replace(&mut self.is_loss_in_round, true) {
            self.loss_round.restart(c);
        }
    }

    pub(super) fn handle_lost_packet(&mut self, p: &LostSegment, c: &mut Transport) {
        self.note_loss(c);
        self.lost_in_round += p.size;
        self.ranges_lost_in_round += u32::from(p.begins_range);
        if self.is_bw_probe_sample && is_inflight_too_high(p.lost, p.tx_in_flight, c) {
            if self.state == State::Up {
                self.undo_state = Some(State::Up);
            }
            let inflight = (!p.is_app_limited).then(|| inflight_at_loss(p));
            self.handle_inflight_too_high(inflight, ("high_loss", "BBR 3 §5.5.10.2"), c);
        }
    }

    /// §3.7 asks only that a mark count as congestion. It counts as a round of too much loss.
    pub(super) fn handle_ecn_echo(&mut self, c: &mut Transport) {
        let why = ("ecn_echo", "BBR 3 §3.7");
        if self.state == State::Startup {
            self.leave_congested_startup(why, c);
        } else if self.is_bw_probe_sample {
            self.handle_inflight_too_high(Some(self.inflight_latest), why, c);
        }
        self.note_loss(c);
    }

    /// `inflight` proved too high, unless the application was holding the sender back.
    fn handle_inflight_too_high(&mut self, inflight: Option<f64>, why: Why, c: &mut Transport) {
        (self.prev_probe_too_high, self.is_bw_probe_sample) = (true, false);
        if let Some(inflight) = inflight {
            self.bounds.inflight_longterm = inflight.max(self.target_inflight(c) * BETA);
        }
        if self.state == State::Up {
            self.start_probe_bw_down(why, c);
        }
    }
}

/// When not probing (§5.5.10.3).
impl Bbr3 {
    pub(super) fn update_latest_delivery_signals(&mut self, rs: &RateSample, c: &Transport) {
        self.bw_latest = self.bw_latest.max(rs.delivery_rate);
        self.inflight_latest = self.inflight_latest.max(rs.delivered);
        self.loss_round.update(rs, c);
    }

    pub(super) fn advance_latest_delivery_signals(&mut self, rs: &RateSample) {
        if self.loss_round.start {
            (self.bw_latest, self.inflight_latest) = (rs.delivery_rate, rs.delivered);
            (self.lost_in_round, self.ranges_lost_in_round) = (0.0, 0);
        }
    }

    pub(super) fn reset_congestion_signals(&mut self) {
        (self.is_loss_in_round, self.bw_latest, self.inflight_latest) = (false, 0.0, 0.0);
    }

    pub(super) fn update_congestion_signals(&mut self, rs: &RateSample, c: &Transport) {
        self.update_max_bw(rs, c);
        let is_probing_bw = matches!(self.state, State::Startup | State::Refill | State::Up);
        if self.loss_round.start && std::mem::take(&mut self.is_loss_in_round) && !is_probing_bw {
            self.loss_lower_bounds(c);
        }
    }

    fn loss_lower_bounds(&mut self, c: &Transport) {
        let lower = |bound: &mut f64, initial: f64, latest: f64| {
            *bound = latest.max(BETA * if bound.is_finite() { *bound } else { initial });
        };
        let bounds = &mut self.bounds;
        lower(&mut bounds.bw_shortterm, self.max_bw, self.bw_latest);
        lower(&mut bounds.inflight_shortterm, c.cwnd, self.inflight_latest);
    }

    pub(super) fn reset_short_term_model(&mut self) {
        self.bounds.bw_shortterm = f64::INFINITY;
        self.bounds.inflight_shortterm = f64::INFINITY;
    }
}

/// Loss recovery (§5.6.4.4 and §5.5.11).
impl Bbr3 {
    /// The state is saved once for each episode, as §5.5.11.1 says. Its pseudocode also saves in
    /// each round of loss, which would overwrite it with what the episode has done.
    pub(super) fn enter_loss_recovery(&mut self, c: &Transport) {
        self.save_cwnd(c);
        if !std::mem::replace(&mut self.in_loss_recovery, true) {
            (self.undo_state, self.undo_bounds) = (None, self.bounds);
        }
    }

    pub(super) fn on_enter_rto(&mut self, c: &mut Transport) {
        self.enter_loss_recovery(c);
        c.cwnd = c.cwnd.min(c.inflight + c.smss);
    }

    /// The window comes back as far as the model allows. Only an ACK's update lowers it.
    pub(super) fn exit_loss_recovery(&mut self, c: &mut Transport) {
        self.in_loss_recovery = false;
        let before = c.cwnd;
        self.restore_cwnd(c);
        self.bound_cwnd(c);
        c.cwnd = c.cwnd.max(before);
    }

    /// §5.5.11.2.
    pub(super) fn handle_spurious_loss_detection(&mut self, c: &mut Transport) {
        (self.is_loss_in_round, self.lost_in_round) = (false, 0.0);
        self.ranges_lost_in_round = 0;
        self.reset_full_bw(0.0);
        let (bounds, undo) = (&mut self.bounds, self.undo_bounds);
        bounds.bw_shortterm = bounds.bw_shortterm.max(undo.bw_shortterm);
        bounds.inflight_shortterm = bounds.inflight_shortterm.max(undo.inflight_shortterm);
        bounds.inflight_longterm = bounds.inflight_longterm.max(undo.inflight_longterm);

        let why = ("spurious_loss", "BBR 3 §5.5.11.2");
        let left = self.undo_state.take().filter(|&left| left != self.state);
        self.full_bw_reached &= left != Some(State::Startup);
        match left {
            _ if self.state == State::ProbeRtt => {}
            Some(State::Startup) => self.enter(State::Startup, why, c),
            Some(_) if self.state != State::Refill => self.start_probe_bw_refill(why, c),
            _ => {}
        }
        self.exit_loss_recovery(c);
    }
}
