//! Fast retransmit and recovery for a peer without SACK (RFC 5681 §3.2, RFC 6582).

use std::iter::repeat_n;

use super::script::*;

fn newreno() -> Setup {
    setup().without_sack().without_prr()
}

#[test]
fn duplicates_inflate_the_window_and_a_full_ack_deflates_it() {
    let mut tcp = newreno().wrapping_after(4500).bulk(10);
    tcp.wait(100);
    // Twelve are out, and the window is 7 plus one for each duplicate.
    assert_eq!(tcp.answers(repeat_n(ack(0), 11)), "N N R . . N N N N N N");
    tcp.decided(&[
        "reduce duplicate_acks: 10/inf -> 7/7",
        "resend 0..1 duplicate_acks",
    ]);
    tcp.wait(100);
    assert_eq!(tcp.answers([ack(12)]), "N");
    assert_eq!((tcp.cwnd(), tcp.info().flight.0), (7.0, 7.0));
}

#[test]
fn duplicates_drive_prr_as_sacks_would() {
    let mut tcp = setup()
        .without_sack()
        .config(|config| config.congestion.cubic_beta = Some(0.5))
        .bulk(20);
    tcp.wait(100);
    assert_eq!(
        tcp.answers(repeat_n(ack(0), 15)),
        "N N R . N . N . N . N . N . N"
    );
}

#[test]
fn partial_ack_resends_the_next_hole_without_another_reduction() {
    let mut tcp = newreno().bulk(10);
    tcp.wait(100);
    assert_eq!(tcp.answers(repeat_n(ack(0), 10)), "N N R . . N N N N N");
    tcp.skip();
    tcp.wait(100);
    tcp.receives(ack(4));
    tcp.sends([data(4..5), data(17..18)]);
    tcp.decided(&["resend 4..5 partial_ack"]);
    // Part of the retransmission is no new hole.
    tcp.receives(ack_bytes(4500));
    tcp.decided(&[]);
}

#[test]
fn only_the_first_partial_ack_restarts_the_timer() {
    let mut tcp = newreno().flight(10);
    tcp.wait(100);
    assert_eq!(tcp.answers(repeat_n(ack(0), 3)), ". . R");
    for acked in 1..=3 {
        tcp.wait(100);
        tcp.receives(ack(acked));
        tcp.sends([data(acked..acked + 1)]);
    }
    tcp.sends_after(100, [data(3..4)]);
    assert_eq!(tcp.info().timeouts, 1);
}

#[test]
fn acks_with_data_or_a_new_window_are_not_duplicates() {
    let mut tcp = newreno().flight(10);
    tcp.wait(100);
    for step in 0..3 {
        tcp.receives(bytes(step..step + 1).ack(0));
        tcp.receives(ack(0).window(128_000 * (step + 1)));
    }
    tcp.decided(&[]);
}

#[test]
fn advancing_ack_starts_the_count_again() {
    let mut tcp = newreno().flight(10);
    tcp.wait(100);
    assert_eq!(tcp.answers([0, 0, 1, 1, 1, 1].map(ack)), ". . . . . R");
}

#[test]
fn duplicates_of_what_a_timeout_resent_start_no_recovery() {
    let mut tcp = newreno().bulk(4);
    tcp.wait(400);
    tcp.receives(ack(4));
    tcp.skip();
    tcp.answers(repeat_n(ack(4), 3));
    tcp.decided(&[]);
    tcp.wait(100);
    tcp.receives(ack(5));
    tcp.skip();
    tcp.answers(repeat_n(ack(5), 3));
    assert_eq!(tcp.decisions()[1], "resend 5..6 duplicate_acks");
}
