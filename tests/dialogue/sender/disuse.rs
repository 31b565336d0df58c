//! A window that goes unused: the restart window (RFC 5681 §4.1) and validation (RFC 7661).

use cubic_tcp::congestion::IdlePolicy;

use super::script::*;

/// A sender with a window of 40 that has just had everything acknowledged.
fn at_rest(idle: IdlePolicy) -> Dialogue {
    let mut tcp = setup()
        .config(|config| config.congestion.idle = idle)
        .established();
    for flight in [0..10, 10..30] {
        tcp = tcp.with_flight(flight.end - flight.start);
        tcp.wait(100);
        tcp.receives_together(flight.map(|segment| ack(segment + 1)));
    }
    assert_eq!((tcp.cwnd(), tcp.info().rto), (40.0, ms(300)));
    tcp
}

#[test]
fn silence_longer_than_the_timeout_brings_back_the_initial_window() {
    let mut tcp = at_rest(IdlePolicy::Restart);
    tcp.wait(201);
    tcp.write(50);
    tcp.sends([data(30..40)]);
    tcp.decided(&["reduce idle: 40/inf -> 10/inf"]);
}

#[test]
fn window_outlasts_a_shorter_silence_or_another_policy() {
    for (idle, millis) in [
        (IdlePolicy::Restart, 200),
        (IdlePolicy::Keep, 3_600_000),
        (IdlePolicy::Validate, 299_000),
    ] {
        let mut tcp = at_rest(idle);
        tcp.wait(millis);
        tcp.write(50);
        tcp.sends([data(30..70)]);
        tcp.decided(&[]);
    }
}

#[test]
fn unvalidated_window_halves_every_five_minutes_down_to_the_initial_one() {
    for (seconds, cwnd) in [(302, 20), (602, 10), (6000, 10)] {
        let mut tcp = at_rest(IdlePolicy::Validate);
        tcp.wait_for(secs(seconds));
        tcp.write(50);
        tcp.sends([data(30..30 + cwnd)]);
        tcp.decided(&[&format!("reduce unvalidated: 40/inf -> {cwnd}/inf")]);
    }
}

#[test]
fn loss_in_an_unvalidated_window_halves_what_was_used_less_what_was_lost() {
    let mut tcp = at_rest(IdlePolicy::Validate);
    tcp.wait_for(secs(10));
    tcp.write(12);
    tcp.lose_one();
    tcp.decided(&[
        "reduce rack: 40/inf -> 6/6",
        "resend 30..31 rack",
        "reduce unvalidated_loss: 6/6 -> 5.5/5.5",
    ]);
}

#[test]
fn loss_in_a_validated_window_is_the_controllers_business() {
    let mut tcp = at_rest(IdlePolicy::Validate);
    tcp.write(12);
    tcp.lose_one();
    tcp.decided(&["reduce rack: 40/inf -> 8.4/8.4", "resend 30..31 rack"]);
}

#[test]
fn timeout_in_an_unvalidated_window_is_an_ordinary_one() {
    let mut tcp = at_rest(IdlePolicy::Validate);
    tcp.wait_for(secs(10));
    tcp.write(10);
    tcp.wait(502);
    assert_eq!((tcp.cwnd(), tcp.ssthresh()), (1.0, 7.0));
}

#[test]
fn restart_window_applies_after_ecn_echo_on_the_last_ack() {
    let mut tcp = at_rest(IdlePolicy::Restart).with_flight(40);
    tcp.wait(100);
    tcp.receives(ack(70).ece());
    tcp.wait_for(secs(10));
    tcp.write(50);
    tcp.sends([data(70..80)]);
}

#[test]
fn a_window_is_in_use_once_filled_even_if_its_ack_comes_before_the_next_poll() {
    for (taken, cwnd) in [(10, 20.0), (9, 10.0)] {
        let mut tcp = setup().established();
        tcp.budget = taken as usize;
        tcp.write(30);
        tcp.sends([data(0..taken)]);
        tcp.receives_together((1..=taken).map(ack));
        assert_eq!(tcp.cwnd(), cwnd);
    }
}
