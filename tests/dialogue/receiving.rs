//! When data is acknowledged, and the window that is offered (RFC 9293 §3.8.6.2.2 and §3.8.6.3).

use cubic_tcp::Offload;

use crate::harness::*;

fn with_buffer(size: usize) -> Dialogue {
    setup()
        .config(|config| config.limits.receive_buffer = size)
        .established()
}

#[test]
fn every_second_segment_is_acknowledged_and_a_lone_one_after_40_ms() {
    let mut tcp = Dialogue::established();
    tcp.receives(data(0..5));
    tcp.sends([ack(2), ack(4)]);
    tcp.sends_after(40, [ack(5)]);
}

#[test]
fn small_segments_do_not_put_the_ack_off() {
    let mut tcp = Dialogue::established();
    tcp.receives(bytes(0..10));
    tcp.wait(30);
    tcp.receives(bytes(10..20));
    tcp.sends_after(10, [ack_bytes(20)]);
}

#[test]
fn an_answer_carries_the_ack() {
    let mut tcp = Dialogue::established();
    tcp.receives(bytes(0..10));
    tcp.write_bytes(5);
    tcp.wait(100);
    tcp.sends([bytes(0..5).ack_bytes(10).psh()]);
}

#[test]
fn one_large_segment_is_acknowledged_at_once() {
    let mut tcp = setup().offload().established();
    tcp.receives(data(0..64));
    tcp.sends([ack(64)]);
    assert_eq!((tcp.read_all(), tcp.info().segs_in), (Ok(64_000), 2 + 64));
}

#[test]
fn a_batch_shares_one_ack_but_a_duplicate_ack_is_urgent() {
    let mut tcp = Dialogue::established();
    tcp.receives_together([data(0..10)]);
    tcp.sends([ack(10)]);
    for (segment, urgent) in [(10, false), (11, false), (13, true)] {
        let packet = tcp.encode(&data(segment..segment + 1));
        tcp.stack.receive(&packet, Offload::NONE, tcp.now());
        assert_eq!(tcp.stack.has_urgent_transmit(), urgent);
    }
    tcp.stack.write(tcp.id(), &[0]).unwrap();
    tcp.sends([ack(12).sack(13..14), bytes(0..1)]);
    assert!(!tcp.stack.has_urgent_transmit());
}

#[test]
fn the_window_closes_and_reopens_by_whole_segments() {
    let mut tcp = with_buffer(4000);
    tcp.receives(data(0..4));
    tcp.sends([ack(2).window(2000), ack(4).window(0)]);
    tcp.read(999).unwrap();
    tcp.receives(ack(0).seq(3999));
    tcp.sends([ack(4).window(0)]);
    tcp.read(1).unwrap();
    tcp.sends([ack(4).window(1000)]);
    tcp.read(500).unwrap();
    tcp.sends_nothing();
    tcp.read_all().unwrap();
    tcp.sends([ack(4).window(4000)]);
}

#[test]
fn what_overruns_the_window_is_cut_off_with_its_fin() {
    let mut tcp = with_buffer(700);
    tcp.receives(data(0..1).fin());
    tcp.sends([ack_bytes(700).window(0)]);
    tcp.receives(bytes(700..701));
    tcp.sends([ack_bytes(700).window(0)]);
    assert_eq!(tcp.read_all(), Ok(700));
}

#[test]
fn a_closed_window_still_hears_acks_and_a_fin() {
    let mut tcp = with_buffer(2000).with_flight(2);
    tcp.receives(data(0..2));
    tcp.receives(data(2..3).ack(1));
    assert_eq!(tcp.info().bytes_acked, 1000);
    tcp.receives(fin().seq(2000));
    tcp.sends([ack(2), ack(2), ack_bytes(2001)]);
}

