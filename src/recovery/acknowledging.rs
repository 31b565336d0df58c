//! What an ACK means: the steps in their order, and those that end an episode.

use super::ack::Ack;
use super::delivery::Delivery;
use super::detection::Loss;
use super::episode::Phase;
use super::newreno::Duplicates;
use super::prr::Step;
use super::state::Recovery;
use super::verdict::{Reduction, Verdict};
use crate::congestion::Signal;
use crate::event::Reason;
use crate::units::Instant;

impl Recovery {
    pub fn on_ack(&mut self, ack: &Ack) -> Verdict {
        self.on_ack_with(ack, Recovery::detect_loss)
    }

    pub(super) fn on_ack_with(
        &mut self,
        ack: &Ack,
        detect_loss: impl FnOnce(&mut Recovery, &Delivery, bool, Instant) -> Option<Loss>,
    ) -> Verdict {
        let (flight_size, was_repairing) = (self.board.flight_size(), self.is_repairing());
        let duplicate = ack.bare && ack.number == self.board.una();
        let prior_inflight = self.rates.is_some().then(|| self.pipe());
        self.note_dsack(ack);
        let delivery = self.update_scoreboard(ack);
        if self.config.dsack_undo {
            self.undos.on_ack(ack.dsack.as_ref(), &delivery);
        }
        let mut verdict = Verdict {
            acked: delivery.acked,
            delivered: delivery.bytes,
            growth: self.growth(&delivery, ack),
            rtt: delivery.rtt(ack, self.last_timeout),
            ..Verdict::default()
        };
        self.measure(&verdict, &delivery, ack);
        self.count_delivery(&delivery, duplicate && flight_size > 0);
        let lost_again = self
            .check_spurious(ack, &delivery, duplicate, &mut verdict)
            .or_else(|| self.check_episode_end(&mut verdict));
        let repaired = self.probe.on_ack(ack, duplicate && ack.dsack.is_none());
        let loss = detect_loss(self, &delivery, duplicate, ack.now);
        self.step.safe &= loss.is_none();
        verdict.reduction = (loss.or(lost_again))
            .and_then(|loss| self.answer_loss(loss, flight_size))
            .or_else(|| self.answer_signal(ack, repaired, flight_size));
        if lost_again.is_some() {
            // That loss may have been repaired already, and undo has no record of it.
            self.undos.forget();
        }
        if self.like_linux {
            self.amend_as_linux(&mut verdict, &delivery, flight_size, was_repairing);
        } else if verdict.reduction.is_some() || verdict.undo.is_some() {
            verdict.growth = 0;
        }
        if let Some(prior_inflight) = prior_inflight {
            self.sample_rate(ack, &delivery, &verdict, prior_inflight);
        }
        self.rearm_after_ack(delivery.acked > 0, ack.now);
        verdict
    }

    fn note_dsack(&mut self, ack: &Ack) {
        let Some(dsack) = &ack.dsack else { return };
        self.dsacked += (dsack.end - dsack.start).div_ceil(self.mss.into());
        self.rack.on_dsack(&self.board);
        if let Some(undo) = self.undos.latest().filter(|_| self.config.dsack_undo)
            && dsack.start == self.board.una()
            && self.board.totals().sacked == 0
        {
            undo.distrust();
        }
    }

    /// RFC 6675's Update.
    fn update_scoreboard(&mut self, ack: &Ack) -> Delivery {
        let (mut delivery, min_rtt) = (Delivery::default(), self.rtt.min);
        self.board
            .acknowledge(ack.number, |entry| delivery.add(entry, true, ack, min_rtt));
        for block in ack.sacks {
            self.board
                .sack(block, |entry| delivery.add(entry, false, ack, min_rtt));
        }
        if delivery.acked > 0 {
            self.timeouts = 0;
            self.rtt.relax();
        }
        if delivery.bytes > 0 {
            self.lost_since = None;
        }
        self.rack.on_delivery(&delivery, ack.now);
        delivery
    }

    /// The bytes that may grow the window: none during a reduction or on ECN-Echo (RFC 3168
    /// §6.1.2). After a timeout an ACK may leap over data long gone from the network, so only
    /// what was in flight counts.
    fn growth(&self, delivery: &Delivery, ack: &Ack) -> u64 {
        match self.phase() {
            _ if ack.ecn_echo => 0,
            None => delivery.acked,
            Some(Phase::Timeout { .. }) => delivery.from_flight.min(delivery.acked),
            Some(_) => 0,
        }
    }

    fn measure(&mut self, verdict: &Verdict, delivery: &Delivery, ack: &Ack) {
        let Some(sample) = verdict.rtt else { return };
        self.rtt.measure(sample, ack.now);
        self.probe.measured = true;
        if let Some(before) = self
            .spurious_timeout
            .take_if(|before| delivery.highest > before.nxt)
        {
            self.rtt.stay_above(before.rtt);
        }
    }

    /// Works out what left the network. Without SACK, a duplicate ACK stands for one segment.
    fn count_delivery(&mut self, delivery: &Delivery, duplicate: bool) {
        let mut delivered = delivery.bytes;
        if !self.sack {
            let mss = u64::from(self.mss);
            let behind_head = self.board.flight_size() - self.head_size();
            match self.phase() {
                Some(Phase::Timeout { .. }) => {}
                _ if duplicate => delivered = self.duplicates.on_duplicate(mss, behind_head),
                _ if delivered == 0 => {}
                Some(Phase::FastRecovery { .. }) => {
                    delivered = self.duplicates.on_partial_ack(delivered, mss, behind_head);
                }
                _ => self.duplicates = Duplicates::default(),
            }
        }
        self.step = Step {
            delivered,
            safe: delivery.acked > 0,
        };
    }

    /// Ends the episode once all that was sent before it is acknowledged (RFC 6675 §5). Returns
    /// any loss that had to wait for that.
    fn check_episode_end(&mut self, verdict: &mut Verdict) -> Option<Loss> {
        let una = self.board.una();
        let episode = self.episode.take_if(|episode| una >= episode.recover)?;
        match episode.phase {
            Phase::Reducing(_) => None,
            Phase::FastRecovery { resent, .. } => {
                verdict.recovered = Some(resent);
                self.rack.on_recovery_end();
                self.duplicates = Duplicates::default();
                None
            }
            Phase::Timeout { lost_again, .. } => {
                self.rack.on_recovery_end();
                lost_again.then(|| self.postponed_loss())
            }
        }
    }

    /// Reduces the window, once for each window of data, for congestion that leaves nothing to
    /// repair (RFC 3168 §6.1.2, RFC 8985 §7.4.2).
    fn answer_signal(&mut self, ack: &Ack, repaired: bool, flight_size: u64) -> Option<Reduction> {
        let (signal, reason) = match (ack.ecn_echo, repaired) {
            (true, _) => (Signal::EcnEcho, Reason::EcnEcho),
            (_, true) => (Signal::Loss, Reason::TailProbeRepair),
            _ => return None,
        };
        let new = self.episode.is_none() && ack.number > self.reduced.nxt;
        new.then(|| self.reduce(Phase::Reducing(signal), signal, reason, flight_size))
    }
}
