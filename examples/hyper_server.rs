//! A hyper server on the tokio streams.
//!
//! ```text
//! sudo ip tuntap add tun0 mode tun user $USER
//! sudo ip addr add 192.0.2.1/24 dev tun0 && sudo ip link set tun0 up
//! cargo run --features tokio --example hyper_server &
//! curl http://192.0.2.2/
//! ```

use std::io;

use cubic_tcp::net::Interface;
use cubic_tcp::net::tokio::TcpListener;
use cubic_tcp::{Config, Listen};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;

/// Serves port 80 of 192.0.2.2 until the device fails.
#[tokio::main]
pub async fn main() -> io::Result<()> {
    let interface = Interface::open("tun0", Config::new([[192, 0, 2, 2].into()]))?;
    let listener = TcpListener::bind(&interface, Listen::port(80))?;
    loop {
        let (stream, peer) = listener.accept().await?;
        stream.set_nodelay(true)?;
        let greet = service_fn(move |request: Request<_>| async move {
            let text = format!("Hello, {}. You asked for {}\n", peer.ip(), request.uri());
            let response = Response::builder().header("content-type", "text/plain");
            response.body(text)
        });
        tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), greet));
    }
}
