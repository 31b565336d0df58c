//! When each connection next wants attention, earliest first.

use std::collections::{BTreeSet, HashMap};

use crate::{ConnectionId, Instant};

/// At most one alarm for each connection. A connection without one costs nothing.
#[derive(Debug, Default)]
pub(super) struct Alarms {
    queue: BTreeSet<(Instant, ConnectionId)>,
    times: HashMap<ConnectionId, Instant>,
}

impl Alarms {
    /// Rings for `id` no later than `at`. Whoever is woken early sets the alarm again.
    pub fn ring_by(&mut self, id: ConnectionId, at: Instant) {
        if self.times.get(&id).is_none_or(|&set| at < set) {
            self.cancel(id);
            self.times.insert(id, at);
            self.queue.insert((at, id));
        }
    }

    pub fn cancel(&mut self, id: ConnectionId) {
        if let Some(at) = self.times.remove(&id) {
            self.queue.remove(&(at, id));
        }
    }

    pub fn next(&self) -> Option<Instant> {
        self.queue.first().map(|&(at, _)| at)
    }

    /// Takes one alarm that is due.
    pub fn pop(&mut self, now: Instant) -> Option<ConnectionId> {
        let &(_, id) = self.queue.first().filter(|&&(at, _)| at <= now)?;
        self.cancel(id);
        Some(id)
    }
}
