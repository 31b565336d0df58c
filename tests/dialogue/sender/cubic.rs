//! CUBIC on a connection (RFC 9438 §4).

use cubic_tcp::event::{EventKind, Limit, Region};

use super::script::*;

/// Figure 1, after a loss at 100 segments.
fn w_cubic(t: f64) -> f64 {
    0.4 * (t - 75f64.cbrt()).powi(3) + 100.0
}

#[test]
fn loss_at_100_gives_70_and_a_plateau_after_4_22_seconds() {
    let mut tcp = setup().bulk(100);
    tcp.lose_one();
    tcp.decided(&["reduce rack: 100/inf -> 70/70", "resend 0..1 rack"]);
    tcp.round(100, 1);
    let curve = tcp.info().curve.unwrap();
    assert_eq!(curve.w_max.0, 100.0);
    assert_near(curve.k, 4.22);
}

#[test]
fn window_follows_the_curve_however_much_each_ack_covers() {
    for per_ack in [1, 2, 44] {
        let mut tcp = setup().bulk(100);
        tcp.lose_one();
        // Rounds of 200 ms keep W_est below the curve.
        for round in 0..40 {
            tcp.round(200, per_ack);
            let (t, cwnd) = (f64::from(round) / 5.0, tcp.cwnd());
            assert!(
                w_cubic(t) - 0.1 < cwnd && cwnd <= w_cubic(t + 0.2),
                "{cwnd} at {t}"
            );
            match round {
                1..20 => assert_eq!(tcp.info().region, Region::Concave),
                26.. => assert_eq!(tcp.info().region, Region::Convex),
                _ => {}
            }
        }
    }
}

#[test]
fn short_path_is_reno_friendly_and_alpha_rises_to_one() {
    let mut tcp = setup().bulk(20);
    tcp.lose_one();
    let mut gain_in_ten_rounds = || {
        let before = tcp.cwnd();
        (0..10).for_each(|_| tcp.round(1, 1));
        assert_eq!(tcp.info().region, Region::RenoFriendly);
        tcp.cwnd() - before
    };
    // Only whole segments fly, so a round acknowledges a little less than the window.
    assert!((4.9..5.3).contains(&gain_in_ten_rounds()));
    gain_in_ten_rounds();
    assert!((9.5..10.0).contains(&gain_in_ten_rounds()));
}

#[test]
fn fast_convergence_lowers_w_max_and_not_the_window() {
    for (fast_convergence, w_max) in [(true, 59.5), (false, 70.0)] {
        let mut tcp = setup()
            .config(|config| config.congestion.fast_convergence = fast_convergence)
            .bulk(100);
        tcp.lose_one();
        tcp.lose_one();
        assert_near(tcp.cwnd(), 49.0);
        assert_near(tcp.info().curve.unwrap().w_max.0, w_max);
    }
}

#[test]
fn decrease_starts_from_the_flight_and_not_from_an_unused_window() {
    let mut tcp = setup().cwnd(100).established().with_flight(10);
    tcp.lose_one();
    tcp.decided(&["reduce rack: 100/inf -> 7/7", "resend 0..1 rack"]);
    assert_near(tcp.info().curve.unwrap().k, 6.15);
}

#[test]
fn sacked_data_behind_a_hole_never_makes_a_reduction_raise_the_window() {
    let mut tcp = setup().without_prr().bulk(20);
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..20));
    tcp.sends([data(0..1), data(20..33)]);
    tcp.skip();
    tcp.wait(100);
    tcp.receives(ack(0).sack(1..33));
    tcp.decided(&["reduce rack: 14/14 -> 9.8/9.8", "resend 0..1 rack"]);
}

#[test]
fn flight_that_empties_each_round_trip_is_not_idle() {
    let mut tcp = setup().bulk(4);
    tcp.wait(100);
    tcp.receives(ack(4).ece());
    assert_near(tcp.cwnd(), 2.8);
    (0..30).for_each(|_| tcp.round(100, 1000));
    assert!(tcp.cwnd() > 20.0, "{}", tcp.cwnd());
}

#[test]
fn a_minute_of_small_writes_is_left_out_of_the_curve() {
    let mut tcp = setup().flight(100);
    tcp.lose_one();
    tcp.write(70);
    tcp.wait(100);
    tcp.write(1);
    tcp.receives(ack(170));
    let cwnd = tcp.cwnd();
    for acked in 171..771 {
        tcp.wait(100);
        tcp.write(1);
        tcp.receives(ack(acked));
    }
    assert_eq!(tcp.cwnd(), cwnd);
    (0..10).for_each(|_| tcp.round(100, 1));
    assert!(
        (w_cubic(0.9)..w_cubic(1.2)).contains(&tcp.cwnd()),
        "{}",
        tcp.cwnd()
    );
}

#[test]
fn curve_after_a_timeout_starts_at_its_plateau() {
    let mut tcp = setup().without_probes().bulk(10);
    tcp.wait(400);
    tcp.receives(ack(10));
    (0..3).for_each(|_| tcp.round(100, 1));
    tcp.decided(&[
        "after 300ms timeout: 10/inf -> 1/7",
        "resend 0..1 timeout",
        "exit ssthresh: 6/7 -> 7/7",
    ]);
    let curve = tcp.info().curve.unwrap();
    assert_eq!((curve.w_max.0, curve.k), (7.0, 0.0));
}

#[test]
fn samples_come_at_most_once_a_millisecond_and_after_each_change() {
    let mut tcp = setup().without_prr().bulk(100);
    tcp.wait(100);
    tcp.skip();
    tcp.answers(sacks(1..6));
    let sample = |event| match event {
        EventKind::Sample(sample) => Some(sample),
        _ => None,
    };
    let samples: Vec<_> = tcp.events().into_iter().filter_map(sample).collect();
    let regions: Vec<_> = samples.iter().map(|sample| sample.region).collect();
    assert_eq!(regions, [Region::SlowStart, Region::Recovery]);
    let last = samples[1];
    assert_eq!(
        (last.cwnd.0, last.ssthresh.0, last.flight.0),
        (70.0, 70.0, 99.0)
    );
    assert_eq!((last.rtt, last.limit), (ms(100), Limit::CongestionWindow));
    assert_eq!(last.curve.unwrap().w_max.0, 100.0);
}
