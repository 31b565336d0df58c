//! Sleeps until the device, the alarm, another thread or a watched descriptor needs the loop.
//!
//! It waits in poll(2), with an epoll set for what a [`Handle`] adds. In that set the device would
//! call back for each packet, at the sender's cost, even while the loop is awake.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Registry, Token, Waker};

use super::clock::{Alarm, Clock};
use super::sys;
use crate::units::Instant;

const WAKER: Token = Token(0);
/// The token of the watched descriptor whose key is 0.
const FIRST_WATCHED: usize = 1;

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

/// What polling has told us, remembered until it is used up.
#[derive(Debug)]
pub(super) struct Poller {
    poll: Poll,
    events: Events,
    alarm: Alarm,
    handle: Handle,
    /// Until the handle is given out, nothing can happen in the epoll set.
    shared: AtomicBool,
    /// Cleared only by a read that finds nothing.
    pub device_readable: bool,
    pub device_deleted: bool,
    pub watched: Vec<Readiness>,
}

impl Poller {
    pub fn new(clock: Clock) -> io::Result<Poller> {
        let poll = Poll::new()?;
        let registry = poll.registry().try_clone()?;
        let waker = Waker::new(&registry, WAKER)?;
        Ok(Poller {
            poll,
            events: Events::with_capacity(256),
            alarm: Alarm::new(clock)?,
            handle: Handle(Arc::new((registry, waker))),
            shared: AtomicBool::new(false),
            device_readable: true,
            device_deleted: false,
            watched: Vec::new(),
        })
    }

    pub fn handle(&self) -> Handle {
        self.shared.store(true, Ordering::Relaxed);
        self.handle.clone()
    }

    /// Whether a glance could tell a loop that is awake anything new.
    pub fn may_have_news(&mut self) -> bool {
        !self.device_readable || *self.shared.get_mut()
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
        let others = self.shared.get_mut().then(|| self.poll.as_raw_fd());
        let fds = [Some(device.as_raw_fd()), self.alarm.fd(), others];
        let [device, alarm, others] = sys::poll(fds, timeout)?;
        self.device_readable |= device != 0;
        self.device_deleted |= device & libc::POLLERR != 0;
        if alarm != 0 {
            self.alarm.rang();
        }
        if others == 0 { Ok(()) } else { self.collect() }
    }

    fn collect(&mut self) -> io::Result<()> {
        match self.poll.poll(&mut self.events, Some(Duration::ZERO)) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            result => result?,
        }
        for event in &self.events {
            match event.token() {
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
