//! A transparent proxy: whatever connection enters the device is made again through the kernel.
//!
//! The client's SYN is held meanwhile, so it is refused if its destination refuses.
//!
//! ```text
//! sudo ip tuntap add tun0 mode tun user $USER
//! sudo ip addr add 192.0.2.1/24 dev tun0 && sudo ip link set tun0 up
//! sudo sysctl net.ipv4.conf.tun0.rp_filter=2
//! cargo run --features tokio --example transparent_proxy &
//! curl --interface tun0 http://example.com/
//! ```

use std::io;
use std::time::Duration;

use cubic_tcp::net::tokio::{TcpListener, TcpStream};
use cubic_tcp::net::{Interface, Request};
use cubic_tcp::{Config, Listen};

/// Relays connections until the device fails.
#[tokio::main]
pub async fn main() -> io::Result<()> {
    // It answers for every address, so it needs none of its own.
    let interface = Interface::open("tun0", Config::new([]))?;
    let listener = TcpListener::bind(&interface, Listen::everything().hold())?;
    loop {
        let request = listener.next_request().await?;
        tokio::spawn(async move {
            let (source, destination) = (request.source(), request.destination());
            if let Err(error) = relay(request).await {
                eprintln!("{source} to {destination}: {error}");
            }
        });
    }
}

/// Passes on data, half-closes and resets.
async fn relay(request: Request<TcpStream>) -> io::Result<()> {
    // On an error the request is dropped, which refuses it.
    let mut server = tokio::net::TcpStream::connect(request.destination()).await?;
    let mut client = request.accept();
    let copied = tokio::io::copy_bidirectional(&mut client, &mut server).await;
    if copied.is_err() {
        client.abort();
        socket2::SockRef::from(&server).set_linger(Some(Duration::ZERO))?;
    }
    copied.map(drop)
}
