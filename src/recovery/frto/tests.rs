//! Each branch of RFC 5682's steps 2 and 3, with data up to 100 sent before the timeout.

use super::Outcome::{Conventional, Spurious, Undecided};
use super::*;

const FIRST: Frto = Frto::FirstAck { resent_end: 10 };
const SECOND: Frto = Frto::SecondAck {
    recover: 100,
    unsent: 2,
};

/// An ACK that takes SND.UNA from `from` to `una`, and SACKs a segment that ends at `sacked`.
fn step(
    mut frto: Frto,
    sack: bool,
    (from, una): (u64, u64),
    sacked: Option<u64>,
    duplicate: bool,
) -> (Outcome, Frto) {
    let mut delivery = Delivery::default();
    delivery.acked = una - from;
    delivery.bytes = delivery.acked + sacked.map_or(0, |_| 10);
    delivery.highest = sacked.unwrap_or(una);
    let outcome = frto.on_ack(&Evidence {
        delivery: &delivery,
        duplicate,
        sack,
        una,
        nxt: 100,
    });
    (outcome, frto)
}

#[test]
fn first_duplicate_ends_it_only_without_sack() {
    assert_eq!(
        step(FIRST, true, (0, 0), Some(50), true),
        (Undecided, FIRST)
    );
    assert_eq!(step(FIRST, false, (0, 0), None, false), (Undecided, FIRST));
    assert_eq!(step(FIRST, false, (0, 0), None, true).0, Conventional);
}

#[test]
fn first_ack_must_cover_the_retransmission_but_not_everything() {
    for sack in [false, true] {
        assert_eq!(step(FIRST, sack, (0, 9), None, false).0, Conventional);
        assert_eq!(step(FIRST, sack, (0, 10), None, false), (Undecided, SECOND));
        assert_eq!(step(FIRST, sack, (0, 99), None, false), (Undecided, SECOND));
        assert_eq!(step(FIRST, sack, (0, 100), None, false).0, Conventional);
    }
}

#[test]
fn second_ack_of_old_data_shows_the_timeout_spurious() {
    assert_eq!(step(SECOND, true, (10, 20), None, false).0, Spurious);
    assert_eq!(step(SECOND, true, (10, 10), Some(100), true).0, Spurious);
    assert_eq!(step(SECOND, false, (10, 110), None, false).0, Spurious);
}

#[test]
fn second_ack_of_new_data_or_of_nothing_shows_it_real() {
    assert_eq!(
        step(SECOND, true, (10, 10), Some(101), true).0,
        Conventional
    );
    assert_eq!(step(SECOND, false, (10, 10), None, true).0, Conventional);
    assert_eq!(
        step(SECOND, true, (10, 10), None, false),
        (Undecided, SECOND)
    );
}
