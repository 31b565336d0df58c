//! Recovery by SACK without RACK (RFC 6675), limited transmit (RFC 3042) and reneging.

use super::script::*;

#[test]
fn third_sacked_segment_resends_only_the_hole() {
    // The hole, the block and the flight each cross 2³² once.
    for wrap in [500, 2500, 7000, 1 << 30] {
        let mut tcp = setup().without_rack().wrapping_after(wrap).flight(10);
        tcp.wait(100);
        tcp.receives(ack(0).sack(1..3));
        tcp.wait(100);
        tcp.sends_nothing();
        tcp.receives(ack(0).sack(1..4));
        tcp.sends([data(0..1)]);
        tcp.decided(&["reduce sack_loss: 10/inf -> 7/7", "resend 0..1 sack_loss"]);
        let info = tcp.info();
        assert_eq!(
            (info.unacked.0, info.sacked.0, info.flight.0),
            (10.0, 3.0, 7.0)
        );
    }
}

#[test]
fn limited_transmit_sends_new_data_on_the_first_two_duplicates() {
    for (limited_transmit, expected) in [(true, "N N R"), (false, ". . R")] {
        let setup = setup().config(|config| config.recovery.limited_transmit = limited_transmit);
        let mut tcp = setup.clone().bulk(10);
        tcp.wait(100);
        assert_eq!(tcp.answers(sacks(1..4)), expected);
        assert_eq!(tcp.ssthresh(), 7.0);
        let mut tcp = setup.without_sack().bulk(10);
        tcp.wait(100);
        assert_eq!(tcp.answers([ack(0), ack(0), ack(0)]), expected);
        assert_eq!(tcp.ssthresh(), 7.0);
    }
}

#[test]
fn several_holes_in_one_window_cost_one_reduction() {
    let mut tcp = setup().without_rack().without_prr().bulk(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..4));
    tcp.receives(ack(0).sack(5..10).sack(1..4));
    tcp.sends([data(0..1), data(4..5), data(10..15)]);
    tcp.decided(&[
        "reduce sack_loss: 10/inf -> 7/7",
        "resend 0..1 sack_loss",
        "resend 4..5 sack_loss",
    ]);
}

#[test]
fn hole_not_yet_lost_is_resent_when_there_is_nothing_else() {
    let mut tcp = setup().without_rack().without_prr().flight(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(8..9).sack(1..7));
    tcp.sends([data(0..1), data(7..8)]);
    assert_eq!(tcp.decisions()[2], "resend 7..8 sack_hole");
    // Both copies of segment 7 count (RFC 6675 §4, SetPipe).
    assert_eq!(tcp.info().flight.0, 4.0);
}

#[test]
fn last_segment_is_rescued_once_when_the_ack_has_passed_the_first_hole() {
    let mut tcp = setup().without_rack().flight(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..7));
    tcp.sends([data(0..1)]);
    tcp.skip();
    tcp.wait(100);
    tcp.receives(ack(7));
    tcp.receives(ack(8));
    tcp.sends([data(9..10)]);
    tcp.decided(&["resend 9..10 rescue"]);
}

#[test]
fn nothing_is_rescued_when_the_last_segment_has_arrived() {
    let mut tcp = setup().without_rack().without_prr().flight(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(5..10).sack(1..4));
    tcp.sends([data(0..1), data(4..5)]);
    tcp.wait(100);
    tcp.receives(ack(4).sack(5..10));
    tcp.sends_nothing();
}

#[test]
fn neighbouring_losses_leave_in_one_large_packet() {
    let mut tcp = setup().offload().without_prr().flight(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(4..8));
    tcp.sends([data(0..1), data(1..4)]);
}

/// The peer SACKs 1..4, takes the retransmission of 0, and shows that it dropped the rest.
fn reneged(setup: Setup) -> Dialogue {
    let mut tcp = setup.flight(4);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..4));
    tcp.wait(100);
    tcp.receives(ack(1));
    tcp.skip();
    tcp
}

#[test]
fn discarded_data_is_resent_after_half_a_round_trip() {
    let mut tcp = reneged(setup());
    tcp.wait(20);
    tcp.receives(ack(1));
    tcp.sends_after(30, [data(1..2)]);
    tcp.decided(&[
        "after 300ms reneging: 2.8/2.8 -> 1/2",
        "resend 1..2 reneging",
    ]);
    tcp.wait(100);
    tcp.receives(ack(2));
    tcp.sends([data(2..4)]);
}

#[test]
fn discarded_data_waits_for_the_timeout_with_reneging_off() {
    let mut tcp = reneged(setup().config(|config| config.recovery.reneging = false));
    tcp.sends_after(300, [data(1..2)]);
    assert_eq!(tcp.info().sacked.0, 0.0);
}

#[test]
fn ack_that_catches_up_shows_that_nothing_was_discarded() {
    let mut tcp = reneged(setup());
    tcp.write(1);
    tcp.sends([data(4..5)]);
    tcp.wait(49);
    tcp.receives(ack(4));
    tcp.wait(200);
    tcp.decided(&[]);
}
