//! Tells what the kernel decided from the difference between two readings of `TCP_INFO`.
//!
//! `ssthresh` is the witness: it changes only at a reduction, a timeout, an undo or HyStart's exit.

use super::tcp_info::{Phase, TcpInfo};
use crate::event::Reason;
use crate::trace::record::{Change, Kind, Window};

#[derive(Debug)]
pub(super) struct Inference {
    last: TcpInfo,
    /// `total_retrans` before the latest reduction or timeout.
    resent_before: u32,
}

impl Inference {
    pub fn new(first: TcpInfo) -> Inference {
        Inference {
            last: first,
            resent_before: first.total_retrans,
        }
    }

    /// What happened since the last reading, if anything did.
    pub fn next(&mut self, new: TcpInfo) -> Option<Kind> {
        let old = std::mem::replace(&mut self.last, new);
        let change = |reason: Reason, after: Window| Change {
            reason: reason.name().into(),
            rfc: reason.section().into(),
            before: old.window(),
            after,
        };
        if has_timed_out(&old, &new) {
            self.resent_before = old.total_retrans;
            let change = change(Reason::Timeout, new.window());
            let rto = old.rto.as_micros() as f64 / 1e6;
            Some(Kind::Timeout { change, rto })
        } else if let Some(reason) = reduction(&old, &new) {
            self.resent_before = old.total_retrans;
            // As in our own traces, the window after is the one that PRR is heading for.
            let ssthresh = new.window().ssthresh;
            let cwnd = ssthresh.unwrap_or(new.cwnd.into());
            Some(Kind::Reduction(change(reason, Window { cwnd, ssthresh })))
        } else if new.ssthresh > old.ssthresh {
            Some(Kind::Undo(change(
                self.undo_reason(&old, &new),
                new.window(),
            )))
        } else if new.ssthresh < old.ssthresh {
            // Which of HyStart's two signals it was does not show.
            let mut change = change(Reason::HybridDelay, new.window());
            change.reason = "hybrid".into();
            Some(Kind::SlowStartExit(change))
        } else {
            None
        }
    }

    fn undo_reason(&self, old: &TcpInfo, new: &TcpInfo) -> Reason {
        if old.total_retrans == self.resent_before {
            Reason::NothingResent
        } else if new.dsack_dups > old.dsack_dups {
            Reason::Dsack
        } else if new.has_timestamps {
            Reason::Eifel
        } else if old.phase == Phase::Loss {
            Reason::Frto
        } else {
            Reason::Dsack
        }
    }
}

fn has_timed_out(old: &TcpInfo, new: &TcpInfo) -> bool {
    new.phase == Phase::Loss && (old.phase != Phase::Loss || new.retransmits > old.retransmits)
}

fn reduction(old: &TcpInfo, new: &TcpInfo) -> Option<Reason> {
    // One reduction can follow another with no reading in between.
    let fell = new.ssthresh < old.ssthresh;
    let began = matches!(old.phase, Phase::Open | Phase::Loss) || fell;
    match new.phase {
        Phase::Cwr if began => Some(Reason::EcnEcho),
        Phase::Recovery if began => Some(Reason::Rack),
        // This one begins and ends within an ACK. HyStart never goes below the window.
        Phase::Open if new.ssthresh != old.ssthresh && new.ssthresh.max(new.cwnd) < old.cwnd => {
            Some(Reason::TailProbeRepair)
        }
        _ => None,
    }
}
