//! The tail loss probe (RFC 8985 §7).

use super::script::*;

/// Ten segments left, all were acknowledged but the last two, and the probe has followed.
fn probed() -> Dialogue {
    let mut tcp = setup().flight(10);
    tcp.wait(100);
    tcp.receives(ack(8));
    tcp.sends_after(202, [data(9..10)]);
    tcp.decided(&["resend 9..10 tail_probe"]);
    tcp
}

/// Sends and delivers four more segments.
fn go_on(tcp: Dialogue) -> Dialogue {
    let mut tcp = tcp.with_flight(4);
    tcp.wait(100);
    tcp.receives(ack(14));
    tcp
}

/// Figure 1.
#[test]
fn probe_uncovers_a_lost_tail_and_rack_a_lost_retransmission() {
    let mut tcp = setup().without_prr().flight(4);
    tcp.wait(100);
    tcp.receives(ack(1));
    tcp.sends_after(202, [data(3..4)]);
    tcp.wait(100);
    tcp.receives(ack(1).sack(3..4));
    tcp.sends([data(1..3)]);
    tcp.wait(100);
    tcp.receives(ack(1).sack(2..4));
    tcp.sends([data(1..2)]);
    assert_eq!(tcp.info().timeouts, 0);
}

/// §9.3.
#[test]
fn ten_lost_segments_are_repaired_by_doubling() {
    let mut tcp = setup().cwnd(20).established().with_flight(10);
    tcp.sends_after(202, [data(9..10)]);
    for (acked, resent) in [(0..1, 0..1), (1..2, 1..3), (2..4, 3..7), (4..8, 7..9)] {
        tcp.wait(100);
        acked.for_each(|acked| tcp.receives(ack(acked).sack(9..10)));
        tcp.sends([data(resent)]);
    }
}

#[test]
fn probe_is_new_data_beyond_the_window_and_the_timeout_follows() {
    let mut tcp = setup().bulk(10);
    tcp.sends_after(202, [data(10..11)]);
    tcp.decided(&[]);
    tcp.sends_after(300, [data(0..1)]);
}

#[test]
fn probe_respects_the_peers_window() {
    let mut tcp = setup()
        .peer(|peer| (peer.scale, peer.window) = (None, 10_000))
        .bulk(10);
    tcp.sends_after(202, [data(9..10)]);
}

#[test]
fn new_data_puts_the_probe_off_but_not_past_the_timeout() {
    for (pause, wait) in [(50, 202), (150, 150)] {
        let mut tcp = Dialogue::established().with_flight(2);
        tcp.wait(pause);
        tcp = tcp.with_flight(1);
        tcp.sends_after(wait, [data(2..3)]);
        tcp.decided(&["resend 2..3 tail_probe"]);
    }
}

#[test]
fn lone_segment_waits_for_a_delayed_ack_too() {
    let mut tcp = setup()
        .config(|config| config.recovery.min_rto = secs(1))
        .flight(1);
    tcp.sends_after(400, [data(0..1)]);
}

#[test]
fn no_probe_without_its_flag_or_rack_or_sack() {
    for setup in [
        setup().without_probes(),
        setup().without_rack(),
        setup().without_sack(),
    ] {
        setup.flight(10).sends_after(300, [data(0..1)]);
    }
}

#[test]
fn loss_that_the_probe_repaired_still_reduces_the_window() {
    let mut tcp = probed();
    tcp.wait(100);
    tcp.receives(ack(10));
    tcp.decided(&[]);
    go_on(tcp).decided(&["reduce tail_probe_repair: 20/inf -> 2.8/2.8"]);
}

/// §7.4.2, cases 1 and 2.
#[test]
fn dsack_or_a_duplicate_ack_shows_the_probe_needless() {
    for report in [ack(10).dsack(9..10), ack(10)] {
        let mut tcp = probed();
        tcp.receives(ack(10).echoes_original(8));
        tcp.wait(100);
        tcp.receives(report);
        go_on(tcp).decided(&[]);
    }
}

#[test]
fn dsack_of_something_else_does_not() {
    let mut tcp = probed();
    tcp.wait(100);
    tcp.receives(ack(10));
    tcp.receives(ack(10).dsack(2..3));
    assert_eq!(go_on(tcp).info().reductions, 1);
}
