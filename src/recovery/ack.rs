//! An acknowledgment, with its numbers already checked and unwrapped.

use std::ops::Range;
use std::time::Duration;

use crate::units::{Instant, Position};

#[derive(Clone, Debug)]
pub(crate) struct Ack<'a> {
    pub now: Instant,
    /// The cumulative acknowledgment, at most SND.NXT.
    pub number: Position,
    /// SACK blocks for data that we have sent, without any DSACK block.
    pub sacks: &'a [Range<Position>],
    pub dsack: Option<Range<Position>>,
    /// The start of the timestamp tick that it echoes.
    pub echo: Option<Instant>,
    pub ecn_echo: bool,
    /// It has no data, no FIN and the same window: a duplicate, if it acknowledges nothing new
    /// (RFC 5681 §2).
    pub bare: bool,
}

impl Ack<'_> {
    /// The tick of our timestamp clock.
    pub const TICK: Duration = Duration::from_millis(1);

    /// Whether it answers something sent before `sent_at`, if timestamps can tell.
    pub fn predates(&self, sent_at: Instant) -> Option<bool> {
        self.echo.map(|echo| echo + Ack::TICK <= sent_at)
    }
}

#[cfg(test)]
impl Ack<'_> {
    /// A bare ACK of `number`, with no options.
    pub fn of(number: Position) -> Self {
        Ack {
            now: Instant::ZERO,
            number,
            sacks: &[],
            dsack: None,
            echo: None,
            ecn_echo: false,
            bare: true,
        }
    }
}
