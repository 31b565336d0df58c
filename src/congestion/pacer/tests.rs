//! The pacer, with segments of 1000 bytes.

use super::*;

fn at(micros: u64) -> Instant {
    Instant::ZERO + Duration::from_micros(micros)
}

#[test]
fn burst_is_a_millisecond_of_data_and_at_least_two_segments() {
    assert_eq!(Pacer::default().burst(5e7, 1000, at(0)), Ok(50_000));
    assert_eq!(Pacer::default().burst(1e3, 1000, at(0)), Ok(2000));
}

#[test]
fn sender_runs_up_to_a_millisecond_ahead_and_wakes_with_half_of_it_left() {
    let mut pacer = Pacer::default();
    pacer.on_sent(999, 1e6, at(0));
    assert_eq!(pacer.burst(1e6, 1000, at(0)), Ok(2000));
    pacer.on_sent(1, 1e6, at(0));
    assert_eq!(pacer.burst(1e6, 1000, at(0)), Err(at(500)));
    pacer.on_sent(2000, 1e6, at(500));
    assert_eq!(pacer.burst(1e6, 1000, at(600)), Err(at(2500)));
}

#[test]
fn silence_earns_no_credit() {
    let mut pacer = Pacer::default();
    pacer.on_sent(3000, 1e6, at(1_000_000));
    assert_eq!(pacer.burst(1e6, 1000, at(1_000_000)), Err(at(1_002_500)));
}

#[test]
fn granted_bytes_leave_whatever_the_debt_and_add_none() {
    let mut pacer = Pacer::default();
    pacer.on_sent(5000, 1e6, at(0));
    pacer.grant(10_000);
    assert_eq!(pacer.burst(1e6, 1000, at(0)), Ok(10_000));
    pacer.on_sent(9000, 1e6, at(0));
    assert_eq!(pacer.burst(1e6, 1000, at(0)), Ok(2000));
    pacer.on_sent(2000, 1e6, at(0));
    assert_eq!(pacer.burst(1e6, 1000, at(0)), Err(at(5500)));
}
