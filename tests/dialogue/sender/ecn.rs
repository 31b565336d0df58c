//! The answer to ECN-Echo (RFC 3168 §6.1.2, RFC 9438 §4.6).

use super::script::*;

#[test]
fn echo_reduces_once_for_a_window_and_resends_nothing() {
    let mut tcp = setup().bulk(10);
    tcp.wait(100);
    tcp.receives(ack(1).ece());
    tcp.sends([data(10..11).ect().cwr()]);
    (2..=10).for_each(|acked| tcp.receives(ack(acked).ece()));
    tcp.sends([data(11..17).ect().no_cwr()]);
    tcp.decided(&["reduce ecn_echo: 10/inf -> 7/7"]);
    assert_eq!(tcp.info().reductions, 1);
    tcp.wait(100);
    tcp.receives(ack(11).ece());
    tcp.decided(&["reduce ecn_echo: 7/7 -> 4.9/4.9"]);
}

#[test]
fn endless_echo_goes_down_to_one_segment_and_then_backs_off() {
    let mut tcp = setup().bulk(4);
    for cwnd in [2.8, 1.4, 1.0] {
        tcp.wait(100);
        tcp.receives(ack(tcp.outstanding().end).ece());
        assert_near(tcp.cwnd(), cwnd);
        assert_eq!(tcp.sent().len(), cwnd as usize);
    }
    assert_near(tcp.ssthresh(), 2.0);
    for (next, pause) in [(8, 300), (9, 600), (10, 1200)] {
        tcp.wait(100);
        tcp.receives(ack(next).ece());
        tcp.sends_after(pause, [data(next..next + 1).cwr()]);
    }
    tcp.wait(100);
    tcp.receives(ack(11));
    tcp.sends([data(11..13)]);
    assert_eq!(tcp.info().retrans, 0);
}

#[test]
fn one_clean_ack_resets_the_backoff() {
    let mut tcp = setup().bulk(1);
    for packet in [ack(1).ece(), ack(2), ack(4).ece(), ack(5).ece()] {
        tcp.wait(100);
        tcp.receives(packet);
        tcp.wait_until_it_sends();
        tcp.sent();
    }
    tcp.wait(100);
    tcp.receives(ack(6).ece());
    tcp.sends_after(300, [data(6..7)]);
}

#[test]
fn echo_means_nothing_where_ecn_is_off() {
    let mut tcp = setup().config(|config| config.tcp.ecn = false).bulk(10);
    tcp.wait(100);
    tcp.receives(ack(1).ece());
    tcp.sends([data(10..12).not_ect().no_cwr()]);
    tcp.decided(&[]);
}

#[test]
fn echo_then_spurious_loss_in_one_window_is_one_reduction_that_stays() {
    let mut tcp = setup().flight(10);
    tcp.wait(100);
    tcp.receives(ack(1).ece());
    tcp.receives(ack(1).sack(2..5));
    tcp.sends([data(1..2).not_ect()]);
    tcp.receives(ack(10).echoes_original(1));
    tcp.receives(ack(10).dsack(1..2));
    tcp.decided(&["reduce ecn_echo: 10/inf -> 7/7", "resend 1..2 rack"]);
}

#[test]
fn spurious_loss_then_echo_in_one_window_is_one_reduction_that_stays() {
    let mut tcp = setup().flight(10);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..4));
    tcp.receives(ack(0).sack(1..5).ece());
    tcp.receives(ack(10).echoes_original(0));
    tcp.receives(ack(10).dsack(0..1));
    tcp.decided(&["reduce rack: 10/inf -> 7/7", "resend 0..1 rack"]);
}
