//! Idle connections in any number. A second stack opens them in memory, so they take no descriptors.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use anyhow::{Result, ensure};
use cubic_tcp::event::State;
use cubic_tcp::{Config, Instant, Listen, ListenerId, Stack};

use crate::subject::{ENDPOINT, PORT, SERVER};
use crate::system;

/// By this time after a connection's last packet, the timers of its handshake have passed.
pub const SETTLING: Duration = Duration::from_millis(1200);

/// The first address of the range for benchmarks (RFC 2544).
const FIRST_PEER: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 1);
const PORTS_FOR_EACH_PEER: u32 = 50_000;

/// Passes packets between two stacks until neither has any.
pub fn converse(a: &mut Stack, b: &mut Stack, now: Instant) {
    let mut packet = Vec::new();
    let mut pass = |from: &mut Stack, to: &mut Stack| {
        let Some(transmit) = from.poll_transmit(now) else {
            return false;
        };
        packet.clear();
        transmit.write_to(&mut packet);
        to.receive(&packet, transmit.offload(), now);
        true
    };
    while pass(a, b) | pass(b, a) {}
}

/// Opens `count` connections to `server`, each with one byte sent either way and acknowledged.
/// It gives the stack that holds their other ends.
pub fn open(server: &mut Stack, listener: ListenerId, count: u32, now: Instant) -> Result<Stack> {
    let mut config = Config::new([FIRST_PEER.into()]);
    config.tcp.delayed_ack = false;
    let mut peers = Stack::new(config, 1)?;
    for number in 0..count {
        let address = Ipv4Addr::from_bits(FIRST_PEER.to_bits() + number / PORTS_FOR_EACH_PEER);
        let port = 1024 + (number % PORTS_FOR_EACH_PEER) as u16;
        let near = peers.connect_from(SocketAddr::from((address, port)), ENDPOINT)?;
        peers.write(near, b"?")?;
        converse(&mut peers, server, now);
        let far = server.accept(listener)?;
        server.consume(far, 1)?;
        server.write(far, b"!")?;
        converse(&mut peers, server, now);
        peers.consume(near, 1)?;
        while peers.poll_ready().or(server.poll_ready()).is_some() {}
    }
    Ok(peers)
}

/// How much resident memory each end of a connection takes, once `count` of them have been held
/// for an hour of virtual time.
pub fn bytes_for_each(count: u32) -> Result<f64> {
    let before = system::resident_bytes()?;
    let mut server = Stack::new(Config::new([SERVER.into()]), 2)?;
    let listener = server.listen(Listen::port(PORT))?;
    let mut peers = open(&mut server, listener, count, Instant::ZERO)?;
    let later = Instant::ZERO + Duration::from_secs(3600);
    server.handle_timers(later);
    peers.handle_timers(later);
    converse(&mut peers, &mut server, later);
    let growth = system::resident_bytes()? - before;
    for stack in [&server, &peers] {
        let held = stack
            .infos()
            .filter(|info| info.state == State::Established);
        let held = held.count();
        ensure!(held == count as usize, "only {held} of {count} were held");
    }
    Ok(growth as f64 / f64::from(2 * count))
}
