//! The steps that the sender's tests share, and its decisions as lines of text.

use std::ops::Range;

use cubic_tcp::congestion::InitialWindow;
use cubic_tcp::event::{Change, EventKind};

pub use crate::harness::*;

/// `actual` is `expected`, to two decimal places.
#[track_caller]
pub fn assert_near(actual: f64, expected: f64) {
    assert!(
        (actual - expected).abs() < 0.005,
        "{actual} is not {expected}"
    );
}

impl Setup {
    /// Starts with a window of so many segments.
    pub fn cwnd(self, segments: i64) -> Setup {
        let window = InitialWindow::Segments(segments as u32);
        self.config(|config| config.congestion.initial_window = Some(window))
    }

    /// Loss is found by RFC 6675 alone.
    pub fn without_rack(self) -> Setup {
        self.config(|config| config.recovery.rack = false)
    }

    /// A reduction takes effect at once.
    pub fn without_prr(self) -> Setup {
        self.config(|config| config.recovery.prr = false)
    }

    /// Silence ends in a timeout.
    pub fn without_probes(self) -> Setup {
        self.config(|config| config.recovery.tail_probe = false)
    }

    /// The peer has no SACK.
    pub fn without_sack(self) -> Setup {
        self.peer(|peer| peer.sack = false)
    }

    /// The peer has no timestamps.
    pub fn without_timestamps(self) -> Setup {
        self.peer(|peer| peer.timestamps = false)
    }

    /// A full window of so many segments has just left, and nothing more is written.
    pub fn flight(self, segments: i64) -> Dialogue {
        self.cwnd(segments).established().with_flight(segments)
    }

    /// A full window of so many segments has just left, and more data waits.
    pub fn bulk(self, segments: i64) -> Dialogue {
        let mut tcp = self.flight(segments);
        tcp.write(100);
        tcp
    }
}

impl Dialogue {
    /// Takes the decisions since this was last asked. Windows read `cwnd/ssthresh`.
    pub fn decisions(&mut self) -> Vec<String> {
        let segments = |position: u64| (position - 1) as f64 / MSS as f64;
        let line = |event| match event {
            EventKind::Reduction(change) => Some(describe("reduce", &change)),
            EventKind::Undo(change) => Some(describe("undo", &change)),
            EventKind::SlowStartExit(change) => Some(describe("exit", &change)),
            EventKind::Timeout { change, rto, .. } => {
                Some(describe(&format!("after {rto:?}"), &change))
            }
            EventKind::Retransmit { range, reason, .. } => {
                let (start, end) = (segments(range.start), segments(range.end));
                Some(format!("resend {start}..{end} {}", reason.name()))
            }
            _ => None,
        };
        self.events().into_iter().filter_map(line).collect()
    }

    /// The stack has made exactly these decisions since this was last asked.
    #[track_caller]
    pub fn decided(&mut self, expected: &[&str]) {
        assert_eq!(self.decisions(), expected);
    }

    /// Forgets what has been sent and decided so far.
    pub fn skip(&mut self) {
        self.sent();
        self.events();
    }

    /// The whole segments that are sent and not acknowledged.
    pub fn outstanding(&self) -> Range<i64> {
        let info = self.info();
        info.bytes_acked as i64 / MSS..(info.bytes_sent - info.bytes_retrans) as i64 / MSS
    }

    /// The application writes as many whole segments as the buffer takes.
    pub fn fill(&mut self) {
        let info = self.info();
        let queued = info.notsent + info.bytes_sent - info.bytes_retrans - info.bytes_acked;
        self.write(info.sndbuf.saturating_sub(queued) as i64 / MSS);
    }

    /// After `millis`, the peer acknowledges a bulk sender's flight, `per_ack` segments at a time.
    pub fn round(&mut self, millis: u64, per_ack: usize) {
        self.fill();
        let flight = self.outstanding();
        self.wait(millis);
        for first in flight.clone().step_by(per_ack) {
            self.receives(ack(flight.end.min(first + per_ack as i64)));
        }
        self.sent();
    }

    /// A round trip later the oldest segment proves lost. Another later, all is acknowledged.
    pub fn lose_one(&mut self) {
        let flight = self.outstanding();
        self.wait(100);
        self.receives(ack(flight.start).sack(flight.start + 1..flight.start + 4));
        self.wait(100);
        self.receives(ack(self.outstanding().end));
        self.sent();
    }

    /// What each of `acks` draws, as RFC 6937 §3.1 writes it: `N`ew, `R`esent, or `.` for nothing.
    pub fn answers(&mut self, acks: impl IntoIterator<Item = Packet>) -> String {
        let answer = |ack| {
            let end = self.outstanding().end * MSS;
            self.receives(ack);
            let letter = |packet: &Packet| if packet.range().start < end { 'R' } else { 'N' };
            let letters: String = self.sent().iter().map(letter).collect();
            if letters.is_empty() {
                ".".into()
            } else {
                letters
            }
        };
        acks.into_iter().map(answer).collect::<Vec<_>>().join(" ")
    }
}

/// The duplicate ACKs for `segments` arriving one by one, while segment 0 is missing.
pub fn sacks(segments: Range<i64>) -> impl Iterator<Item = Packet> {
    let start = segments.start;
    segments.map(move |segment| ack(0).sack(start..segment + 1))
}

fn describe(what: &str, change: &Change) -> String {
    let [before, after] = [change.before, change.after].map(|window| {
        let [cwnd, ssthresh] =
            [window.cwnd, window.ssthresh].map(|size| (size.0 * 100.0).round() / 100.0);
        format!("{cwnd}/{ssthresh}")
    });
    format!("{what} {}: {before} -> {after}", change.reason.name())
}
