//! Needless reductions, found by DSACK (RFC 3708), timestamps (RFC 3522) or F-RTO (RFC 5682), and
//! taken back (RFC 9438 §4.9, RFC 4015).

use cubic_tcp::RecoveryConfig;

use super::script::*;

/// Only the detector that `enable` turns on.
fn detecting(enable: fn(&mut RecoveryConfig)) -> Setup {
    setup().without_probes().without_prr().config(|config| {
        let recovery = &mut config.recovery;
        (recovery.dsack_undo, recovery.eifel, recovery.frto) = (false, false, false);
        enable(recovery);
    })
}

fn by_dsack() -> Setup {
    detecting(|recovery| recovery.dsack_undo = true)
}

fn by_eifel() -> Setup {
    detecting(|recovery| recovery.eifel = true)
}

fn by_frto() -> Setup {
    detecting(|recovery| recovery.frto = true)
}

/// The first `late` of ten segments were overtaken, and have just been resent.
fn overtaken(setup: Setup, late: i64) -> Dialogue {
    let mut tcp = setup.flight(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(late..9));
    tcp.sends([data(0..late)]);
    tcp.skip();
    tcp.wait(10);
    tcp
}

/// Ten segments have gone unanswered, and the first was resent 100 ms ago.
fn timed_out(setup: Setup) -> Dialogue {
    let mut tcp = setup.bulk(10);
    tcp.sends_after(300, [data(0..1)]);
    tcp.skip();
    tcp.wait(100);
    tcp
}

#[test]
fn dsack_undoes_after_recovery_has_ended() {
    let mut tcp = overtaken(by_dsack().wrapping_after(500), 1);
    tcp.receives(ack(10).echoes_original(0));
    tcp.decided(&[]);
    tcp.receives(ack(10).dsack(0..1));
    tcp.decided(&["undo dsack: 7/7 -> 10/inf"]);
    let info = tcp.info();
    assert_eq!((info.undos, info.dsack_dups, info.curve), (1, 1, None));
}

#[test]
fn reduction_stays_with_every_detector_off() {
    let mut tcp = overtaken(detecting(|_| ()), 1);
    tcp.receives(ack(9).echoes_original(0));
    tcp.receives(ack(10).dsack(0..1));
    tcp.decided(&[]);
}

#[test]
fn every_retransmission_must_be_reported_and_the_networks_duplicates_do_not_count() {
    let mut tcp = overtaken(by_dsack(), 2);
    tcp.receives(ack(10));
    for block in [0..1, 0..1, 5..7] {
        tcp.receives(ack(10).dsack(block));
    }
    tcp.decided(&[]);
    tcp.receives(ack(10).dsack(1..2));
    tcp.decided(&["undo dsack: 7/7 -> 10/inf"]);
    assert_eq!(tcp.info().dsack_dups, 5);
}

/// RFC 2883 §4.1.3.
#[test]
fn dsack_above_the_cumulative_ack_counts() {
    let mut tcp = overtaken(by_dsack(), 2);
    tcp.receives(ack(0).sack(1..9).dsack(1..2));
    tcp.receives(ack(9).dsack(0..1));
    tcp.decided(&["undo dsack: 7/7 -> 10/inf"]);
}

#[test]
fn undo_restores_the_whole_curve() {
    let mut tcp = by_dsack().bulk(100);
    tcp.lose_one();
    (0..10).for_each(|_| tcp.round(100, 2));
    let (before, hole) = (tcp.info(), tcp.outstanding().start);
    tcp.lose_one();
    assert_ne!(tcp.info().curve, before.curve);
    tcp.receives(ack(tcp.outstanding().start).dsack(hole..hole + 1));
    let after = tcp.info();
    assert_eq!(
        (after.cwnd, after.ssthresh, after.curve),
        (before.cwnd, before.ssthresh, before.curve)
    );
}

#[test]
fn undo_never_lowers_a_window_that_has_grown_back() {
    let mut tcp = by_dsack().bulk(10);
    tcp.lose_one();
    (0..10).for_each(|_| tcp.round(100, 1));
    let cwnd = tcp.cwnd();
    assert!(cwnd > 10.0);
    tcp.receives(ack(tcp.outstanding().start).dsack(0..1));
    assert_eq!((tcp.cwnd(), tcp.ssthresh()), (cwnd, 7.0));
}

/// RFC 3708 §3, A.3.
#[test]
fn dsack_of_a_segment_resent_twice_proves_nothing() {
    let mut tcp = overtaken(by_dsack(), 1);
    tcp.sends_after(290, [data(0..1)]);
    tcp.receives(ack(10));
    tcp.receives(ack(10).dsack(0..1));
    assert_eq!(tcp.info().undos, 0);
}

