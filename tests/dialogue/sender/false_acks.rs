//! A peer gains nothing by splitting or inventing acknowledgments, and cannot upset the sender.

use proptest::prelude::*;

use super::script::*;

#[test]
fn split_acks_grow_the_window_no_faster() {
    for avoiding in [false, true] {
        let [whole, split] = [1000, 10].map(|step| {
            let mut tcp = setup().bulk(10);
            if avoiding {
                tcp.lose_one();
            }
            let flight = tcp.outstanding();
            tcp.wait(100);
            for byte in (flight.start * MSS..flight.end * MSS).step_by(step) {
                tcp.receives(ack_bytes(byte + step as i64));
            }
            tcp.cwnd()
        });
        assert!(
            split <= whole + 1e-9 && split > whole - 0.05,
            "{split} against {whole}"
        );
    }
}

#[test]
fn ack_of_unsent_data_frees_nothing() {
    let mut tcp = setup().bulk(10);
    tcp.receives(ack_bytes(10_001));
    tcp.sends([ack(0)]);
    assert_eq!((tcp.cwnd(), tcp.outstanding()), (10.0, 0..10));
}

#[test]
fn blocks_that_are_unsent_reversed_or_short_of_a_segment_free_nothing() {
    let mut tcp = setup().bulk(10);
    tcp.wait(100);
    for (left, right) in [
        (5000, 10_001),
        (20_000, 30_000),
        (6000, 3000),
        (1000, 1999),
        (2001, 3999),
    ] {
        tcp.receives(ack(0).sack_bytes(left..right));
    }
    tcp.sends_nothing();
    assert_eq!(tcp.info().sacked.0, 0.0);
}

#[test]
fn repeating_a_block_frees_nothing_more() {
    let mut tcp = setup().bulk(10);
    tcp.wait(100);
    assert_eq!(tcp.answers(vec![ack(0).sack(1..2); 5]), "N . . . .");
}

#[test]
fn duplicates_without_sack_cannot_stand_for_more_than_was_sent() {
    let mut tcp = setup().without_sack().flight(4);
    tcp.answers(vec![ack(0); 100]);
    assert_eq!(tcp.info().flight.0, 1.0);
}

/// A wait, how far the ACK moves, a block relative to it, ECN-Echo, and an echo's age.
type Step = (u64, i64, Vec<(i64, i64)>, bool, u32);

fn step() -> impl Strategy<Value = Step> {
    let bytes = |range: std::ops::Range<i64>| prop_oneof![4 => range.clone().prop_map(|n| n * MSS), 1 => range.start * MSS..range.end * MSS];
    (
        prop_oneof![4 => Just(0), 4 => 0..120u64, 1 => 0..900u64],
        prop_oneof![Just(0), bytes(-1..5)],
        prop::collection::vec((bytes(-4..12), bytes(0..5)), 0..3),
        prop::bool::weighted(0.05),
        0..500u32,
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn transfer_completes_after_any_acks(flags: [bool; 8], steps in prop::collection::vec(step(), 0..60)) {
        let mut tcp = setup()
            .peer(|peer| (peer.sack, peer.timestamps) = (flags[0] || flags[1], flags[2]))
            .config(|config| {
                (config.recovery.rack, config.recovery.prr) = (flags[3], flags[4]);
                (config.offload, config.congestion.pacing) = (flags[5], Some(flags[6]));
                config.recovery.limited_transmit = flags[7];
            })
            .established();
        tcp.write(120);
        let clock = tcp.sent()[0].tsval.unwrap_or(0);
        for (pause, advance, blocks, ece, age) in steps {
            tcp.wait(pause);
            let number = tcp.info().bytes_acked as i64 + advance;
            let echo = clock.wrapping_add(tcp.elapsed().as_millis() as u32).wrapping_sub(100 + age);
            let mut packet = Packet { ece: Some(ece), ..ack_bytes(number).tsecr(echo) };
            for (start, size) in blocks {
                packet = packet.sack_bytes(number + start..number + start + size);
            }
            tcp.receives(packet);
            let info = tcp.info();
            prop_assert!(info.cwnd.0 >= 1.0 && info.sacked.0 + info.lost.0 <= info.unacked.0 + 1e-9);
        }
        while tcp.info().bytes_acked < 120_000 {
            tcp.sent();
            tcp.wait_until_it_sends();
            let info = tcp.info();
            tcp.wait(1);
            tcp.receives(ack_bytes((info.bytes_sent - info.bytes_retrans) as i64));
            if tcp.info().notsent == 0 {
                tcp.receives(ack(120));
            }
        }
    }
}
