//! What each stream of a client's test did, second by second.

use std::time::Duration;

use crate::Instant;
use crate::event::Info;

use super::protocol::COOKIE_LENGTH;

const PERIOD: Duration = Duration::from_secs(1);

/// One stream in one interval.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Progress {
    /// Payload acknowledged to us, or received by us.
    pub bytes: u64,
    pub retransmits: u64,
    /// The congestion window at the interval's end, in bytes.
    pub cwnd: u64,
    pub rtt: Duration,
}

impl Progress {
    /// All that a stream has done so far.
    pub(super) fn of(info: &Info) -> Progress {
        Progress {
            bytes: info.bytes_acked.saturating_sub(COOKIE_LENGTH as u64) + info.bytes_received,
            retransmits: info.retrans,
            cwnd: (info.cwnd.0 * f64::from(info.mss)) as u64,
            rtt: info.rtt,
        }
    }
}

/// A stretch of the test, timed from its start.
#[derive(Clone, Debug)]
pub(crate) struct Interval {
    pub start: Duration,
    pub end: Duration,
    pub streams: Vec<Progress>,
}

/// Cuts the streams' running totals into intervals.
#[derive(Debug)]
pub(super) struct Meter {
    pub started: Instant,
    /// The end of the last interval, and the totals then.
    elapsed: Duration,
    totals: Vec<Progress>,
}

impl Meter {
    pub fn new(started: Instant, streams: usize) -> Meter {
        Meter {
            started,
            elapsed: Duration::ZERO,
            totals: vec![Progress::default(); streams],
        }
    }

    /// When the present interval began.
    pub fn last_cut(&self) -> Instant {
        self.started + self.elapsed
    }

    /// When the present interval ends.
    pub fn due(&self) -> Instant {
        self.started + Duration::from_secs(self.elapsed.as_secs()) + PERIOD
    }

    /// Ends the present interval.
    pub fn cut(&mut self, totals: Vec<Progress>, now: Instant) -> Interval {
        let gain = |(after, before): (&Progress, &Progress)| Progress {
            bytes: after.bytes - before.bytes,
            retransmits: after.retransmits - before.retransmits,
            ..*after
        };
        let interval = Interval {
            start: self.elapsed,
            end: now - self.started,
            streams: totals.iter().zip(&self.totals).map(gain).collect(),
        };
        (self.elapsed, self.totals) = (interval.end, totals);
        interval
    }
}
