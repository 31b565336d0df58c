//! Whether a reduction was needless: every retransmission that followed it must prove to be a
//! duplicate, by DSACK (RFC 3708) or by timestamps (RFC 3522).

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use super::ack::Ack;
use crate::event::Reason;
use crate::units::{Instant, Position};

/// The evidence on one episode of reductions. It outlives the episode, as DSACKs come late.
#[derive(Debug, Default)]
pub(super) struct Undo {
    /// The retransmissions not yet shown to be needless: start and end.
    unexplained: BTreeMap<Position, Position>,
    /// What explained the latest of the others.
    explained_by: Option<Reason>,
    /// Something was resent twice, so DSACKs are ambiguous (RFC 3708 §3, A.3).
    ambiguous: bool,
    eifel: Eifel,
    /// If the episode began with a timeout.
    pub timeout: Option<BeforeTimeout>,
}

/// RFC 4015 §3.1, step 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct BeforeTimeout {
    pub flight_size: u64,
    /// SRTT and RTTVAR.
    pub rtt: (Duration, Duration),
    /// Data from here on was first sent after the timeout.
    pub nxt: Position,
}

/// RFC 3522 §3.2.
#[derive(Clone, Copy, Debug, Default)]
enum Eifel {
    #[default]
    NothingResent,
    /// RetransmitTS, and the end of that retransmission.
    Waiting(Instant, Position),
    Done,
}

impl Undo {
    pub fn after_timeout(before: BeforeTimeout) -> Undo {
        Undo {
            timeout: Some(before),
            ..Undo::default()
        }
    }

    /// Notes a retransmission. Past `limit` of them, DSACKs are no longer followed.
    pub fn on_resent(&mut self, range: Range<Position>, again: bool, limit: usize, now: Instant) {
        if let Eifel::NothingResent = self.eifel {
            self.eifel = Eifel::Waiting(now, range.end);
        }
        let repeated = again
            && self
                .unexplained
                .range(..range.end)
                .next_back()
                .is_some_and(|(_, &end)| end > range.start);
        self.ambiguous |= repeated || self.unexplained.len() >= limit;
        if !self.ambiguous {
            self.unexplained.insert(range.start, range.end);
        }
    }

    /// Takes `range` off the front of the retransmissions that remain to be explained. None is
    /// ever split, so no stream of reports can add to their number.
    fn explain(&mut self, range: &Range<Position>, reason: Reason) {
        while let Some((&start, &end)) = self.unexplained.range(range.clone()).next() {
            self.unexplained.remove(&start);
            self.explained_by = Some(reason);
            if end > range.end {
                self.unexplained.insert(range.end, end);
            }
        }
    }

    /// RFC 3708 §3. A DSACK for data that we did not resend shows that the network duplicates.
    /// Step A.4 would then give up for good; ignoring that one report keeps undo working.
    pub fn on_dsack(&mut self, dsack: &Range<Position>) {
        self.explain(dsack, Reason::Dsack);
    }

    /// Step A.1: a whole window of ACKs was lost, so the reduction stands.
    pub fn distrust(&mut self) {
        self.ambiguous = true;
    }

    /// RFC 3522 §3.2, steps 3 to 6, for an ACK of new data. Says whether it was the original that
    /// arrived, if this ACK is the one to tell.
    pub fn eifel(&mut self, ack: &Ack, acks_all: bool, peer_sends_dsack: bool) -> Option<bool> {
        let Eifel::Waiting(retransmit_ts, end) = self.eifel else {
            return None;
        };
        self.eifel = Eifel::Done;
        let spurious =
            ack.predates(retransmit_ts)? && ack.dsack.is_none() && (peer_sends_dsack || !acks_all);
        if spurious && ack.number >= end {
            self.explain(&(0..ack.number), Reason::Eifel);
        }
        Some(spurious)
    }

    /// Why the episode was needless, if every retransmission is explained (RFC 3708 §3, B.1).
    pub fn verdict(&self, anything_lost: bool) -> Option<Reason> {
        match self.eifel {
            Eifel::NothingResent => (!anything_lost).then_some(Reason::NothingResent),
            _ => self
                .explained_by
                .filter(|_| !self.ambiguous && self.unexplained.is_empty()),
        }
    }
}

#[cfg(test)]
mod tests;
