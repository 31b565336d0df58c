//! HyStart++ (RFC 9406 §4.2): slow start slows down, and then ends, when the round trip grows.

use std::time::Duration;

use super::round::{Progress, Round, delay_threshold};
use crate::event::Reason;

const CSS_GROWTH_DIVISOR: f64 = 4.0;
const CSS_ROUNDS: u8 = 5;

#[derive(Clone, Debug, Default)]
pub(super) struct HyStart {
    round: Round,
    last_round_min_rtt: Option<Duration>,
    conservative: Option<Conservative>,
}

/// Conservative slow start.
#[derive(Clone, Copy, Debug)]
struct Conservative {
    baseline_min_rtt: Duration,
    rounds: u8,
}

impl HyStart {
    /// The share of what is acknowledged that is added to the window.
    pub fn growth(&self) -> f64 {
        self.conservative.map_or(1.0, |_| 1.0 / CSS_GROWTH_DIVISOR)
    }

    /// Takes an ACK's measurement, and names any change of phase.
    pub fn on_ack(&mut self, rtt: Option<Duration>, progress: Progress) -> Option<Reason> {
        if let Some(last) = self.round.advance(progress) {
            self.last_round_min_rtt = last.min_rtt;
            if let Some(css) = &mut self.conservative {
                css.rounds = css.rounds.saturating_add(1);
                if css.rounds >= CSS_ROUNDS {
                    return Some(Reason::ConservativeRounds);
                }
            }
        }
        self.round.measure(rtt);
        let current = self.round.settled_rtt()?;
        match (self.conservative, self.last_round_min_rtt) {
            (None, Some(last)) if current >= last + delay_threshold(last) => {
                self.conservative = Some(Conservative {
                    baseline_min_rtt: current,
                    rounds: 0,
                });
                Some(Reason::DelayIncrease)
            }
            (Some(css), _) if current < css.baseline_min_rtt => {
                self.conservative = None;
                Some(Reason::DelayRecovered)
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests;
