//! Listeners: which one gets a SYN, the backlog, SYN cookies, and what a proxy needs.

use std::net::SocketAddr;

use cubic_tcp::event::State;
use cubic_tcp::{Error, Listen, Ready, Received};

use crate::harness::*;

/// Turns to a new client at `port`, and returns the one before.
fn next_client(tcp: &mut Dialogue, port: u16) -> Peer {
    let next = Peer::new(
        SocketAddr::new(tcp.peer.address.ip(), port),
        tcp.peer.target,
    );
    std::mem::replace(&mut tcp.peer, next)
}

fn shake_hands(tcp: &mut Dialogue) {
    tcp.receives(syn());
    tcp.sends([syn_ack()]);
    tcp.receives(ack(0));
}

fn backlog_of_one() -> Setup {
    setup().config(|config| config.limits.backlog = 1)
}

/// A listener whose backlog is full, and a client that has been given a cookie.
fn given_a_cookie() -> Dialogue {
    let mut tcp = backlog_of_one().syn_received();
    next_client(&mut tcp, 1);
    tcp.peer.mss = Some(1400);
    tcp.receives(syn());
    tcp.sends([syn_ack().ack(0).ece()]);
    assert_eq!(
        (
            tcp.stack.connection_count(),
            tcp.stack.counters().syn_cookies
        ),
        (1, 1)
    );
    tcp
}

#[test]
fn many_connections_are_accepted_in_order() {
    let mut tcp = setup().listening();
    for port in 1..=500 {
        next_client(&mut tcp, port);
        shake_hands(&mut tcp);
    }
    assert_eq!(tcp.ready(), [Ready::Listener(tcp.listener.unwrap())]);
    for port in 1..=500 {
        tcp.accept().unwrap();
        assert_eq!(tcp.info().peer.port(), port);
    }
    assert_eq!(tcp.accept(), Err(Error::WouldBlock));
    next_client(&mut tcp, 501);
    shake_hands(&mut tcp);
    assert_eq!(tcp.ready(), [Ready::Listener(tcp.listener.unwrap())]);
}

#[test]
fn the_most_exact_listener_wins() {
    let mut tcp = setup().closed();
    let listens = [
        Listen::address(tcp.peer.target),
        Listen::port(80),
        Listen::any_address(80),
        Listen::everything(),
    ];
    let listeners = listens.map(|listen| tcp.stack.listen(listen).unwrap());
    assert_eq!(tcp.stack.listen(Listen::port(80)), Err(Error::AddressInUse));
    for (listener, port) in listeners.into_iter().zip(1..) {
        next_client(&mut tcp, port);
        shake_hands(&mut tcp);
        assert_eq!(tcp.ready(), [Ready::Listener(listener)]);
        tcp.stack.close_listener(listener);
        tcp.sends([rst()]);
    }
}

#[test]
fn port_0_picks_a_free_port() {
    let mut tcp = setup()
        .config(|config| config.ephemeral_ports = 5000..=5000)
        .listening_with(Listen::port(0));
    assert_eq!(tcp.stack.listener_port(tcp.listener.unwrap()), Ok(5000));
    assert_eq!(
        tcp.stack.listen(Listen::port(0)),
        Err(Error::AddressNotAvailable)
    );
}

#[test]
fn closing_a_listener_resets_its_handshakes_and_spares_accepted_connections() {
    let mut tcp = Dialogue::established();
    next_client(&mut tcp, 1);
    tcp.receives(syn());
    tcp.stack.close_listener(tcp.listener.unwrap());
    tcp.sends([syn_ack(), rst().seq(0)]);
    assert_eq!(
        (tcp.stack.connection_count(), tcp.info().state),
        (1, State::Established)
    );
    assert_eq!(tcp.accept(), Err(Error::UnknownId));
}

#[test]
fn closing_a_listener_spares_the_handshakes_of_another() {
    let mut tcp = setup().syn_received();
    let other = tcp.stack.listen(Listen::port(7)).unwrap();
    let first = next_client(&mut tcp, 1);
    tcp.peer.target.set_port(7);
    tcp.receives(syn());
    tcp.stack.close_listener(other);
    tcp.sends([syn_ack(), rst().seq(0)]);
    tcp.peer = first;
    tcp.receives(ack(0));
    assert!(tcp.accept().is_ok());
}

