//! Our tokio streams, on a runtime of one thread.

use std::io;

use anyhow::Result;
use cubic_tcp::net::Interface;
use cubic_tcp::net::tokio::{TcpListener, TcpStream};
use cubic_tcp::{Bytes, Config, Listen};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::device;
use crate::pattern::Pattern;
use crate::service::{self, READ_SIZE, Service};
use crate::subject::{PORT, SERVER};

pub fn serve(service: Service) -> Result<()> {
    let interface = Interface::with_device(device::open(true)?, Config::new([SERVER.into()]))?;
    let listener = TcpListener::bind(&interface, Listen::port(PORT))?;
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    service::announce();
    runtime.block_on(async {
        loop {
            tokio::spawn(work(service, listener.accept().await?.0));
        }
    })
}

async fn work(service: Service, mut stream: TcpStream) -> io::Result<()> {
    let (mut pattern, mut buffer) = (Pattern::default(), vec![0; READ_SIZE]);
    if service == Service::Source {
        loop {
            let mut data = Bytes::from_static(pattern.ahead());
            stream.write_bytes(&mut data).await?;
        }
    }
    while let length @ 1.. = stream.read(&mut buffer).await? {
        match service {
            Service::Check => service::check(&mut pattern, &buffer[..length]),
            Service::Echo => stream.write_all(&buffer[..length]).await?,
            Service::Source | Service::Sink => {}
        }
    }
    Ok(())
}
