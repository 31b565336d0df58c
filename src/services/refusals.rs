//! Counts each kind of refusal, and logs it without flooding the log.

use std::fmt::Display;
use std::net::SocketAddr;
use std::time::Duration;

use crate::Instant;

/// The least time between two log lines about one kind of refusal.
const QUIET: Duration = Duration::from_secs(10);

/// A reason to deny a client what it asked for. In the order of [`NAMES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    IdleTimeout,
    HttpHeadTooLarge,
    HttpBadRequest,
    HttpFileError,
    IperfBusy,
    IperfJsonTooLarge,
    IperfBadMessage,
    IperfUnsupported,
    IperfOverrun,
    ForwardUnreachable,
    ForwardNoDescriptors,
}

const NAMES: [&str; 11] = [
    "idle_timeouts",
    "http_head_too_large",
    "http_bad_requests",
    "http_file_errors",
    "iperf_busy",
    "iperf_json_too_large",
    "iperf_bad_messages",
    "iperf_unsupported",
    "iperf_overruns",
    "forward_unreachable",
    "forward_no_descriptors",
];

#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    count: u64,
    quiet_until: Instant,
}

impl Tally {
    /// Counts one, and says whether to log it.
    fn add(&mut self, now: Instant) -> bool {
        self.count += 1;
        let log = now >= self.quiet_until;
        if log {
            self.quiet_until = now + QUIET;
        }
        log
    }
}

#[derive(Debug, Default)]
pub(super) struct Refusals([Tally; NAMES.len()]);

impl Refusals {
    pub fn record(
        &mut self,
        refusal: Refusal,
        peer: Option<SocketAddr>,
        why: impl Display,
        now: Instant,
    ) {
        let tally = &mut self.0[refusal as usize];
        if tally.add(now) {
            let peer = peer.map_or("a client".to_owned(), |peer| peer.to_string());
            log::warn!(
                "{peer}: {why} ({}: {})",
                NAMES[refusal as usize],
                tally.count
            );
        }
    }

    pub fn counters(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
        NAMES.into_iter().zip(self.0.map(|tally| tally.count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_is_counted_in_full_and_logged_every_ten_seconds() {
        let mut tally = Tally::default();
        let logged: Vec<u64> = (0..25_000)
            .filter(|&ms| tally.add(Instant::ZERO + Duration::from_millis(ms)))
            .collect();
        assert_eq!(logged, [0, 10_000, 20_000]);
        assert_eq!(tally.count, 25_000);
    }
}
