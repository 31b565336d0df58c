//! Where Linux reads an ACK otherwise than the RFCs do. `cubic-linux` follows it.

use super::delivery::Delivery;
use super::state::Recovery;
use super::verdict::Verdict;

impl Recovery {
    pub(super) fn amend_as_linux(
        &mut self,
        verdict: &mut Verdict,
        delivery: &Delivery,
        flight_size: u64,
        was_repairing: bool,
    ) {
        // It reduces once in an episode. What was lost meanwhile begins the next one at once.
        if was_repairing
            && verdict.undo.is_none()
            && self.episode.is_none()
            && (self.board.totals().lost > 0 || self.board.oldest_resent().is_some())
        {
            verdict.reduction = self.answer_loss(self.postponed_loss(), flight_size);
            // That loss may have been repaired already, and undo has no record of it.
            self.undos.forget();
        }
        // It grows by what each ACK delivers, even one that ends or undoes an episode. An ACK that
        // only SACKs counts once the path is known to reorder.
        let counts = delivery.acked > 0 || self.rack.reorderings > 0;
        let grows = counts && verdict.reduction.is_none() && !self.is_reducing();
        verdict.growth = if grows { self.step.delivered } else { 0 };
    }
}
