//! Active, passive and simultaneous open (RFC 9293 §3.5).

use cubic_tcp::event::{EventKind, State};
use cubic_tcp::{Error, Ready};

use crate::harness::*;

#[test]
fn data_flows_both_ways_however_the_connection_began() {
    for setup in [
        setup(),
        setup().ipv6(),
        setup().offload(),
        setup().wrapping_after(1500),
    ] {
        for tcp in [setup.clone().established(), setup.connected()] {
            let mut tcp = tcp.with_flight(4);
            tcp.receives(data(0..2).ack(4));
            tcp.sends([ack(2).seq(4000)]);
            assert_eq!(tcp.read_all(), Ok(2000));
            assert_eq!(tcp.info().bytes_acked, 4000);
        }
    }
}

#[test]
fn a_passive_open_is_reported_once_the_handshake_completes() {
    let mut tcp = setup().syn_received();
    assert_eq!(tcp.state(), State::SynReceived);
    assert_eq!(
        (tcp.ready(), tcp.accept()),
        (vec![], Err(Error::WouldBlock))
    );
    tcp.receives(ack(0));
    assert_eq!(tcp.ready(), [Ready::Listener(tcp.listener.unwrap())]);
    tcp.accept().unwrap();
    assert_eq!(tcp.state(), State::Established);
    assert_eq!(tcp.stack.peer_addr(tcp.id()), Ok(tcp.peer.address));
    assert!(
        tcp.events()
            .iter()
            .any(|event| matches!(event, EventKind::Opened { mss: 1000, .. }))
    );
    tcp.sends_nothing();
}

#[test]
fn an_active_open_sends_what_was_written_early_with_its_ack() {
    let mut tcp = setup().syn_sent();
    tcp.write(1);
    tcp.shutdown();
    tcp.sends_nothing();
    assert_eq!(
        (tcp.state(), tcp.stack.status(tcp.id())),
        (State::SynSent, Err(Error::WouldBlock))
    );
    tcp.receives(syn_ack());
    tcp.sends([data(0..1).fin().ack(0)]);
    assert!(tcp.is_ready());
    assert_eq!(
        (tcp.state(), tcp.stack.status(tcp.id())),
        (State::FinWait1, Ok(()))
    );
}

#[test]
fn simultaneous_open_follows_figure_7() {
    let mut tcp = setup().syn_sent();
    tcp.receives(syn());
    tcp.sends([syn_ack().ack(0)]);
    assert_eq!(tcp.state(), State::SynReceived);
    tcp.receives(syn_ack());
    tcp.sends([ack(0)]);
    assert!(tcp.is_ready());
    assert_eq!(tcp.with_flight(2).state(), State::Established);
}

#[test]
fn a_reset_in_a_simultaneous_open_is_a_refusal() {
    let mut tcp = setup().syn_sent();
    tcp.receives(syn());
    tcp.receives(rst());
    assert_eq!(tcp.stack.status(tcp.id()), Err(Error::Refused));
}

#[test]
fn only_a_reset_that_acknowledges_the_syn_refuses_a_connect() {
    let mut tcp = setup().syn_sent();
    tcp.receives(rst().without_ack());
    tcp.receives(rst().ack_bytes(1));
    assert_eq!((tcp.state(), tcp.is_ready()), (State::SynSent, false));
    tcp.receives(rst().ack(0));
    assert!(tcp.is_ready());
    assert_eq!(tcp.read(1), Err(Error::Refused));
    tcp.sends_nothing();
}

#[test]
fn an_ack_of_something_else_during_the_handshake_is_reset() {
    for mut tcp in [setup().syn_sent(), setup().syn_received()] {
        let state = tcp.state();
        tcp.receives(ack(5));
        tcp.sends([rst().without_ack().seq(5000)]);
        assert_eq!(tcp.state(), state);
    }
}

#[test]
fn an_unanswered_syn_backs_off_and_stops_asking_for_ecn() {
    let mut tcp = setup().syn_sent();
    tcp.sends_after(1000, [syn().ece().cwr()]);
    tcp.sends_after(2000, [syn().no_ece().no_cwr()]);
    tcp.sends_after(4000, [syn()]);
}

#[test]
fn an_unanswered_syn_ack_backs_off() {
    let mut tcp = setup().syn_received();
    tcp.sends_after(1000, [syn_ack()]);
    tcp.sends_after(2000, [syn_ack()]);
}

#[test]
fn a_repeated_syn_is_answered_with_its_own_timestamp() {
    let mut tcp = setup().syn_received();
    let isn = tcp.peer.stack_isn;
    tcp.wait(700);
    tcp.receives(syn());
    tcp.sends([syn_ack().tsecr(tcp.clock())]);
    assert_eq!(tcp.peer.stack_isn, isn);
}

#[test]
fn every_repeated_syn_ack_is_acknowledged() {
    let mut tcp = setup().connected();
    for _ in 0..3 {
        tcp.receives(syn_ack());
        tcp.sends([ack(0)]);
    }
}

#[test]
fn data_and_a_fin_complete_a_handshake_whose_ack_was_lost() {
    let mut tcp = setup().syn_received();
    tcp.receives(bytes(0..10).fin());
    tcp.sends([ack_bytes(11)]);
    tcp.accept().unwrap();
    assert_eq!((tcp.read(99), tcp.read(99)), (Ok(10), Ok(0)));
}

#[test]
fn data_on_a_syn_is_left_for_the_peer_to_send_again() {
    let mut tcp = setup().listening();
    tcp.receives(Packet { len: 10, ..syn() });
    tcp.sends([syn_ack().ack(0)]);
}

#[test]
fn an_old_duplicate_syn_is_cleared_by_a_reset_as_in_figure_8() {
    let mut tcp = setup().syn_received();
    tcp.receives(rst().without_ack());
    assert_eq!((tcp.stack.connection_count(), tcp.ready()), (0, vec![]));
    tcp.peer.isn += 10;
    tcp.receives(syn());
    tcp.sends([syn_ack().ack(0)]);
}

#[test]
fn a_connect_to_an_impossible_peer_is_an_error() {
    let mut tcp = setup()
        .config(|config| config.addresses.truncate(1))
        .closed();
    let mut connect = |peer: &str| tcp.stack.connect(peer.parse().unwrap());
    for peer in [
        "224.0.0.1:80",
        "255.255.255.255:80",
        "192.0.2.1:0",
        "192.0.2.2:80",
    ] {
        assert!(matches!(connect(peer), Err(Error::Invalid(_))), "{peer}");
    }
    assert_eq!(connect("[2001:db8::1]:80"), Err(Error::AddressNotAvailable));
}
