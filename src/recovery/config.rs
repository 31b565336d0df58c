//! Which mechanisms find and repair loss.

use std::time::Duration;

/// The loss-recovery mechanisms, each of which can be studied alone. All are on by default.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RecoveryConfig {
    /// Find loss by time (RFC 8985 §6). Without it, RFC 6675 counts SACKed segments.
    pub rack: bool,
    /// Probe for a lost tail (RFC 8985 §7). It needs `rack`.
    pub tail_probe: bool,
    /// Spread a reduction over a round trip (RFC 9937).
    pub prr: bool,
    /// Send new data on the first two duplicate ACKs (RFC 3042).
    pub limited_transmit: bool,
    /// Recognise a spurious timeout from the ACKs that follow it (RFC 5682).
    pub frto: bool,
    /// Recognise a spurious retransmission from timestamps (RFC 3522).
    pub eifel: bool,
    /// Recognise a spurious retransmission from DSACK (RFC 3708).
    pub dsack_undo: bool,
    /// Resend SACKed data promptly once the peer shows that it discarded it (RFC 2018 §8).
    /// Without it, that waits for a timeout.
    pub reneging: bool,
    /// The least that the retransmission timeout exceeds the round trip by: 200 ms, as in Linux.
    pub min_rto: Duration,
}

impl Default for RecoveryConfig {
    fn default() -> RecoveryConfig {
        RecoveryConfig {
            rack: true,
            tail_probe: true,
            prr: true,
            limited_transmit: true,
            frto: true,
            eifel: true,
            dsack_undo: true,
            reneging: true,
            min_rto: Duration::from_millis(200),
        }
    }
}
