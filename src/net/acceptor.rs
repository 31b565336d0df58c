//! One of the stack's listeners, under both kinds of `TcpListener`.

use std::sync::Arc;
use std::{fmt, io};

use super::lease::Lease;
use super::socket::Socket;
use super::state::State;
use super::ticket::Ticket;
use super::waiters::Topic;
use crate::stack::{Listen, ListenerId};

/// Dropping it stops listening.
pub(super) struct Acceptor {
    lease: Arc<Lease>,
    id: ListenerId,
    pub port: u16,
}

impl Acceptor {
    pub fn bind(lease: &Arc<Lease>, listen: Listen) -> io::Result<Acceptor> {
        lease.shared.call(|state| {
            state.link.check()?;
            let id = state.stack.listen(listen)?;
            Ok(Acceptor {
                port: state.stack.listener_port(id)?,
                lease: Arc::clone(lease),
                id,
            })
        })
    }

    pub fn ticket(&self) -> Ticket {
        self.lease.ticket(Topic::Acceptable(self.id))
    }

    pub fn try_accept(&self, state: &mut State) -> io::Result<Socket> {
        let id = state.stack.accept(self.id)?;
        Socket::new(&self.lease, &state.stack, id)
    }
}

impl Drop for Acceptor {
    fn drop(&mut self) {
        let shared = &self.lease.shared;
        shared.call(|state| state.stack.close_listener(self.id));
    }
}

impl fmt::Debug for Acceptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "port {}", self.port)
    }
}
