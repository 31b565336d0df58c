//! RFC 9937's allowance, for segments of 10 bytes on the way from 200 down to 100.

use super::*;

fn allowance(prr: &mut Prr, delivered: u64, safe: bool, inflight: u64) -> u64 {
    prr.on_ack(Step { delivered, safe }, inflight, 100, 10);
    prr.cwnd - inflight
}

#[test]
fn above_the_threshold_half_of_what_is_delivered_is_sent_rounded_up() {
    let mut prr = Prr::new(200);
    assert_eq!(allowance(&mut prr, 10, false, 190), 10);
    prr.on_sent(10);
    assert_eq!(allowance(&mut prr, 10, true, 190), 0);
    assert_eq!(allowance(&mut prr, 50, false, 101), 30);
}

#[test]
fn at_the_threshold_nothing_is_sent() {
    assert_eq!(allowance(&mut Prr::new(200), 50, true, 100), 0);
}

#[test]
fn below_it_packets_are_conserved_and_a_safe_ack_adds_one() {
    let mut prr = Prr::new(200);
    assert_eq!(allowance(&mut prr, 20, false, 30), 20);
    prr.on_sent(10);
    assert_eq!(allowance(&mut prr, 20, false, 30), 30);
    assert_eq!(allowance(&mut prr, 10, true, 30), 50);
    assert_eq!(allowance(&mut prr, 90, true, 30), 70);
}

#[test]
fn ack_that_delivers_nothing_changes_nothing() {
    let mut prr = Prr::new(200);
    allowance(&mut prr, 10, false, 30);
    prr.on_ack(
        Step {
            delivered: 0,
            safe: true,
        },
        70,
        100,
        10,
    );
    assert_eq!(prr.cwnd, 40);
}

#[test]
fn sending_beyond_the_allowance_does_not_underflow() {
    let mut prr = Prr::new(200);
    prr.on_sent(500);
    assert_eq!(allowance(&mut prr, 10, false, 150), 0);
    assert_eq!(allowance(&mut prr, 10, false, 50), 10);
}

#[test]
fn starting_with_nothing_in_flight_does_not_divide_by_zero() {
    assert_eq!(allowance(&mut Prr::new(0), 1, false, 110), 100);
}
