//! The bare core on a packet source of its own: two stacks, with their packets in UDP datagrams
//! on loopback, as a VPN carries them. It needs no device and no privileges.
//!
//! ```text
//! cargo run --example own_packets
//! ```

use std::io::{self, ErrorKind};
use std::net::UdpSocket;
use std::time::Duration;
use std::{fs, thread, time};

use cubic_tcp::{Config, Error, Instant, Listen, Offload, Ready, Stack};

const GREETING: &str = "Hello through the tunnel";

/// Prints what one stack has said to the other.
pub fn main() -> io::Result<()> {
    let (near, far) = (
        UdpSocket::bind("127.0.0.1:0")?,
        UdpSocket::bind("127.0.0.1:0")?,
    );
    near.connect(far.local_addr()?)?;
    far.connect(near.local_addr()?)?;
    thread::spawn(move || greet(&far));

    let mut stack = Stack::new(Config::new([[10, 0, 0, 1].into()]), seed()?)?;
    let id = stack.connect(([10, 0, 0, 2], 17).into())?;
    let mut heard = Vec::new();
    drive(&mut stack, &near, |stack| {
        loop {
            match stack.read_bytes(id) {
                Ok(piece) if piece.is_empty() => return Ok(false),
                Ok(piece) => heard.extend(piece),
                Err(Error::WouldBlock) => return Ok(true),
                Err(error) => return Err(error),
            }
        }
    })?;
    assert_eq!(heard, GREETING.as_bytes());
    println!("{GREETING}");
    Ok(())
}

/// Greets every connection to port 17 of 10.0.0.2.
fn greet(socket: &UdpSocket) -> io::Result<()> {
    let mut stack = Stack::new(Config::new([[10, 0, 0, 2].into()]), seed()?)?;
    stack.listen(Listen::port(17))?;
    drive(&mut stack, socket, |stack| {
        while let Some(ready) = stack.poll_ready() {
            while let Ready::Listener(listener) = ready
                && let Ok(id) = stack.accept(listener)
            {
                stack.write(id, GREETING.as_bytes())?;
                stack.close(id);
            }
        }
        Ok(true)
    })
}

/// The whole of a driver. It runs while `application` says to go on.
fn drive(
    stack: &mut Stack,
    socket: &UdpSocket,
    mut application: impl FnMut(&mut Stack) -> Result<bool, Error>,
) -> io::Result<()> {
    let start = time::Instant::now();
    let now = || Instant::ZERO + start.elapsed();
    let (mut incoming, mut outgoing) = ([0; 1500], Vec::new());
    loop {
        stack.handle_timers(now());
        let goes_on = application(stack)?;
        while let Some(transmit) = stack.poll_transmit(now()) {
            outgoing.clear();
            transmit.write_to(&mut outgoing);
            socket.send(&outgoing)?;
        }
        if !goes_on {
            return Ok(());
        }
        let wait = stack.next_deadline().map(|deadline| deadline - now());
        socket.set_read_timeout(wait.map(|wait| wait.max(Duration::from_micros(1))))?;
        match socket.recv(&mut incoming) {
            Ok(size) => _ = stack.receive(&incoming[..size], Offload::NONE, now()),
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Err(error) => return Err(error),
        }
    }
}

/// The seed keys sequence numbers and ports, so it must be secret.
fn seed() -> io::Result<u128> {
    let mut seed = [0; 16];
    io::Read::read_exact(&mut fs::File::open("/dev/urandom")?, &mut seed)?;
    Ok(u128::from_ne_bytes(seed))
}
