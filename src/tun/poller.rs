//! Sleeps until the device, the alarm, another thread or a watched descriptor needs the loop.
//!
//! All but the device are in an epoll set, and poll(2) waits for the two. In the set, the device
//! would call back into it for each packet, at the sender's cost, even while the loop is awake.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Registry, Token, Waker};

use super::clock::{Alarm, Clock};
use super::sys;
use crate::units::Instant;

const ALARM: Token = Token(0);
const WAKER: Token = Token(1);
/// The token of the watched descriptor whose key is 0.
const FIRST_WATCHED: usize = 2;

/// Wakes an [`EventLoop`](super::EventLoop) and gives it descriptors to watch, from any thread.
#[derive(Clone, Debug)]
pub struct Handle(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    registry: Registry,
    waker: Waker,
    has_watched: AtomicBool,
}

impl Handle {
    /// Makes the loop's present or next wait return.
    pub fn wake(&self) -> io::Result<()> {
        self.0.waker.wake()
    }

    /// Has the loop report, under `key`, each time that `fd` becomes readable or writable.
    ///
    /// Reports are edge-triggered: another comes only after an operation has hit `WouldBlock`.
    /// Closing the descriptor ends them.
    pub fn watch(&self, fd: BorrowedFd<'_>, key: usize) -> io::Result<()> {
        let token = key.checked_add(FIRST_WATCHED);
        let token = Token(token.ok_or(io::ErrorKind::InvalidInput)?);
        let interest = Interest::READABLE | Interest::WRITABLE;
        self.0.has_watched.store(true, Ordering::Relaxed);
        (self.0.registry).register(&mut SourceFd(&fd.as_raw_fd()), token, interest)
    }

    /// Ends the reports for a descriptor that stays open.
    pub fn unwatch(&self, fd: BorrowedFd<'_>) -> io::Result<()> {
        self.0.registry.deregister(&mut SourceFd(&fd.as_raw_fd()))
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

/// What polling has told us, remembered until it is used up.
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
    pub fn new(clock: Clock) -> io::Result<Poller> {
        let poll = Poll::new()?;
        let alarm = Alarm::new(clock)?;
        let registry = poll.registry().try_clone()?;
        let source = &mut SourceFd(&alarm.as_fd().as_raw_fd());
        registry.register(source, ALARM, Interest::READABLE)?;
        let shared = Shared {
            waker: Waker::new(&registry, WAKER)?,
            registry,
            has_watched: AtomicBool::new(false),
        };
        Ok(Poller {
            poll,
            events: Events::with_capacity(256),
            alarm,
            handle: Handle(Arc::new(shared)),
            device_readable: true,
            device_deleted: false,
            watched: Vec::new(),
        })
    }

    /// Whether a glance could tell a loop that is awake anything new.
    pub fn may_have_news(&self) -> bool {
        !self.device_readable || self.handle.0.has_watched.load(Ordering::Relaxed)
    }

    /// Sleeps until something happens, or `deadline` comes.
    pub fn sleep(
        &mut self,
        device: BorrowedFd,
        deadline: Option<Instant>,
        now: Instant,
    ) -> io::Result<()> {
        if let Some(deadline) = deadline {
            self.alarm.ring_by(deadline, now)?;
        }
        self.poll(device, sys::FOR_EVER)
    }

    /// Learns what has happened, without sleeping.
    pub fn glance(&mut self, device: BorrowedFd) -> io::Result<()> {
        self.poll(device, 0)
    }

    fn poll(&mut self, device: BorrowedFd, timeout: libc::c_int) -> io::Result<()> {
        let [device, others] = sys::poll([device.as_raw_fd(), self.poll.as_raw_fd()], timeout)?;
        self.device_readable |= device != 0;
        self.device_deleted |= device & libc::POLLERR != 0;
        if others == 0 { Ok(()) } else { self.collect() }
    }

    fn collect(&mut self) -> io::Result<()> {
        match self.poll.poll(&mut self.events, Some(Duration::ZERO)) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            result => result?,
        }
        for event in &self.events {
            match event.token() {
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
