//! The evidence for an undo.

use super::*;

fn at(millis: u64) -> Instant {
    Instant::ZERO + Duration::from_millis(millis)
}

/// Segments of 10 bytes with these starts were resent at 50 ms, with room to follow three.
fn resent(starts: &[Position]) -> Undo {
    let mut undo = Undo::default();
    for &start in starts {
        undo.on_resent(start..start + 10, false, 3, at(50));
    }
    undo
}

fn echoing(number: Position, millis: u64) -> Ack<'static> {
    Ack {
        echo: Some(at(millis)),
        ..Ack::of(number)
    }
}

#[test]
fn with_nothing_resent_it_waits_for_nothing_to_be_lost() {
    assert_eq!(resent(&[]).verdict(true), None);
    assert_eq!(resent(&[]).verdict(false), Some(Reason::NothingResent));
    assert_eq!(resent(&[10]).verdict(false), None);
}

#[test]
fn dsacks_must_cover_every_byte_resent() {
    let mut undo = resent(&[10, 20, 40]);
    for block in [0..10, 30..40, 50..60, 10..30, 40..49] {
        undo.on_dsack(&block);
        assert_eq!(undo.verdict(false), None);
    }
    undo.on_dsack(&(49..50));
    assert_eq!(undo.verdict(true), Some(Reason::Dsack));
}

#[test]
fn tiny_dsacks_cannot_multiply_the_records() {
    let mut undo = resent(&[10]);
    (11..20)
        .step_by(2)
        .for_each(|byte| undo.on_dsack(&(byte..byte + 1)));
    assert_eq!(undo.unexplained.len(), 1);
}

#[test]
fn only_a_second_retransmission_within_the_episode_is_ambiguous() {
    for (again, verdict) in [
        (10..20, None),
        (19..25, None),
        (20..30, Some(Reason::Dsack)),
        (0..10, Some(Reason::Dsack)),
    ] {
        let mut undo = resent(&[10]);
        undo.on_resent(again, true, 3, at(60));
        undo.on_dsack(&(0..100));
        assert_eq!(undo.verdict(false), verdict);
    }
}

#[test]
fn too_many_retransmissions_or_lost_acks_leave_the_reduction_standing() {
    let mut distrusted = resent(&[10]);
    distrusted.distrust();
    for mut undo in [resent(&[10, 20, 30, 40]), distrusted] {
        undo.on_dsack(&(0..100));
        assert_eq!(undo.verdict(false), None);
    }
}

#[test]
fn eifel_needs_an_echo_from_an_earlier_tick() {
    assert_eq!(
        resent(&[10]).eifel(&echoing(20, 49), false, false),
        Some(true)
    );
    assert_eq!(
        resent(&[10]).eifel(&echoing(20, 50), false, false),
        Some(false)
    );
    assert_eq!(resent(&[10]).eifel(&Ack::of(20), false, false), None);
    assert_eq!(resent(&[]).eifel(&echoing(20, 49), false, false), None);
}

/// RFC 3522 §3.2, step 5.
#[test]
fn eifel_distrusts_what_lost_acks_would_look_like() {
    let dsack = Ack {
        dsack: Some(10..20),
        ..echoing(20, 0)
    };
    assert_eq!(resent(&[10]).eifel(&dsack, false, true), Some(false));
    assert_eq!(
        resent(&[10]).eifel(&echoing(20, 0), true, false),
        Some(false)
    );
    assert_eq!(resent(&[10]).eifel(&echoing(20, 0), true, true), Some(true));
}

#[test]
fn eifel_judges_one_ack_and_explains_only_what_that_covers() {
    for (number, verdict) in [(19, None), (20, None), (30, Some(Reason::Eifel))] {
        let mut undo = resent(&[10, 20]);
        undo.eifel(&echoing(number, 0), false, false);
        assert_eq!(undo.eifel(&echoing(30, 0), false, false), None);
        assert_eq!(undo.verdict(false), verdict);
    }
}
