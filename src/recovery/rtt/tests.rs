//! The estimator, on RFC 6298's formulas.

use super::*;

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn measured(min_rto: u64, samples: &[u64]) -> Rtt {
    let mut rtt = Rtt::new(ms(min_rto));
    for &sample in samples {
        rtt.measure(ms(sample), Instant::ZERO);
    }
    rtt
}

#[test]
fn timeout_is_one_second_at_first_and_three_after_a_lost_syn() {
    let mut rtt = measured(200, &[]);
    assert_eq!((rtt.is_measured(), rtt.rto()), (false, ms(1000)));
    rtt.on_lost_syn();
    assert_eq!(rtt.rto(), ms(3000));
    assert_eq!(measured(5000, &[]).rto(), ms(5000));
}

#[test]
fn first_sample_sets_the_mean_and_half_of_it_the_variation() {
    let rtt = measured(200, &[800]);
    assert_eq!(
        (rtt.smoothed, rtt.variation, rtt.rto()),
        (ms(800), ms(400), ms(2400))
    );
}

#[test]
fn later_samples_weigh_an_eighth_and_a_quarter() {
    for (sample, smoothed) in [(960, 820), (640, 780)] {
        let rtt = measured(200, &[800, sample]);
        assert_eq!(
            (rtt.smoothed, rtt.variation, rtt.latest),
            (ms(smoothed), ms(340), ms(sample))
        );
    }
}

#[test]
fn steady_path_leaves_the_floor_above_the_round_trip() {
    assert_eq!(measured(200, &[40; 100]).rto(), ms(240));
    assert_eq!(measured(0, &[40; 100]).rto(), ms(41));
}

#[test]
fn backoff_doubles_up_to_two_minutes_until_the_next_sample() {
    let mut rtt = measured(200, &[100]);
    for expected in [600, 1200, 2400] {
        rtt.back_off();
        assert_eq!(rtt.rto(), ms(expected));
    }
    (0..300).for_each(|_| rtt.back_off());
    assert_eq!(rtt.rto(), ms(120_000));
    rtt.measure(ms(100), Instant::ZERO);
    assert_eq!(rtt.rto(), ms(300));
}

#[test]
fn extreme_samples_still_count() {
    assert!(measured(200, &[0]).is_measured());
    assert_eq!(measured(200, &[u64::MAX, u64::MAX]).rto(), ms(120_000));
}

#[test]
fn minimum_is_believed_for_five_minutes_from_when_it_was_last_seen() {
    let mut rtt = measured(200, &[50, 40, 60]);
    for (at, sample, min) in [(100_000, 40, 40), (400_000, 70, 40), (400_001, 80, 80)] {
        rtt.measure(ms(sample), Instant::ZERO + ms(at));
        assert_eq!(rtt.min, ms(min));
    }
}

/// RFC 4015 §3.1, step 11.
#[test]
fn spurious_timeout_keeps_the_larger_of_old_and_new() {
    for (sample, smoothed, variation) in [(20, 102, 30), (400, 400, 200)] {
        let mut rtt = measured(200, &[sample]);
        rtt.stay_above((ms(100), ms(30)));
        assert_eq!((rtt.smoothed, rtt.variation), (ms(smoothed), ms(variation)));
    }
}
