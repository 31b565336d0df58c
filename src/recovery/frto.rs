//! F-RTO (RFC 5682): after a timeout, new data shows whether the old was only late.

use super::delivery::Delivery;
use crate::units::Position;

/// The step that the algorithm waits in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Frto {
    /// Step 2: for the ACK of the retransmission that ends at `resent_end`.
    FirstAck { resent_end: Position },
    /// Step 3: for the ACK after it. Up to `unsent` more new segments go out meanwhile.
    SecondAck { recover: Position, unsent: u8 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Undecided,
    Conventional,
    Spurious,
}

/// What F-RTO needs to know of an ACK.
pub(super) struct Evidence<'a> {
    pub delivery: &'a Delivery,
    pub duplicate: bool,
    pub sack: bool,
    pub una: Position,
    pub nxt: Position,
}

impl Frto {
    /// Step 2b.
    pub const NEW_SEGMENTS: u8 = 2;

    /// §2.1 without SACK, and §3.1 with it.
    pub fn on_ack(&mut self, ack: &Evidence) -> Outcome {
        let advanced = ack.delivery.acked > 0;
        match *self {
            Frto::FirstAck { .. } if !advanced && (ack.sack || !ack.duplicate) => {
                Outcome::Undecided
            }
            Frto::FirstAck { resent_end } if ack.una < resent_end || ack.una == ack.nxt => {
                Outcome::Conventional
            }
            Frto::FirstAck { .. } => {
                *self = Frto::SecondAck {
                    recover: ack.nxt,
                    unsent: Frto::NEW_SEGMENTS,
                };
                Outcome::Undecided
            }
            Frto::SecondAck { recover, .. } if ack.sack && ack.delivery.highest > recover => {
                Outcome::Conventional
            }
            Frto::SecondAck { .. } if ack.delivery.bytes > 0 => Outcome::Spurious,
            Frto::SecondAck { .. } if ack.duplicate => Outcome::Conventional,
            Frto::SecondAck { .. } => Outcome::Undecided,
        }
    }
}

#[cfg(test)]
mod tests;
