//! The calls on a TCP socket that the standard library lacks.
#![allow(unsafe_code)]

use std::io;
use std::net::{SocketAddrV4, TcpStream};
use std::os::fd::AsRawFd;

use libc::{IPPROTO_TCP, c_int, socklen_t};

use super::tcp_info::TcpInfo;
use crate::tun::sys::{check, own};

/// A socket that never blocks and is not yet connected, in the calling thread's namespace.
pub(super) fn unconnected() -> io::Result<TcpStream> {
    let kind = libc::SOCK_STREAM | libc::SOCK_NONBLOCK | libc::SOCK_CLOEXEC;
    // SAFETY: the call takes no pointers, and returns a fresh descriptor.
    unsafe { own(libc::socket(libc::AF_INET, kind, 0)) }.map(TcpStream::from)
}

/// Sends the SYN.
pub(super) fn start_connecting(socket: &TcpStream, peer: SocketAddrV4) -> io::Result<()> {
    let address = libc::sockaddr_in {
        sin_family: libc::AF_INET as _,
        sin_port: peer.port().to_be(),
        sin_addr: libc::in_addr {
            s_addr: peer.ip().to_bits().to_be(),
        },
        sin_zero: [0; 8],
    };
    let (fd, size) = (socket.as_raw_fd(), size_of_val(&address) as socklen_t);
    // SAFETY: the pointer and the length are those of `address`.
    match check(unsafe { libc::connect(fd, (&raw const address).cast(), size) }) {
        Err(error) if error.raw_os_error() != Some(libc::EINPROGRESS) => Err(error),
        _ => Ok(()),
    }
}

/// Call it before the handshake. After that, the pacing of a default of BBR would stay on.
pub(super) fn set_controller(socket: &TcpStream, name: &str) -> io::Result<()> {
    set(socket, IPPROTO_TCP, libc::TCP_CONGESTION, name.as_bytes())
}

pub(super) fn controller(socket: &TcpStream) -> io::Result<String> {
    let name: [u8; 16] = get(socket, libc::TCP_CONGESTION)?;
    Ok(String::from_utf8_lossy(&name)
        .trim_end_matches('\0')
        .to_owned())
}

pub(super) fn info(socket: &TcpStream) -> io::Result<TcpInfo> {
    get(socket, libc::TCP_INFO).map(|bytes| TcpInfo::decode(&bytes))
}

/// A socket that lingered would keep its namespace alive after the trial.
pub(in crate::lab) fn reset_on_close(socket: &TcpStream) -> io::Result<()> {
    // A `linger`: on, for no time.
    let linger = [1, 0].map(c_int::to_ne_bytes);
    set(
        socket,
        libc::SOL_SOCKET,
        libc::SO_LINGER,
        linger.as_flattened(),
    )
}

fn set(socket: &TcpStream, level: c_int, name: c_int, value: &[u8]) -> io::Result<()> {
    let (fd, size) = (socket.as_raw_fd(), value.len() as socklen_t);
    // SAFETY: the pointer and the length are those of `value`.
    check(unsafe { libc::setsockopt(fd, level, name, value.as_ptr().cast(), size) }).map(drop)
}

/// What an older kernel does not fill in stays zero.
fn get<const SIZE: usize>(socket: &TcpStream, name: c_int) -> io::Result<[u8; SIZE]> {
    let (mut value, mut size) = ([0; SIZE], SIZE as socklen_t);
    let (fd, start) = (socket.as_raw_fd(), value.as_mut_ptr().cast());
    // SAFETY: the pointer and the length are those of `value`.
    check(unsafe { libc::getsockopt(fd, IPPROTO_TCP, name, start, &raw mut size) })?;
    Ok(value)
}
