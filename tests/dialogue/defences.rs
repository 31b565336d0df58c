//! Segments that must not be believed (RFC 5961), and numbers that must not be guessed (RFC 6528).

use cubic_tcp::event::State;
use cubic_tcp::{Config, Stack};

use crate::harness::*;

#[test]
fn a_reset_outside_the_window_is_dropped_in_silence() {
    let mut tcp = Dialogue::established();
    tcp.receives(rst().seq(-1));
    tcp.receives(rst().seq(70_000));
    tcp.sends_nothing();
    assert_eq!(
        (tcp.state(), tcp.stack.counters().bad_reset),
        (State::Established, 2)
    );
}

#[test]
fn an_inexact_reset_is_challenged() {
    let mut tcp = Dialogue::established();
    tcp.receives(rst().seq(1));
    tcp.sends([ack(0).seq(0)]);
    assert_eq!(tcp.state(), State::Established);
}

#[test]
fn a_reset_that_answers_our_last_ack_is_believed() {
    let mut tcp = Dialogue::established();
    tcp.receives(data(0..1));
    tcp.receives(rst().seq(0));
    assert_eq!(tcp.state(), State::Closed);
}

#[test]
fn a_syn_on_an_open_connection_is_challenged_wherever_it_lies() {
    for seq in [-1, 0, 500, 1 << 30] {
        let mut tcp = Dialogue::established();
        tcp.receives(syn().seq(seq));
        tcp.sends([ack(0)]);
        assert_eq!(
            (tcp.state(), tcp.stack.counters().bad_syn),
            (State::Established, 1)
        );
    }
}

#[test]
fn data_is_refused_with_an_ack_that_is_unsent_ancient_or_missing() {
    let mut tcp = Dialogue::established().with_flight(2);
    tcp.receives(data(0..1).ack_bytes(2001));
    tcp.sends([ack(0)]);
    tcp.receives(data(0..1).ack(-100_000));
    tcp.receives(data(0..1).without_ack());
    let info = tcp.info();
    assert_eq!(
        (
            info.bytes_acked,
            info.bytes_received,
            tcp.stack.counters().bad_ack
        ),
        (0, 0, 3)
    );
}

#[test]
fn challenges_are_limited_but_duplicates_and_probes_are_always_answered() {
    let mut tcp = Dialogue::established();
    tcp.receives(data(0..2));
    tcp.sends([ack(2)]);
    (0..5).for_each(|_| tcp.receives(ack(0).seq(1 << 30)));
    tcp.sends([ack(2)]);
    tcp.receives(data(0..1));
    tcp.receives(ack(0).seq(1999));
    tcp.sends([ack(2).sack(0..1), ack(2)]);
    tcp.wait(100);
    tcp.receives(ack(0).seq(1 << 30));
    tcp.sends([ack(2)]);
    let counters = tcp.stack.counters();
    assert_eq!((counters.challenge_limit, counters.out_of_window), (4, 8));
}

#[test]
fn blocks_for_data_never_sent_are_ignored() {
    let mut tcp = Dialogue::established().with_flight(5);
    tcp.receives(ack(0).sack(1..6).sack(3..3).sack(-9..2));
    tcp.sends_nothing();
    assert_eq!(
        (tcp.info().sacked.0, tcp.stack.counters().bad_sack),
        (0.0, 3)
    );
}

#[test]
fn splitting_an_ack_gains_nothing() {
    let [mut whole, mut split] = [(); 2].map(|()| Dialogue::established().with_flight(10));
    whole.receives(ack(1));
    (1..=100).for_each(|part| split.receives(ack_bytes(10 * part)));
    assert!(split.cwnd() <= whole.cwnd() + 1e-9);
}

#[test]
fn resets_to_strangers_are_limited() {
    let mut tcp = setup()
        .config(|config| config.limits.replies_per_second = 100)
        .closed();
    for _ in 0..1000 {
        tcp.receives(syn());
        tcp.wait(1);
    }
    let answered = tcp.sent().len() as u64;
    assert!((100..=110).contains(&answered), "{answered}");
    assert_eq!(tcp.stack.counters().reply_limit, 1000 - answered);
}

#[test]
fn initial_numbers_depend_on_the_ports_and_the_key_and_tick_every_4_microseconds() {
    let first = |port: u16, seed: u128, delay: u64| {
        let mut tcp = setup().peer(|peer| peer.address.set_port(port)).closed();
        tcp.stack = Stack::new(Config::new([tcp.peer.target.ip()]), seed).unwrap();
        tcp.wait(delay);
        tcp.stack
            .connect_from(tcp.peer.target, tcp.peer.address)
            .unwrap();
        let timestamp = tcp.sends([syn()])[0].tsval.unwrap();
        (tcp.peer.stack_isn, timestamp)
    };
    let (isn, timestamp) = first(1, 1, 0);
    assert_eq!(
        first(1, 1, 4),
        (isn.wrapping_add(1000), timestamp.wrapping_add(4))
    );
    for other in [first(2, 1, 0), first(1, 2, 0)] {
        assert!(other.0.abs_diff(isn) > 1 << 16 && other.1.abs_diff(timestamp) > 1 << 16);
    }
}

#[test]
fn ephemeral_ports_are_scattered_and_all_get_used() {
    let mut tcp = setup()
        .config(|config| config.ephemeral_ports = 100..=199)
        .closed();
    let mut ports = Vec::new();
    while let Ok(id) = tcp.stack.connect(tcp.peer.address) {
        ports.push(tcp.stack.local_addr(id).unwrap().port());
    }
    assert!(
        ports
            .windows(2)
            .filter(|pair| pair[0] + 1 == pair[1])
            .count()
            < 20
    );
    ports.sort_unstable();
    assert!(ports.into_iter().eq(100..=199));
}

#[test]
fn answers_that_would_look_like_probes_cannot_start_an_endless_exchange() {
    let mut tcp = setup().peer(|peer| peer.window = 0).established();
    tcp.shutdown();
    (0..5).for_each(|_| tcp.receives(ack(0).seq(-1)));
    tcp.sends([fin(), ack(0).seq(0)]);
}

#[test]
fn a_reset_that_answers_data_which_crossed_the_fin_is_believed() {
    let mut tcp = Dialogue::established();
    tcp.receives(ack(0).fin());
    tcp.sent();
    tcp.receives(rst().seq(0));
    assert_eq!(tcp.state(), State::Closed);
}
