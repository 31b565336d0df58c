//! A connection that the application has yet to accept or refuse.

use std::net::SocketAddr;
use std::sync::Arc;

use super::socket::Socket;

/// A connection to accept, as a stream of type `S`, or to refuse. Dropping it refuses it.
///
/// From a listener that [holds](crate::Listen::hold) connections, its SYN is unanswered, so a
/// refusal fails the peer's `connect`. From any other, the handshake is over and a refusal is a reset.
#[derive(Debug)]
pub struct Request<S> {
    socket: Arc<Socket>,
    into_stream: fn(Arc<Socket>) -> S,
    accepted: bool,
}

impl<S> Request<S> {
    pub(super) fn new(socket: Socket, into_stream: fn(Arc<Socket>) -> S) -> Request<S> {
        Request {
            socket: Arc::new(socket),
            into_stream,
            accepted: false,
        }
    }

    /// Where the peer is connecting to.
    pub fn destination(&self) -> SocketAddr {
        self.socket.local
    }

    /// Where the peer is connecting from.
    pub fn source(&self) -> SocketAddr {
        self.socket.peer
    }

    /// Answers the peer, without waiting. If it has given up, the stream's first use says so.
    pub fn accept(mut self) -> S {
        self.accepted = true;
        // The connection keeps its error, for a read or a write to report.
        let _ = self.socket.call(|stack, id| stack.admit(id));
        (self.into_stream)(Arc::clone(&self.socket))
    }

    /// Sends the peer a reset.
    pub fn refuse(self) {}
}

impl<S> Drop for Request<S> {
    fn drop(&mut self) {
        if !self.accepted {
            self.socket.abort();
        }
    }
}
