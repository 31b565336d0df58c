//! One data connection of an iperf3 test, at either end.

use std::time::Duration;

use super::json::StreamResult;
use crate::services::context::Context;
use crate::services::pattern::Payload;
use crate::{ConnectionId, Instant};

/// The stack's counts for a connection at one moment.
#[derive(Clone, Copy, Debug, Default)]
struct Counts {
    /// Bytes sent for the first time. Those still in the send buffer would inflate the rate.
    sent: u64,
    received: u64,
    retransmits: u64,
}

#[derive(Debug)]
pub(super) struct Stream {
    pub id: ConnectionId,
    pub joined: Instant,
    /// What is left to send, while the test runs and we are the sender.
    pub payload: Option<Payload>,
    baseline: Counts,
}

impl Stream {
    pub fn new(id: ConnectionId, joined: Instant) -> Stream {
        Stream {
            id,
            joined,
            payload: None,
            baseline: Counts::default(),
        }
    }

    /// A stream that ends or fails keeps its id and its counts: only the client ends a test.
    pub fn poll(&mut self, cx: &mut Context) {
        let _ = cx.discard(self.id);
        if let Some(payload) = &mut self.payload {
            let _ = payload.send(cx, self.id);
        }
    }

    /// Leaves everything so far out of the result.
    pub fn restart_counts(&mut self, cx: &Context) {
        self.baseline = self.counts(cx);
    }

    pub fn result(&self, cx: &Context, id: usize, sender: bool, elapsed: Duration) -> StreamResult {
        let (now, then) = (self.counts(cx), self.baseline);
        let (bytes, retransmits) = if sender {
            (
                now.sent.saturating_sub(then.sent),
                (now.retransmits - then.retransmits) as i64,
            )
        } else {
            (now.received - then.received, -1)
        };
        StreamResult {
            id,
            bytes,
            retransmits,
            end_time: elapsed.as_secs_f64(),
            ..StreamResult::default()
        }
    }

    fn counts(&self, cx: &Context) -> Counts {
        cx.stack.info(self.id).map_or(self.baseline, |info| Counts {
            sent: info.bytes_sent.saturating_sub(info.bytes_retrans),
            received: info.bytes_received,
            retransmits: info.retrans,
        })
    }
}
