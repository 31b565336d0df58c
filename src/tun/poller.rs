//! Sleeps until the device, the alarm, another thread or a watched descriptor needs the loop.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::sync::Arc;
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Registry, Token, Waker};

use super::clock::{Alarm, Clock};
use crate::units::Instant;

const DEVICE: Token = Token(0);
const ALARM: Token = Token(1);
const WAKER: Token = Token(2);
/// The token of the watched descriptor whose key is 0.
const FIRST_WATCHED: usize = 3;

/// Wakes an [`EventLoop`](super::EventLoop) and gives it descriptors to watch, from any thread.
#[derive(Clone, Debug)]
pub struct Handle(Arc<(Registry, Waker)>);

impl Handle {
    /// Makes the loop's present or next wait return.
    pub fn wake(&self) -> io::Result<()> {
        self.0.1.wake()
    }

    /// Has the loop report, under `key`, each time that `fd` becomes readable or writable.
    ///
    /// Reports are edge-triggered: another comes only after an operation has hit `WouldBlock`.
    /// Closing the descriptor ends them.
    pub fn watch(&self, fd: BorrowedFd<'_>, key: usize) -> io::Result<()> {
        let token = key.checked_add(FIRST_WATCHED);
        let token = Token(token.ok_or(io::ErrorKind::InvalidInput)?);
        let interest = Interest::READABLE | Interest::WRITABLE;
        (self.0.0).register(&mut SourceFd(&fd.as_raw_fd()), token, interest)
    }

    /// Ends the reports for a descriptor that stays open.
    pub fn unwatch(&self, fd: BorrowedFd<'_>) -> io::Result<()> {
        self.0.0.deregister(&mut SourceFd(&fd.as_raw_fd()))
    }
}

/// A change in a descriptor given to [`Handle::watch`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Readiness {
    /// The key that it is watched under.
    pub key: usize,
    /// A read would give data, the end of the stream, or an error.
    pub readable: bool,
    /// A write would succeed, or give an error.
    pub writable: bool,
}

/// What edge-triggered polling has told us, remembered until it is used up.
#[derive(Debug)]
pub(super) struct Poller {
    poll: Poll,
    events: Events,
    alarm: Alarm,
    pub handle: Handle,
    /// Cleared only by a read that finds nothing.
    pub device_readable: bool,
    pub device_deleted: bool,
    pub watched: Vec<Readiness>,
}

impl Poller {
    pub fn new(device: BorrowedFd, clock: Clock) -> io::Result<Poller> {
        let poll = Poll::new()?;
        let alarm = Alarm::new(clock)?;
        let registry = poll.registry().try_clone()?;
        for (fd, token) in [(device, DEVICE), (alarm.as_fd(), ALARM)] {
            registry.register(&mut SourceFd(&fd.as_raw_fd()), token, Interest::READABLE)?;
        }
        let waker = Waker::new(&registry, WAKER)?;
        Ok(Poller {
            poll,
            events: Events::with_capacity(256),
            alarm,
            handle: Handle(Arc::new((registry, waker))),
            device_readable: true,
            device_deleted: false,
            watched: Vec::new(),
        })
    }

    /// Sleeps until something happens, or `deadline` comes.
    pub fn sleep(&mut self, deadline: Option<Instant>, now: Instant) -> io::Result<()> {
        if let Some(deadline) = deadline {
            self.alarm.ring_by(deadline, now)?;
        }
        self.collect(None)
    }

    /// Learns what has happened, without sleeping.
    pub fn glance(&mut self) -> io::Result<()> {
        self.collect(Some(Duration::ZERO))
    }

    fn collect(&mut self, timeout: Option<Duration>) -> io::Result<()> {
        match self.poll.poll(&mut self.events, timeout) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            result => result?,
        }
        for event in &self.events {
            match event.token() {
                DEVICE => {
                    self.device_readable = true;
                    self.device_deleted |= event.is_error();
                }
                ALARM => self.alarm.rang(),
                WAKER => {}
                Token(token) => self.watched.push(Readiness {
                    key: token - FIRST_WATCHED,
                    readable: event.is_readable() || event.is_read_closed() || event.is_error(),
                    writable: event.is_writable() || event.is_write_closed() || event.is_error(),
                }),
            }
        }
        Ok(())
    }
}
