//! The two applications of a scenario: one keeps the flows supplied, and the other discards.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;

use super::scenario::{FIRST_PORT, Flow, RECEIVER, SENDER, Traffic};
use crate::{Application, Bytes, ConnectionId, Error, Instant, Ready, Stack};

/// Every write borrows from these zeroes.
static PAYLOAD: [u8; 1 << 16] = [0; 1 << 16];

/// The segments that an on-off sender keeps written beyond what its window has room for.
const SPARE_SEGMENTS: f64 = 4.0;

/// What a flow does next. At one instant they happen in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Action {
    Stop,
    Start,
    Pause,
    Resume,
}

#[derive(Debug)]
pub(super) struct Source {
    flows: Vec<Flow>,
    /// By flow: its connection while it runs, or why it could not have one.
    connections: Vec<Option<Result<ConnectionId, Error>>>,
    agenda: BTreeSet<(Instant, Action, usize)>,
    bulk: BTreeSet<ConnectionId>,
    /// The on-off flows that are on.
    on: BTreeMap<usize, ConnectionId>,
}

impl Source {
    pub fn new(flows: &[Flow]) -> Source {
        let mut agenda = BTreeSet::new();
        for (index, flow) in flows.iter().enumerate() {
            agenda.insert((Instant::ZERO + flow.start, Action::Start, index));
            agenda.extend((flow.stop).map(|stop| (Instant::ZERO + stop, Action::Stop, index)));
        }
        Source {
            flows: flows.to_vec(),
            connections: vec![None; flows.len()],
            agenda,
            bulk: BTreeSet::new(),
            on: BTreeMap::new(),
        }
    }

    /// By flow: nothing before its start and after its stop.
    pub fn connections(&self) -> &[Option<Result<ConnectionId, Error>>] {
        &self.connections
    }

    fn act(&mut self, action: Action, index: usize, stack: &mut Stack, now: Instant) {
        if action == Action::Start {
            self.connections[index] = Some(self.connect(index, stack));
        }
        let Some(Ok(id)) = self.connections[index] else {
            self.connections[index].take_if(|_| action == Action::Stop);
            return;
        };
        match (action, self.flows[index].traffic) {
            (Action::Stop, _) => {
                self.connections[index] = None;
                self.bulk.remove(&id);
                self.on.remove(&index);
                stack.abort(id);
            }
            (_, Traffic::Bulk) => {
                self.bulk.insert(id);
                write(stack, id, usize::MAX);
            }
            (Action::Start | Action::Resume, Traffic::OnOff { on, .. }) => {
                self.on.insert(index, id);
                self.agenda.insert((now + on, Action::Pause, index));
            }
            (Action::Pause, Traffic::OnOff { off, .. }) => {
                self.on.remove(&index);
                self.agenda.insert((now + off, Action::Resume, index));
            }
        }
    }

    fn connect(&self, index: usize, stack: &mut Stack) -> Result<ConnectionId, Error> {
        let local = SocketAddr::new(SENDER, FIRST_PORT + index as u16);
        let id = stack.connect_from(local, RECEIVER)?;
        if let Some(algorithm) = &self.flows[index].algorithm {
            stack.set_controller(id, algorithm)?;
        }
        Ok(id)
    }
}

impl Application for Source {
    fn poll(&mut self, stack: &mut Stack, now: Instant) {
        while let Some(&(at, action, index)) = self.agenda.first()
            && at <= now
        {
            self.agenda.pop_first();
            self.act(action, index, stack, now);
        }
        while let Some(ready) = stack.poll_ready() {
            if let Ready::Connection(id) = ready
                && self.bulk.contains(&id)
            {
                write(stack, id, usize::MAX);
            }
        }
        for &id in self.on.values() {
            top_up(stack, id);
        }
    }

    #[inline]
    fn next_deadline(&self) -> Option<Instant> {
        self.agenda.first().map(|&(at, ..)| at)
    }
}

/// Writes up to `count` bytes, as far as they fit.
fn write(stack: &mut Stack, id: ConnectionId, mut count: usize) {
    while count > 0 {
        let mut data = Bytes::from_static(&PAYLOAD[..count.min(PAYLOAD.len())]);
        match stack.write_bytes(id, &mut data) {
            Ok(written) if data.is_empty() => count -= written,
            _ => return,
        }
    }
}

/// Writes little more than can be sent, since a full send buffer would drain far into the pause.
fn top_up(stack: &mut Stack, id: ConnectionId) {
    if let Ok(info) = stack.info(id) {
        let room = (info.cwnd - info.flight).0.max(0.0).ceil();
        let wanted = (room + SPARE_SEGMENTS) as u64 * u64::from(info.mss);
        write(stack, id, wanted.saturating_sub(info.notsent) as usize);
    }
}

/// Takes every connection, and discards what arrives.
#[derive(Debug)]
pub(super) struct Sink;

impl Application for Sink {
    #[inline]
    fn poll(&mut self, stack: &mut Stack, _: Instant) {
        while let Some(ready) = stack.poll_ready() {
            match ready {
                Ready::Connection(id) => discard(stack, id),
                Ready::Listener(listener) => {
                    while let Ok(id) = stack.accept(listener) {
                        discard(stack, id);
                    }
                }
            }
        }
    }
}

#[inline]
fn discard(stack: &mut Stack, id: ConnectionId) {
    match stack.consume(id, usize::MAX) {
        Ok(1..) | Err(Error::WouldBlock) => {}
        Ok(0) | Err(_) => stack.close(id),
    }
}
