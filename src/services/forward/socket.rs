//! The kernel's socket to a real server. No call on it blocks.
#![allow(unsafe_code)]

use std::io;
use std::net::SocketAddr;
use std::os::fd::AsRawFd;
use std::time::Duration;

use socket2::{Domain, Socket, TcpKeepalive, Type};

/// The silence after which each side is probed, so that a vanished peer frees its descriptor.
pub(super) const KEEPALIVE: Duration = Duration::from_secs(600);

/// Starts to connect. Until [`close_gently`], dropping the socket resets the connection, so a
/// server never takes a stream that was cut short for a whole one, even if we are killed.
pub(super) fn dial(server: SocketAddr) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(server), Type::STREAM, None)?;
    socket.set_nonblocking(true)?;
    socket.set_tcp_nodelay(true)?;
    socket.set_linger(Some(Duration::ZERO))?;
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE))?;
    match socket.connect(&server.into()) {
        Err(error) if error.raw_os_error() != Some(libc::EINPROGRESS) => Err(error),
        _ => Ok(socket),
    }
}

/// Whether the handshake that [`dial`] began has completed, or why it failed.
pub(super) fn is_connected(socket: &Socket) -> io::Result<bool> {
    // Peeking leaves a server's last words, and the reset behind them, for the relay to find.
    match socket.peek(&mut [std::mem::MaybeUninit::uninit()]) {
        Ok(_) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(socket.peer_addr().is_ok()),
        Err(error) => Err(error),
    }
}

/// Has the kernel deliver what was written, after the socket is dropped.
pub(super) fn close_gently(socket: &Socket) {
    // This option cannot be refused on an open descriptor.
    let _ = socket.set_linger(None);
}

/// Bytes written that the server has not acknowledged.
pub(super) fn unacknowledged(socket: &Socket) -> u64 {
    let mut count: libc::c_int = 0;
    // SAFETY: this request writes one int, to `count`. If it fails, that stays zero.
    unsafe { libc::ioctl(socket.as_raw_fd(), libc::TIOCOUTQ, &raw mut count) };
    count as u64
}

/// Takes all the descriptors that we may have. The usual soft limit is only 1024.
pub(crate) fn raise_descriptor_limit() {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: both pointers are to `limit`. If either call fails, the old limit stays.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &raw mut limit) == 0 {
            limit.rlim_cur = limit.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, &raw const limit);
        }
    }
}
