//! Finding that nothing was lost, by DSACK, timestamps or F-RTO, and going on as if so.

use super::ack::Ack;
use super::delivery::Delivery;
use super::detection::Loss;
use super::episode::Phase;
use super::frto::{Evidence, Frto, Outcome};
use super::state::{Mark, Recovery};
use super::verdict::{Spurious, Verdict};
use crate::congestion::SpuriousTimeout;
use crate::event::Reason;

impl Recovery {
    /// Undoes the episode if Eifel, F-RTO or DSACKs show that nothing was lost. Returns any
    /// later loss whose reduction was waiting for the episode to end.
    pub(super) fn check_spurious(
        &mut self,
        ack: &Ack,
        delivery: &Delivery,
        duplicate: bool,
        verdict: &mut Verdict,
    ) -> Option<Loss> {
        if self.undos.latest().is_none() && self.episode.is_none() {
            return None;
        }
        let late = self.check_late(ack, delivery, duplicate);
        if ack.ecn_echo {
            // The congestion was real, even if the loss was not (RFC 4015 §3.1, step 9).
            self.undos.forget();
        }
        let anything_lost = self.board.totals().lost > 0;
        let reason = late.or_else(|| self.undos.latest()?.verdict(anything_lost))?;
        // Eifel and F-RTO speak only for the data that timed out.
        let lost_again =
            matches!(self.phase(), Some(Phase::Timeout { lost_again, .. }) if *lost_again);
        let waiting = (lost_again && late.is_some()).then(|| self.postponed_loss());
        let timeout = self.undos.latest().and_then(|undo| undo.timeout);
        if late.is_some() || timeout.is_some() {
            (self.spurious_timeout, self.timeout_recover) = (timeout, 0);
            self.rack.on_spurious_timeout();
        } else {
            self.rack.reorderings = self.rack.reorderings.max(1);
        }
        // Go on with new data (RFC 4015 §3.1, step 8).
        self.board.unmark_lost();
        (self.episode, self.must_resend) = (None, false);
        if let episodes @ 1.. = self.undos.take_back() {
            let timeout = timeout.map(|before| SpuriousTimeout {
                flight_before: before.flight_size,
                flight_size: self.board.flight_size(),
                acked: delivery.acked,
            });
            verdict.undo = Some(Spurious {
                reason,
                timeout,
                episodes,
            });
            self.reduced = Mark::default();
        }
        waiting
    }

    /// Whether the data that timed out was only late, by Eifel or by F-RTO.
    fn check_late(&mut self, ack: &Ack, delivery: &Delivery, duplicate: bool) -> Option<Reason> {
        let (una, nxt) = (self.board.una(), self.board.nxt());
        let undo = self
            .undos
            .latest()
            .filter(|_| self.config.eifel && delivery.acked > 0);
        let (original, timed_out) = match undo {
            Some(undo) => (
                undo.eifel(ack, una == nxt, self.dsacked > 0),
                undo.timeout.is_some(),
            ),
            None => (None, false),
        };
        let evidence = Evidence {
            delivery,
            duplicate,
            sack: self.sack,
            una,
            nxt,
        };
        let Some(Phase::Timeout { frto, .. }) = self.phase_mut() else {
            return None;
        };
        let outcome = match original {
            Some(true) if timed_out => return Some(Reason::Eifel),
            // The timestamp says that the retransmission was needed.
            Some(false) => Outcome::Conventional,
            _ => frto.as_mut()?.on_ack(&evidence),
        };
        let decided = frto.take_if(|_| outcome != Outcome::Undecided);
        if matches!(decided, Some(Frto::SecondAck { .. })) && delivery.bytes == 0 {
            // No SACK reports the new segments, so they would fill the window for good.
            // Go back over them too (RFC 5682 §2.1, step 3a).
            self.mark_lost_on_timeout(Reason::Timeout, ack.now);
        }
        (outcome == Outcome::Spurious).then_some(Reason::Frto)
    }
}