#[test]
fn a_full_accept_queue_puts_clients_off_until_there_is_room() {
    let mut tcp = setup()
        .config(|config| config.limits.backlog = 2)
        .syn_received();
    let slow = next_client(&mut tcp, 1);
    shake_hands(&mut tcp);
    next_client(&mut tcp, 2);
    shake_hands(&mut tcp);
    next_client(&mut tcp, 3);
    tcp.receives(syn());
    tcp.sends_nothing();
    tcp.peer = slow;
    tcp.receives(ack(0));
    assert_eq!(
        (tcp.state(), tcp.stack.counters().backlog_limit),
        (State::SynReceived, 2)
    );
    tcp.accept().unwrap();
    tcp.sends_after(1000, [syn_ack()]);
    tcp.receives(ack(0));
    assert_eq!(tcp.state(), State::Established);
}

#[test]
fn a_cookie_lets_a_client_in_with_its_options() {
    let mut tcp = given_a_cookie();
    tcp.wait_for(secs(63));
    tcp.receives(data(0..1));
    tcp.accept().unwrap();
    let info = tcp.info();
    assert!(info.sack && info.ts && info.ecn);
    assert_eq!((info.mss, info.wscale.unwrap().0), (1380 - 12, 7));
    assert_eq!(tcp.read_all(), Ok(1000));
    assert!(tcp.sent().iter().all(|packet| !packet.syn));
}

#[test]
fn a_cookie_is_no_good_with_other_numbers_so_no_first_segment_is_skipped() {
    let mut tcp = given_a_cookie();
    tcp.receives(data(1..2));
    tcp.receives(ack_bytes(1).seq(0));
    tcp.sends_nothing();
    assert_eq!(
        (tcp.accept(), tcp.stack.counters().bad_cookie),
        (Err(Error::WouldBlock), 2)
    );
}

#[test]
fn a_cookie_expires() {
    let mut tcp = given_a_cookie();
    tcp.wait_for(secs(127));
    tcp.receives(ack(0));
    assert_eq!(tcp.accept(), Err(Error::WouldBlock));
}

#[test]
fn a_proxy_learns_the_original_destination() {
    let elsewhere: SocketAddr = "198.51.100.7:443".parse().unwrap();
    let mut tcp = setup().peer(|peer| peer.target = elsewhere).listening();
    let packet = tcp.encode(&syn());
    assert_eq!(tcp.receives_raw(&packet), Received::Foreign);
    tcp.listener = tcp.stack.listen(Listen::everything()).ok();
    shake_hands(&mut tcp);
    let id = tcp.accept().unwrap();
    assert_eq!(
        (tcp.stack.local_addr(id), tcp.peer.target),
        (Ok(elsewhere), elsewhere)
    );
}

fn held() -> Dialogue {
    let mut tcp = setup().listening_with(Listen::port(80).hold());
    tcp.receives(syn());
    assert_eq!(tcp.ready(), [Ready::Listener(tcp.listener.unwrap())]);
    tcp.accept().unwrap();
    tcp.wait(1000);
    tcp.receives(syn());
    tcp.sends_nothing();
    assert_eq!(
        (tcp.state(), tcp.accept()),
        (State::Listen, Err(Error::WouldBlock))
    );
    tcp
}

#[test]
fn a_held_syn_is_answered_when_admitted() {
    let mut tcp = held();
    assert_eq!(tcp.stack.admit(tcp.id()), Ok(()));
    tcp.sends([syn_ack().ack(0)]);
    tcp.wait(30);
    tcp.receives(ack(0));
    assert_eq!((tcp.is_ready(), tcp.info().rtt), (true, ms(30)));
}

#[test]
fn a_held_syn_is_refused_by_abort() {
    let mut tcp = held();
    tcp.stack.abort(tcp.id());
    tcp.sends([rst().ack(0)]);
}

#[test]
fn a_held_syn_times_out() {
    let mut tcp = held();
    tcp.wait_for(secs(179));
    assert_eq!(
        (tcp.is_ready(), tcp.stack.admit(tcp.id())),
        (true, Err(Error::TimedOut))
    );
}

#[test]
fn past_the_limit_on_connections_comes_a_quick_refusal() {
    let mut tcp = setup()
        .config(|config| config.limits.connections = 1)
        .established();
    let first = next_client(&mut tcp, 1);
    tcp.receives(syn());
    tcp.sends([rst().ack(0)]);
    assert_eq!(
        tcp.stack.connect(tcp.peer.address),
        Err(Error::TooManyConnections)
    );
    assert_eq!(tcp.stack.counters().connection_limit, 2);
    tcp.peer = first;
    tcp.with_flight(1);
}
