//! The names by which an application knows its connections and listeners.

/// Names a connection until [`Stack::close`](crate::Stack::close) or
/// [`Stack::abort`](crate::Stack::abort). After that it gives
/// [`Error::UnknownId`](crate::Error::UnknownId), and never another connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ConnectionId {
    pub(super) slot: u32,
    pub(super) generation: u32,
}

impl ConnectionId {
    /// A small number that no other live connection has: an index for a table of your own.
    pub fn index(self) -> usize {
        self.slot as usize
    }
}

/// Names a listener until [`Stack::close_listener`](crate::Stack::close_listener).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ListenerId(pub(super) u64);