#[test]
fn scaling_never_moves_the_right_edge_back_and_data_up_to_it_is_taken() {
    let mut tcp = Dialogue::established();
    let (mut next, mut edge) = (0, 65_535);
    while next < edge {
        let end = edge.min(next + 2 * 1448);
        let middle = end.min(next + 1448);
        tcp.receives_together([bytes(next..middle), bytes(middle..end)]);
        tcp.wait(40);
        let window = tcp.sends([ack_bytes(end)])[0].window.unwrap();
        assert!(end + window >= edge, "the edge moved back at {end}");
        (next, edge) = (end, end + window);
    }
    assert_eq!(tcp.read_all(), Ok(edge));
}

#[test]
fn crumbs_cannot_push_the_edge_on_for_ever() {
    let setup = setup()
        .config(|config| (config.limits.initial_buffer, config.tcp.delayed_ack) = (8192, false));
    let mut tcp = setup.established();
    for start in (0..40_000).step_by(100) {
        tcp.receives(bytes(start..start + 100));
    }
    assert_eq!(tcp.sent().pop().unwrap().window, Some(0));
    assert!(tcp.stack.buffered() <= 2 * 8192 + 2048);
}

/// The receive buffer after some round trips in which the peer fills the window.
fn buffer_after_bulk(setup: Setup, reads: bool) -> u64 {
    let mut tcp = setup.offload().established();
    let (mut next, mut edge) = (0, 65);
    for _ in 0..4 {
        for start in (next..edge).step_by(60) {
            tcp.receives(data(start..edge.min(start + 60)));
            if reads {
                tcp.read_all().unwrap();
            }
        }
        tcp.wait(100);
        next = edge;
        edge = tcp
            .sent()
            .pop()
            .map_or(edge, |ack| (ack.ack.unwrap() + ack.window.unwrap()) / MSS);
    }
    tcp.info().rcvbuf
}

#[test]
fn the_buffer_grows_only_for_a_reader_that_keeps_up_and_only_to_its_limit() {
    let limited = setup().config(|config| config.limits.receive_buffer = 2 << 20);
    assert_eq!(buffer_after_bulk(limited.clone(), true), 2 << 20);
    assert_eq!(buffer_after_bulk(limited, false), 256 << 10);
    let fixed = setup().config(|config| config.tcp.autotune = false);
    assert_eq!(buffer_after_bulk(fixed, true), 256 << 10);
}

#[test]
fn with_no_memory_left_data_in_order_still_gets_through() {
    let mut tcp = setup()
        .config(|config| config.limits.total_buffer = 2000)
        .established();
    tcp.receives(data(1..4));
    tcp.sends([ack(0).sack(1..2), ack(0).sack(1..3), ack(0).sack(1..3)]);
    assert_eq!(tcp.stack.counters().memory_limit, 1);
    tcp.receives(data(0..1));
    tcp.receives(data(3..5));
    assert_eq!(tcp.read_all(), Ok(5000));
}

#[test]
fn every_way_of_reading_gives_the_same_stream() {
    let mut tcp = Dialogue::established();
    let id = tcp.id();
    tcp.receives(bytes(0..6).fin());
    assert_eq!(tcp.stack.peek(id), Ok(&[0, 1, 2, 3, 4, 5][..]));
    assert_eq!(tcp.stack.consume(id, 2), Ok(2));
    assert_eq!(tcp.stack.read_bytes(id).unwrap(), [2, 3, 4, 5][..]);
    assert_eq!(tcp.stack.peek(id), Ok(&[][..]));
    assert!(tcp.stack.read_bytes(id).unwrap().is_empty());
}

#[test]
fn timestamps_tell_a_receiver_that_the_round_trip_has_grown() {
    let mut tcp = setup().rtt(1).offload().established();
    tcp.receives(data(0..20));
    let clock = tcp.sends([ack(20)])[0].tsval.unwrap();
    for step in 1..60 {
        tcp.read_all().unwrap();
        tcp.wait(10);
        let echo = clock.wrapping_add(10 * step as u32).wrapping_sub(100);
        tcp.receives(data(20 * step..20 * step + 20).tsecr(echo));
    }
    assert_eq!(
        tcp.info().rcvbuf,
        4 * 200_000,
        "four round trips of reading"
    );
}
