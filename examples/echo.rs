//! An echo server on the blocking streams, with a thread for each connection.
//!
//! ```text
//! sudo ip tuntap add tun0 mode tun user $USER
//! sudo ip addr add 192.0.2.1/24 dev tun0 && sudo ip link set tun0 up
//! cargo run --example echo &
//! nc 192.0.2.2 7
//! ```

use std::{io, thread};

use cubic_tcp::net::{Interface, TcpListener};
use cubic_tcp::{Config, Listen};

/// Serves port 7 of 192.0.2.2 until the device fails.
pub fn main() -> io::Result<()> {
    let interface = Interface::open("tun0", Config::new([[192, 0, 2, 2].into()]))?;
    let listener = TcpListener::bind(&interface, Listen::port(7))?;
    for stream in listener.incoming() {
        let stream = stream?;
        thread::spawn(move || io::copy(&mut &stream, &mut &stream));
    }
    Ok(())
}