/// RFC 3708 §3, A.1, and RFC 3522 §3.3.
#[test]
fn timeout_for_a_window_of_lost_acks_stands() {
    let mut tcp = timed_out(setup().without_probes());
    tcp.receives(ack(10).dsack(0..1).echoes_original(9));
    tcp.decided(&[]);
}

/// RFC 2883 §5.4.
#[test]
fn dsacks_undo_an_early_timeout() {
    let mut tcp = by_dsack().flight(3);
    tcp.wait(400);
    tcp.receives(ack(1));
    tcp.sends([data(0..3)]);
    tcp.receives(ack(3));
    (0..3).for_each(|segment| tcp.receives(ack(3).dsack(segment..segment + 1)));
    assert_eq!((tcp.info().undos, tcp.ssthresh()), (1, f64::INFINITY));
}

#[test]
fn timestamp_of_the_original_undoes_a_fast_retransmit() {
    let mut tcp = overtaken(by_eifel(), 1);
    tcp.receives(ack(9).echoes_original(0));
    tcp.decided(&["undo eifel: 7/7 -> 10/inf"]);
    assert_eq!(tcp.info().reord_seen, 1);
}

#[test]
fn timestamp_of_the_retransmission_or_a_second_hole_does_not() {
    for (late, packet) in [(1, ack(9)), (2, ack(1).sack(2..9).echoes_original(0))] {
        let mut tcp = overtaken(by_eifel(), late);
        tcp.receives(packet);
        tcp.receives(ack(10));
        tcp.decided(&[]);
    }
}

/// RFC 3522 §3.2, step 5.
#[test]
fn ack_of_everything_counts_only_from_a_peer_known_to_send_dsack() {
    for known in [false, true] {
        let mut tcp = overtaken(by_eifel(), 1);
        if known {
            tcp.receives(ack(0).sack(1..9).dsack(3..4));
        }
        tcp.receives(ack(10).echoes_original(0));
        assert_eq!(tcp.info().undos, u64::from(known));
    }
}

#[test]
fn data_that_arrives_before_it_is_resent_undoes_at_once() {
    let mut tcp = detecting(|_| ()).flight(10);
    tcp.wait(100);
    tcp.receives_together([ack(0).sack(1..4), ack(4)]);
    tcp.sends_nothing();
    tcp.decided(&[
        "reduce rack: 10/inf -> 7/7",
        "undo nothing_resent: 7/7 -> 10/inf",
    ]);
}

/// RFC 4015 §3.1, steps 8 and 9.
#[test]
fn timestamp_of_the_original_undoes_a_timeout_and_new_data_follows() {
    let mut tcp = timed_out(by_eifel());
    tcp.receives(ack(2).echoes_original(0));
    tcp.sends([data(10..12)]);
    tcp.decided(&["undo eifel: 1/7 -> 10/inf"]);
}

/// RFC 4015 §3.1, step 9.
#[test]
fn spurious_timeout_allows_no_burst_beyond_the_initial_window() {
    let mut tcp = by_eifel().established();
    (0..2).for_each(|_| tcp.round(100, 1));
    tcp.sends_after(300, [data(30..31)]);
    tcp.receives(ack(60).echoes_original(30));
    tcp.sends([data(70..80)]);
    assert_eq!(tcp.cwnd(), 20.0);
}

/// RFC 4015 §3.1, step 9.
#[test]
fn spurious_timeout_with_ecn_echo_resends_no_more_but_keeps_the_reduction() {
    let mut tcp = timed_out(by_eifel());
    tcp.receives(ack(1).echoes_original(0).ece());
    tcp.receives(ack(2));
    tcp.decided(&[]);
    assert_eq!((tcp.ssthresh(), tcp.info().lost.0), (7.0, 0.0));
}

/// RFC 5681 §4.3.
#[test]
fn retransmission_lost_after_a_spurious_timeout_still_reduces() {
    // Its timeout leaves room to resend several segments.
    let newreno = cubic_tcp::congestion::Algorithm::by_name("newreno-9002").unwrap();
    let setup = by_eifel().config(|config| config.congestion.algorithm = newreno);
    let mut tcp = setup.flight(10);
    tcp.sends_after(300, [data(0..5)]);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..5));
    tcp.skip();
    tcp.receives(ack(5).echoes_original(0));
    tcp.decided(&["undo eifel: 5/5 -> 10/inf", "reduce rack: 10/inf -> 5/5"]);
}

/// RFC 4015 §3.1, step 11.
#[test]
fn first_sample_of_new_data_makes_the_timer_more_patient() {
    let mut tcp = timed_out(by_eifel());
    tcp.receives(ack(2).echoes_original(0));
    tcp.receives(ack(10));
    tcp.wait(90);
    tcp.receives(ack(11));
    assert_eq!((tcp.info().rtt, tcp.info().rttvar), (ms(102), ms(50)));
}

