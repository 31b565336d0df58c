//! Finding loss by time (RFC 8985 §6).

use super::script::*;

#[test]
fn hole_below_one_sack_is_lost_after_a_quarter_of_a_round_trip() {
    let mut tcp = setup().wrapping_after(1500).flight(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..2));
    tcp.sends_after(25, [data(0..1)]);
    tcp.decided(&["reduce rack: 10/inf -> 7/7", "resend 0..1 rack"]);
}

#[test]
fn segment_within_the_reordering_window_is_not_lost() {
    let mut tcp = setup().flight(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..3));
    tcp.wait(24);
    tcp.receives(ack(3));
    tcp.wait(100);
    tcp.decided(&[]);
    assert_eq!(tcp.info().reord_seen, 1);
}

#[test]
fn once_reordering_is_seen_three_sacks_no_longer_suffice() {
    let mut tcp = setup().flight(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..2));
    tcp.receives(ack(2));
    tcp.receives(ack(2).sack(3..10));
    tcp.sends_after(25, [data(2..3)]);
}

#[test]
fn each_round_trip_with_a_dsack_widens_the_window_by_a_quarter_up_to_srtt() {
    for (rounds, reo_wnd) in [(1, 50), (2, 75), (3, 100), (5, 100)] {
        let mut tcp = Dialogue::established();
        for round in 0..rounds {
            tcp = tcp.with_flight(2);
            tcp.wait(100);
            tcp.receives(ack(2 * round + 1));
            (0..2).for_each(|_| tcp.receives(ack(2 * round + 1).dsack(0..1)));
            tcp.receives(ack(2 * round + 2));
        }
        let (mut tcp, hole) = (tcp.with_flight(2), 2 * rounds);
        tcp.wait(100);
        tcp.receives(ack(hole).sack(hole + 1..hole + 2));
        tcp.sends_after(reo_wnd, [data(hole..hole + 1)]);
    }
}

#[test]
fn widened_window_lasts_for_sixteen_recoveries() {
    let mut tcp = Dialogue::established().with_flight(1);
    tcp.wait(100);
    tcp.receives(ack(1).dsack(0..1));
    for recovery in 0..18 {
        let hole = 1 + 2 * recovery;
        tcp = tcp.with_flight(2);
        tcp.wait(100);
        tcp.receives(ack(hole).sack(hole + 1..hole + 2));
        tcp.sends_after(if recovery < 16 { 50 } else { 25 }, [data(hole..hole + 1)]);
        tcp.wait(100);
        tcp.receives(ack(hole + 2));
    }
}

#[test]
fn parts_of_one_large_segment_are_ordered_by_sequence() {
    let mut tcp = setup().offload().without_prr().flight(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..4));
    tcp.wait(150);
    tcp.sends([data(0..1)]);
    assert_eq!(tcp.info().lost.0, 0.0);
}

/// §3.5 and §9.1.
#[test]
fn lost_retransmission_is_resent_and_reduces_again() {
    let mut tcp = setup().without_prr().flight(6);
    tcp.wait(100);
    tcp.receives(ack(0).sack(2..6));
    tcp.sends([data(0..2)]);
    tcp.skip();
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..6));
    tcp.sends([data(0..1)]);
    tcp.decided(&["reduce rack: 4.2/4.2 -> 2.94/2.94", "resend 0..1 rack"]);
    assert_eq!(tcp.info().reord_seen, 0);
}

#[test]
fn lost_retransmission_waits_for_the_timeout_without_rack() {
    let mut tcp = setup().without_rack().without_prr().flight(6);
    tcp.wait(100);
    tcp.receives(ack(0).sack(2..6));
    tcp.sends([data(0..2)]);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..6));
    tcp.sends_after(200, [data(0..1)]);
}

/// §6.2, step 2.
#[test]
fn sack_too_soon_after_a_retransmission_is_for_the_original() {
    let mut tcp = setup().without_prr().flight(6);
    tcp.wait(100);
    tcp.receives(ack(0).sack(2..6));
    tcp.sends([data(0..2)]);
    tcp.wait(99);
    tcp.receives(ack(0).sack(1..6));
    tcp.wait(100);
    tcp.sends_nothing();
    assert_eq!(tcp.info().reord_seen, 1);
}

#[test]
fn loss_of_data_sent_during_recovery_is_a_new_congestion_event() {
    let mut tcp = setup().without_prr().bulk(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..10));
    tcp.sends([data(0..1), data(10..16)]);
    tcp.wait(100);
    tcp.receives(ack(10));
    tcp.skip();
    tcp.receives(ack(10).sack(11..14));
    tcp.decided(&["reduce rack: 7/7 -> 4.9/4.9", "resend 10..11 rack"]);
}

#[test]
fn lost_fin_is_resent_with_its_data() {
    let mut tcp = setup().cwnd(2).established();
    tcp.write(3);
    tcp.shutdown();
    tcp.wait(100);
    tcp.receives(ack(2));
    tcp.sends([data(0..3).fin()]);
    tcp.sends_after(300, [data(2..3).fin()]);
    tcp.sends_after(300, [data(2..3).fin()]);
}

#[test]
fn on_a_reordering_path_one_early_segment_does_not_condemn_the_rest() {
    let mut tcp = Dialogue::established().with_flight(2);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..2));
    tcp.receives(ack(2));
    tcp.write(3);
    tcp.sends([data(2..5)]);
    tcp.wait(50);
    tcp.write(1);
    tcp.sends([data(5..6)]);
    tcp.wait(30);
    // By RACK.rtt alone, the other three would be lost after 37.5 ms.
    tcp.receives(ack(2).sack(5..6));
    tcp.wait(16);
    tcp.receives(ack(6));
    tcp.decided(&[]);
}

#[test]
fn on_a_reordering_path_a_whole_recovery_has_one_timestamp() {
    for (reorders, ticks) in [(true, 0), (false, 5)] {
        let mut tcp = Dialogue::established().with_flight(2);
        tcp.wait(100);
        if reorders {
            tcp.receives(ack(0).sack(1..2));
        }
        tcp.receives(ack(2));
        let mut tcp = tcp.with_flight(4);
        tcp.wait(100);
        tcp.receives(ack(2).sack(3..5));
        tcp.wait(25);
        let began = tcp.sent().pop().unwrap().tsval.unwrap();
        tcp.wait(5);
        tcp.receives(ack(2).sack(3..6));
        tcp.write(1);
        tcp.sends([data(6..7).tsval(began + ticks)]);
        tcp.wait(95);
        tcp.receives(ack(7));
        tcp.write(1);
        tcp.sends([data(7..8).tsval(began + 100)]);
    }
}
