//! The settings of the services, and why they can fail to start.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

/// What the services offer, and how much they put up with.
#[derive(Clone, Debug)]
pub(crate) struct ServiceOptions {
    /// The directory whose files HTTP serves.
    pub root: Option<PathBuf>,
    /// Bytes in a request's head, in one chunk's size line, and in a body's trailers.
    pub http_head_limit: usize,
    /// Bytes in one JSON message from an iperf3 client.
    pub iperf_json_limit: usize,
    /// How long an HTTP or iperf client may go without sending or acknowledging any data.
    pub idle_timeout: Duration,
}

impl Default for ServiceOptions {
    fn default() -> ServiceOptions {
        ServiceOptions {
            root: None,
            http_head_limit: 64 << 10,
            iperf_json_limit: 1 << 20,
            idle_timeout: Duration::from_secs(120),
        }
    }
}

/// Why the services could not start.
#[derive(Debug, thiserror::Error)]
pub(crate) enum StartError {
    #[error("cannot listen on port {port}: {cause}")]
    Listen { port: u16, cause: crate::Error },
    #[error("cannot serve files from {path:?}: {cause}; give --root a directory that you can read")]
    Root { path: PathBuf, cause: io::Error },
    #[error(
        "cannot serve files: openat2 is missing or forbidden; use Linux 5.6 or later, or leave out --root"
    )]
    NoOpenat2,
    #[error("{0} is zero, which would refuse every client; raise it")]
    ZeroLimit(&'static str),
}

impl ServiceOptions {
    /// Fails for a limit that no client could meet.
    pub(super) fn check(&self) -> Result<(), StartError> {
        let limits = [
            (self.http_head_limit == 0, "the limit on HTTP heads"),
            (self.iperf_json_limit == 0, "the limit on iperf3's JSON"),
            (self.idle_timeout.is_zero(), "the idle timeout"),
        ];
        match limits.into_iter().find(|&(zero, _)| zero) {
            Some((_, name)) => Err(StartError::ZeroLimit(name)),
            None => Ok(()),
        }
    }
}
