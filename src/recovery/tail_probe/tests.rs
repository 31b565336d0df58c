//! RFC 8985 §7's rules, for a probe that ends at 100.

use super::*;
use crate::units::Instant;

fn sent(is_retrans: bool) -> TailProbe {
    let mut probe = TailProbe::default();
    probe.on_sent(100, is_retrans);
    probe.measured = true;
    probe
}

/// Whether `ack` shows a repair, and whether it ends the episode.
fn answer(is_retrans: bool, ack: &Ack, duplicate: bool) -> (bool, bool) {
    let mut probe = sent(is_retrans);
    (probe.on_ack(ack, duplicate), probe.is_allowed())
}

#[test]
fn timeout_is_two_round_trips_and_more_for_a_lone_segment() {
    let mut rtt = Rtt::new(Duration::ZERO);
    assert_eq!(TailProbe::timeout(&rtt, true).as_millis(), 1000);
    rtt.measure(Duration::from_millis(30), Instant::ZERO);
    assert_eq!(TailProbe::timeout(&rtt, false).as_millis(), 62);
    assert_eq!(TailProbe::timeout(&rtt, true).as_millis(), 260);
}

#[test]
fn another_probe_needs_the_last_settled_and_a_new_sample() {
    let mut probe = sent(true);
    assert!(!probe.is_allowed());
    probe.reset();
    assert!(probe.is_allowed());
    probe.due = true;
    assert!(!probe.is_allowed());
    probe.on_sent(200, true);
    probe.reset();
    assert!(!probe.is_allowed());
}

#[test]
fn probe_of_new_data_is_settled_by_its_ack() {
    assert_eq!(answer(false, &Ack::of(99), true), (false, false));
    assert_eq!(answer(false, &Ack::of(100), false), (false, true));
    assert_eq!(answer(false, &Ack::of(101), false), (false, true));
}

#[test]
fn retransmission_repaired_a_loss_once_later_data_is_acknowledged() {
    assert_eq!(answer(true, &Ack::of(100), false), (false, false));
    assert_eq!(answer(true, &Ack::of(101), false), (true, true));
}

#[test]
fn matching_dsack_or_bare_duplicate_shows_no_loss() {
    let dsack = |block| Ack {
        dsack: Some(block),
        ..Ack::of(110)
    };
    assert_eq!(answer(true, &dsack(90..100), false), (false, true));
    assert_eq!(answer(true, &dsack(80..90), false), (true, true));
    assert_eq!(answer(true, &Ack::of(100), true), (false, true));
    let sacking = Ack {
        sacks: &[110..120, 130..140],
        ..Ack::of(100)
    };
    assert_eq!(answer(true, &sacking, true), (false, false));
}
