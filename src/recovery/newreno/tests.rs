//! What duplicate ACKs stand for, with segments of 10 bytes.

use super::*;

#[test]
fn only_the_third_duplicate_is_the_threshold() {
    let mut duplicates = Duplicates::default();
    for expected in [(10, false), (10, false), (5, true), (0, false)] {
        let delivered = duplicates.on_duplicate(10, 25);
        assert_eq!((delivered, duplicates.reached_threshold()), expected);
    }
    assert_eq!(duplicates.buffered, 25);
}

#[test]
fn partial_ack_delivers_only_what_no_duplicate_reported() {
    for (acked, behind_head, expected) in
        [(30, 90, (10, 10)), (70, 90, (40, 0)), (10, 20, (10, 20))]
    {
        let mut duplicates = Duplicates {
            count: 3,
            buffered: 30,
        };
        let delivered = duplicates.on_partial_ack(acked, 10, behind_head);
        assert_eq!((delivered, duplicates.buffered), expected);
        assert!(!duplicates.reached_threshold());
    }
}