/// RFC 5682 appendix A's sudden delay.
#[test]
fn frto_sends_two_new_segments_and_undoes_on_the_second_ack() {
    for setup in [by_frto(), by_frto().without_sack()] {
        let mut tcp = timed_out(setup);
        tcp.receives(ack(1));
        tcp.sends([data(10..12)]);
        tcp.receives(ack(2));
        tcp.sends_nothing();
        tcp.decided(&["undo frto: 2/7 -> 10/inf"]);
    }
}

#[test]
fn without_frto_the_flight_is_resent() {
    let mut tcp = timed_out(detecting(|_| ()));
    tcp.receives(ack(1));
    tcp.sends([data(1..3)]);
}

/// RFC 5682 §2.1 and §3.1, step 3a.
#[test]
fn frto_goes_back_to_resending_when_the_new_segments_arrive_first() {
    for (setup, acks) in [
        (by_frto(), [ack(1).sack(10..11), ack(1).sack(10..12)]),
        (by_frto().without_sack(), [ack(1), ack(1)]),
        // A peer that is short of memory drops them, and so has nothing to SACK.
        (by_frto().without_rack(), [ack(1), ack(1)]),
    ] {
        let mut tcp = timed_out(setup);
        tcp.receives(ack(1));
        tcp.sends([data(10..12)]);
        tcp.wait(100);
        acks.into_iter().for_each(|packet| tcp.receives(packet));
        tcp.sends([data(1..3)]);
        assert_eq!(tcp.info().undos, 0);
    }
}

#[test]
fn frto_makes_do_with_one_new_segment_and_gives_up_with_none() {
    for (more, expected, undos) in [(1, data(10..11), 1), (0, data(1..3), 0)] {
        let mut tcp = by_frto().flight(10);
        tcp.write(more);
        tcp.sends_after(300, [data(0..1)]);
        tcp.receives(ack(1));
        tcp.sends([expected]);
        tcp.receives(ack(2));
        assert_eq!(tcp.info().undos, undos);
    }
}

/// RFC 5682 §3.1, step 1.
#[test]
fn frto_survives_a_second_timeout_but_does_not_start_within_recovery() {
    let mut tcp = timed_out(by_frto());
    tcp.sends_after(500, [data(0..1)]);
    assert_eq!(tcp.answers([ack(1), ack(2)]), "NN .");
    assert_eq!(tcp.info().undos, 1);

    let mut tcp = by_frto().bulk(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..4));
    tcp.wait(400);
    tcp.skip();
    assert_eq!(tcp.answers([ack(4)]), "RR");
}

#[test]
fn ack_that_undoes_a_timeout_is_not_taken_for_that_of_the_retransmission() {
    let mut tcp = timed_out(by_frto().without_timestamps());
    tcp.receives(ack(1));
    tcp.receives(ack(2));
    tcp.skip();
    tcp.wait(200);
    tcp.decided(&[]);
    assert_eq!(tcp.info().reord_seen, 0);
}

/// RFC 5682 §2.1, step 3b.
#[test]
fn duplicates_start_a_fast_retransmit_straight_after_a_spurious_timeout() {
    let mut tcp = timed_out(by_frto().without_sack());
    assert_eq!(tcp.answers([1, 2, 2, 2, 2].map(ack)), "NN . N N R");
}

#[test]
fn undone_fast_retransmit_counts_as_reordering() {
    let mut tcp = overtaken(by_dsack(), 1);
    tcp.wait(90);
    tcp.receives(ack(10));
    assert_eq!(tcp.info().reord_seen, 0);
    tcp.receives(ack(10).dsack(0..1));
    assert_eq!(tcp.info().reord_seen, 1);
}

#[test]
fn dsacks_that_come_after_the_next_reduction_undo_both() {
    for order in [[0, 1], [1, 0]] {
        let mut tcp = by_dsack().bulk(100);
        let holes = [(); 2].map(|()| {
            let hole = tcp.outstanding().start;
            tcp.lose_one();
            hole
        });
        tcp.skip();
        for hole in order.map(|index| holes[index]) {
            tcp.receives(ack(tcp.outstanding().start).dsack(hole..hole + 1));
        }
        assert_eq!(
            (tcp.info().undos, tcp.cwnd(), tcp.ssthresh()),
            (2, 100.0, f64::INFINITY)
        );
    }
}

#[test]
fn a_peer_that_keeps_nothing_out_of_order_does_not_make_timeouts_recur() {
    let mut tcp = by_frto().without_timestamps().bulk(2);
    tcp.wait_until_it_sends();
    tcp.sends([data(0..1)]);
    tcp.receives(ack(1));
    tcp.sends([data(2..4)]);
    tcp.receives(ack(1));
    tcp.receives(ack(2));
    tcp.sent();
    tcp.wait_until_it_sends();
    tcp.sends([data(2..3)]);
    tcp.receives(ack(3));
    // New data would be lost behind the hole again.
    assert_eq!(tcp.sent()[0].range(), data(3..4).range());
}
