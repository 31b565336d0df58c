//! How a client's test can end.

use std::io;

use super::json::Results;
use crate::Error;

/// Why a test did not run to its end.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{0}; check that `iperf3 -s` listens there, and the port (-p)")]
    Connect(Error),
    #[error(transparent)]
    Connection(#[from] Error),
    #[error("a data connection failed: {0}")]
    Stream(Error),
    #[error("the server is busy with another test; try again later")]
    Busy,
    #[error("the server ended the test early; see its output")]
    Terminated,
    #[error("the server reports iperf3's error {code}{}; see its output", os_error(*errno))]
    Server { code: i32, errno: i32 },
    #[error("the answer is not iperf3's ({0}); check the port (-p)")]
    Protocol(String),
    #[error("the server has gone silent; check the port (-p), or raise --idle-timeout")]
    Silent,
}

fn os_error(errno: i32) -> String {
    match errno {
        0 => String::new(),
        _ => format!(", {}", io::Error::from_raw_os_error(errno)),
    }
}

/// What the two ends measured.
#[derive(Debug)]
pub(crate) struct Measured {
    pub ours: Results,
    pub theirs: Results,
}
