//! BBR's two signs: a faster round trip in every eight, and a dip to four segments
//! (draft-cardwell-iccrg-bbr-congestion-control-00 §4.3.4 and §4.3.5).

use std::collections::VecDeque;
use std::time::Duration;

use super::waits::Send;
use crate::recovery::Rtt;
use crate::units::Instant;

/// The rates of this many half round trips give the usual one.
const BINS: usize = 13;
const PULSE: std::ops::Range<f64> = 1.13..1.45;
/// The round trips from one pulse to the next.
const CYCLE: std::ops::Range<f64> = 6.0..12.0;
const PROBE_RTT_SEGMENTS: f64 = 4.0;
const PROBE_RTT: std::ops::Range<Duration> = Duration::from_millis(150)..Duration::from_millis(900);

#[derive(Debug, Default)]
pub(super) struct Rhythm {
    /// The stretch being measured: its start, and its bytes.
    bin: Option<(Instant, u64)>,
    sent_at: Instant,
    rates: VecDeque<f64>,
    pulse_at: Option<Instant>,
    /// Pulses that came a cycle after the last, and those that did not.
    regular: u32,
    irregular: u32,
    /// When the flight was last above four segments, how large it was, and whether it was bulk.
    high: (Instant, f64, bool),
    /// Since then: when it was first at four, and how many transmissions have kept it there.
    dip: Option<(Instant, u32)>,
    dips: u32,
}

impl Rhythm {
    pub fn watch_rate(&mut self, bytes: u64, paced: bool, rtt: &Rtt, now: Instant) {
        // An ACK-clocked sender behind a long queue has a rhythm too: its own round trip.
        let (may_be_bbr, rtt) = (paced && rtt.smoothed < rtt.min * 3, rtt.min);
        // A stretch ends where a burst begins, so that it holds whole bursts and their gaps.
        let begins_burst =
            now - std::mem::replace(&mut self.sent_at, now) > Duration::from_micros(60);
        let length = (rtt / 2).max(Duration::from_millis(2));
        if let Some((start, sum)) = self
            .bin
            .take_if(|(start, _)| begins_burst && now - *start >= length)
        {
            self.rates
                .push_back(sum as f64 / (now - start).as_secs_f64());
            if self.rates.len() > BINS {
                self.rates.pop_front();
                if may_be_bbr {
                    self.watch_for_pulse(rtt, now);
                }
            }
        }
        self.bin.get_or_insert((now, 0)).1 += bytes;
    }

    fn watch_for_pulse(&mut self, rtt: Duration, now: Instant) {
        let rate = self.rates[BINS - 1];
        let mut sorted: [f64; BINS] = std::array::from_fn(|index| self.rates[index]);
        sorted.sort_unstable_by(f64::total_cmp);
        let usual = sorted[BINS / 2];
        let steady = sorted
            .iter()
            .filter(|&it| (it / usual - 1.0).abs() < 0.05)
            .count();
        if !PULSE.contains(&(rate / usual)) || 2 * steady < BINS - 1 {
            return;
        }
        match self.pulse_at.map(|at| (now - at).div_duration_f64(rtt)) {
            Some(..3.0) => return,
            Some(rounds) if CYCLE.contains(&rounds) => self.regular += 1,
            _ => self.irregular += 1,
        }
        self.pulse_at = Some(now);
    }

    pub fn watch_flight(&mut self, send: Send, pipe: f64, calm: bool, now: Instant) {
        let is_bulk = send.new && calm && !send.short && !send.full;
        if pipe <= PROBE_RTT_SEGMENTS {
            self.high.2 &= is_bulk;
            self.dip.get_or_insert((now, 0)).1 += u32::from(pipe == PROBE_RTT_SEGMENTS);
            return;
        }
        let (at, before, was_bulk) = std::mem::replace(&mut self.high, (now, pipe, is_bulk));
        if let Some((since, 2..)) = self.dip.take() {
            let lasted = [since, at]
                .iter()
                .all(|&it| PROBE_RTT.contains(&(now - it)));
            self.dips += u32::from(lasted && before >= 12.0 && was_bulk && is_bulk);
        }
    }

    /// The evidence, if it is enough. Where the application sets the rate, a pulse is its doing.
    pub fn shows_bbr(&self, held_by_application: bool) -> Option<String> {
        let is_regular = self.regular >= 3 && self.regular >= self.irregular;
        let pulses = (is_regular && !held_by_application).then(|| {
            format!("{} times its steady rate rose by a quarter, about eight round trips after the last", self.regular)
        });
        let dips = (self.dips > 0).then(|| {
            format!(
                "with no loss, it held its flight at four segments for 200 ms, {} times in all",
                self.dips
            )
        });
        [pulses, dips]
            .into_iter()
            .flatten()
            .reduce(|a, b| format!("{a}; {b}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pulses_name_bbr_unless_the_application_made_them() {
        let (mut rhythm, mut rtt) = (Rhythm::default(), Rtt::new(Duration::from_millis(200)));
        rtt.measure(Duration::from_millis(20), Instant::ZERO);
        for ms in 0..1000 {
            let bytes = if ms / 20 % 8 == 0 { 1250 } else { 1000 };
            rhythm.watch_rate(bytes, true, &rtt, Instant::ZERO + Duration::from_millis(ms));
        }
        assert!(rhythm.shows_bbr(false).unwrap().starts_with("5 times"));
        assert_eq!(rhythm.shows_bbr(true), None);
    }
}
