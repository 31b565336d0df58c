//! The interface of the core. The bodies follow in the next commits.
#![allow(unused_variables, missing_docs)]

mod application;

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

pub use application::Application;
use bytes::Bytes;

use crate::congestion::Algorithm;
use crate::event::{Event, Info, State};
use crate::{Config, Error, Instant, Offload};

/// Names a connection until `close` or `abort`. Stale ids give `Error::UnknownId`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ConnectionId(u32, u32);

impl ConnectionId {
    /// A small number, unique among live connections: an index for the caller's own table.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ListenerId(u32);

/// What a listener takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Listen;

impl Listen {
    /// `port` on each of the stack's addresses. Port 0 picks a free one.
    pub fn port(port: u16) -> Listen {
        todo!()
    }
    /// One address and port.
    pub fn address(address: SocketAddr) -> Listen {
        todo!()
    }
    /// Every port of every address, the stack's or not, as a transparent proxy does.
    pub fn everything() -> Listen {
        todo!()
    }
    /// `accept` yields each SYN unanswered: `admit` answers it, `abort` refuses it.
    pub fn hold(self) -> Listen {
        todo!()
    }
}

/// Edge-triggered: something changed. Work until `WouldBlock` (or remember that you did not).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ready {
    /// `accept` has something.
    Listener(ListenerId),
    /// It connected, has data, EOF or an error to read, has room to write again, or had its FIN
    /// acknowledged. A connection just accepted is not reported for what it already holds.
    Connection(ConnectionId),
}

/// What became of a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Received {
    /// The stack used it, or dropped and counted it.
    Consumed,
    /// It is not for the stack (UDP, say, or another host's). It is the caller's to handle.
    Foreign,
}

/// One IP packet to send: headers, then payload borrowed from the send queue.
#[derive(Debug)]
pub struct Transmit<'a>(&'a [u8]);

impl<'a> Transmit<'a> {
    /// The IP and TCP headers (or a whole ICMP message).
    pub fn header(&self) -> &'a [u8] {
        todo!()
    }
    /// The payload in pieces: at most `Transmit::MAX_PIECES`, and usually one or two.
    pub fn payload(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        std::iter::once(self.0)
    }
    pub const MAX_PIECES: usize = 64;
    /// The whole packet's length.
    pub fn size(&self) -> usize {
        todo!()
    }
    pub fn offload(&self) -> Offload {
        todo!()
    }
    /// Appends the whole packet.
    pub fn write_to(&self, buffer: &mut Vec<u8>) {
        todo!()
    }
}

/// Counts of packets, and of each kind of drop or refusal.
#[derive(Clone, Debug, Default)]
pub struct Counters;

impl Counters {
    /// Each counter's snake_case name and value.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, u64)> {
        std::iter::empty()
    }
}

/// A driver's turn: `receive` each packet, `handle_timers`, `Application::poll`, drain
/// `poll_transmit`, drain `poll_event`, sleep until `next_deadline`.
#[derive(Debug)]
pub struct Stack;

