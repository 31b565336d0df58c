//! smoltcp, with CUBIC and large buffers, on a loop that batches and sleeps as ours does.

use std::os::fd::AsFd;

use anyhow::Result;
use smoltcp::iface::{Config, Interface, PollIngressSingleResult, PollResult, SocketSet};
use smoltcp::socket::tcp::{CongestionControl, Socket, SocketBuffer, State};
use smoltcp::time::Instant;
use smoltcp::wire::{HardwareAddress, IpCidr};

use super::smol_device::Port;
use crate::pattern::Pattern;
use crate::service::{self, Service};
use crate::subject::{PORT, SERVER};
use crate::{device, system};

pub fn serve(service: Service, offload: bool) -> Result<()> {
    let device = device::open(offload)?;
    let mut port = Port::new(device);
    let mut interface = Interface::new(Config::new(HardwareAddress::Ip), &mut port, Instant::now());
    interface.update_ip_addrs(|addresses| addresses.extend([IpCidr::new(SERVER.into(), 24)]));
    // It visits every socket in each turn, so it gets only as many as can be open at once.
    let (count, buffer) = match service {
        Service::Echo => (4, 4 << 10),
        _ => (1, 4 << 20),
    };
    let mut sockets = SocketSet::new(Vec::new());
    let handles: Vec<_> = (0..count).map(|_| sockets.add(socket(buffer))).collect();
    let mut pattern = Pattern::default();
    service::announce();
    loop {
        let now = Instant::now();
        let mut drained = false;
        port.start_batch();
        while !drained && !port.batch_is_full() {
            let result = interface.poll_ingress_single(now, &mut port, &mut sockets);
            drained = result == PollIngressSingleResult::None;
        }
        for &handle in &handles {
            work(service, sockets.get_mut(handle), &mut pattern)?;
        }
        while interface.poll_egress(now, &mut port, &mut sockets) != PollResult::None {}
        if drained {
            let delay = interface.poll_delay(now, &sockets).map(Into::into);
            system::wait_for(port.device.as_fd(), delay)?;
        }
    }
}

fn socket(buffer_size: usize) -> Socket<'static> {
    let buffer = || SocketBuffer::new(vec![0; buffer_size]);
    let mut socket = Socket::new(buffer(), buffer());
    socket.set_congestion_control(CongestionControl::Cubic);
    socket.listen(PORT).expect("a new socket can listen");
    socket
}

fn work(service: Service, socket: &mut Socket<'_>, pattern: &mut Pattern) -> Result<()> {
    while service == Service::Source && socket.can_send() {
        pattern.offset += socket.send_slice(pattern.ahead())?;
    }
    while socket.can_recv() {
        let first = socket.recv(|data| {
            if service == Service::Check {
                service::check(pattern, data);
            }
            let length = if service == Service::Echo {
                1
            } else {
                data.len()
            };
            (length, data[0])
        })?;
        if service == Service::Echo {
            socket.send_slice(&[first])?;
        }
    }
    match socket.state() {
        State::CloseWait => socket.close(),
        State::Closed => socket.listen(PORT)?,
        _ => {}
    }
    Ok(())
}
