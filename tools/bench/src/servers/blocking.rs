//! The subjects with blocking streams: ours, the kernel's and pktkit's.

use std::io::{self, Read, Write};
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::thread;

use anyhow::Result;
use cubic_tcp::net::{Interface, TcpListener};
use cubic_tcp::{Bytes, Config, Listen};
use pktkit::tuntap::{Tun, TuntapConfig};
use pktkit::vclient::{Client, ClientConfig};
use pktkit::vtcp::{CongestionKind, Tuning};

use crate::pattern::Pattern;
use crate::service::{self, READ_SIZE, Service};
use crate::subject::{LINK, PORT, SERVER};
use crate::{device, system};

pub fn serve_ours(service: Service) -> Result<()> {
    let interface = Interface::with_device(device::open(true)?, Config::new([SERVER.into()]))?;
    let listener = TcpListener::bind(&interface, Listen::port(PORT))?;
    accept_all(
        service,
        || Ok(listener.accept()?.0),
        |stream, data| stream.write_bytes(&mut Bytes::from_static(data)),
    )
}

pub fn serve_kernel(service: Service) -> Result<()> {
    system::enter_new_network()?;
    let listener = std::net::TcpListener::bind((Ipv4Addr::UNSPECIFIED, PORT))?;
    accept_all(service, || Ok(listener.accept()?.0), Write::write_all)
}

pub fn serve_pktkit(service: Service) -> Result<()> {
    // Pacing gains nothing on a link without a bottleneck.
    let tuning = Tuning::default()
        .congestion(CongestionKind::Cubic)
        .pacing(false);
    let prefix = pktkit::IpPrefix::new(SERVER.into(), 24);
    let host = Client::new(ClientConfig::default().prefix(prefix).tcp(tuning));
    let device = Arc::new(Tun::open(TuntapConfig::new(LINK))?);
    pktkit::connect_l3(Arc::clone(&host), Arc::clone(&device));
    let listener = host.listen_tcp(PORT)?;
    accept_all(service, || listener.accept(), Write::write_all)
}

/// Serves each connection. `send` is the stream's quickest way to write all of some data.
fn accept_all<S: Read + Write + Send + 'static>(
    service: Service,
    accept: impl Fn() -> io::Result<S>,
    send: fn(&mut S, &'static [u8]) -> io::Result<()>,
) -> Result<()> {
    let mut buffer = vec![0; READ_SIZE];
    service::announce();
    loop {
        let mut stream = accept()?;
        // Only a source has several connections at once. An error is the client leaving.
        if service == Service::Source {
            thread::spawn(move || while send(&mut stream, Pattern::default().ahead()).is_ok() {});
        } else {
            let _ = read_all(service, stream, &mut buffer);
        }
    }
}

fn read_all(service: Service, mut stream: impl Read + Write, buffer: &mut [u8]) -> io::Result<()> {
    let mut pattern = Pattern::default();
    while let length @ 1.. = stream.read(buffer)? {
        match service {
            Service::Check => service::check(&mut pattern, &buffer[..length]),
            Service::Echo => stream.write_all(&buffer[..length])?,
            Service::Source | Service::Sink => {}
        }
    }
    Ok(())
}