impl Stack {
    pub fn new(config: Config, seed: u128) -> Result<Stack, Error> {
        todo!()
    }
    pub fn config(&self) -> &Config {
        todo!()
    }
    /// Turns large packets off (or on) from now on.
    pub fn set_offload(&mut self, offload: bool) {
        todo!()
    }
    pub fn receive(&mut self, packet: &[u8], offload: Offload, now: Instant) -> Received {
        todo!()
    }
    /// Whether an ACK that must not be merged with later ones (a duplicate ACK, say) is waiting:
    /// if so, drain `poll_transmit` before the next `receive`. Otherwise reads may be batched.
    pub fn has_urgent_transmit(&self) -> bool {
        todo!()
    }
    pub fn handle_timers(&mut self, now: Instant) {
        todo!()
    }
    pub fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        todo!()
    }
    /// Valid once `poll_transmit` has returned `None`. It may be early, and is never late.
    pub fn next_deadline(&self) -> Option<Instant> {
        todo!()
    }
    pub fn poll_ready(&mut self) -> Option<Ready> {
        todo!()
    }
    pub fn poll_event(&mut self) -> Option<Event> {
        todo!()
    }
    pub fn counters(&self) -> &Counters {
        todo!()
    }
    /// Resets every connection (the RSTs come from `poll_transmit`, with `Closed` events).
    pub fn abort_all(&mut self) {
        todo!()
    }
    /// Connections in any state, TIME-WAIT included.
    pub fn connection_count(&self) -> usize {
        todo!()
    }
    /// A snapshot of every connection, closed by the application or not.
    pub fn infos(&self) -> impl Iterator<Item = Info> {
        std::iter::empty()
    }

    pub fn listen(&mut self, listen: Listen) -> Result<ListenerId, Error> {
        todo!()
    }
    pub fn listener_port(&self, id: ListenerId) -> Result<u16, Error> {
        todo!()
    }
    pub fn close_listener(&mut self, id: ListenerId) {
        todo!()
    }
    /// `Err(WouldBlock)` when none waits.
    pub fn accept(&mut self, id: ListenerId) -> Result<ConnectionId, Error> {
        todo!()
    }
    pub fn admit(&mut self, id: ConnectionId) -> Result<(), Error> {
        todo!()
    }
    /// Starts a handshake. Writes may be queued at once.
    pub fn connect(&mut self, peer: SocketAddr) -> Result<ConnectionId, Error> {
        todo!()
    }
    /// Port 0 picks a free one.
    pub fn connect_from(
        &mut self,
        local: SocketAddr,
        peer: SocketAddr,
    ) -> Result<ConnectionId, Error> {
        todo!()
    }
    /// `Ok` once the handshake has completed, `WouldBlock` until then, or why the connection failed.
    pub fn status(&self, id: ConnectionId) -> Result<(), Error> {
        todo!()
    }
    /// Copies as much as fits. `Err(WouldBlock)` if nothing does.
    pub fn write(&mut self, id: ConnectionId, data: &[u8]) -> Result<usize, Error> {
        todo!()
    }
    /// Takes as much as fits off the front of `data`, without copying.
    pub fn write_bytes(&mut self, id: ConnectionId, data: &mut Bytes) -> Result<usize, Error> {
        todo!()
    }
    /// How much a write would take now. `Err(WouldBlock)` (and a later `Ready`) instead of zero.
    pub fn write_capacity(&mut self, id: ConnectionId) -> Result<usize, Error> {
        todo!()
    }
    /// `Ok(0)` is the end of the stream.
    pub fn read(&mut self, id: ConnectionId, buffer: &mut [u8]) -> Result<usize, Error> {
        todo!()
    }
    /// The next piece of received data, without copying. Empty at the end of the stream.
    pub fn peek(&self, id: ConnectionId) -> Result<&[u8], Error> {
        todo!()
    }
    /// Discards up to `count` received bytes, and says how many.
    pub fn consume(&mut self, id: ConnectionId, count: usize) -> Result<usize, Error> {
        todo!()
    }
    /// Takes the next piece of received data, without copying. Empty at the end of the stream.
    pub fn read_bytes(&mut self, id: ConnectionId) -> Result<Bytes, Error> {
        todo!()
    }
    /// Half-close: what was written, then a FIN.
    pub fn shutdown(&mut self, id: ConnectionId) -> Result<(), Error> {
        todo!()
    }
    /// Gives up the id. What was written is delivered, then a FIN. Unread data, or data that
    /// arrives later, causes a reset once what was written has been acknowledged.
    /// Every id must be given up by `close` or `abort`, even after an error.
    pub fn close(&mut self, id: ConnectionId) {
        todo!()
    }
    /// Gives up the id and resets the connection.
    pub fn abort(&mut self, id: ConnectionId) {
        todo!()
    }
    pub fn state(&self, id: ConnectionId) -> Result<State, Error> {
        todo!()
    }
    pub fn local_addr(&self, id: ConnectionId) -> Result<SocketAddr, Error> {
        todo!()
    }
    pub fn peer_addr(&self, id: ConnectionId) -> Result<SocketAddr, Error> {
        todo!()
    }
    pub fn info(&self, id: ConnectionId) -> Result<Info, Error> {
        todo!()
    }
    pub fn set_nodelay(&mut self, id: ConnectionId, nodelay: bool) -> Result<(), Error> {
        todo!()
    }
    /// Probes after this much silence.
    pub fn set_keepalive(&mut self, id: ConnectionId, idle: Option<Duration>) -> Result<(), Error> {
        todo!()
    }
    /// Changes the controller; best before data is sent.
    pub fn set_controller(&mut self, id: ConnectionId, algorithm: &Algorithm) -> Result<(), Error> {
        todo!()
    }
    #[doc(hidden)]
    pub fn unused(_: IpAddr) {}
}
