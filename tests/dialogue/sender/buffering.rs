//! The send buffer, which tunes itself to the path.

use cubic_tcp::event::Limit;

use super::script::*;

const INITIAL: u64 = 256 << 10;

#[test]
fn buffer_holds_the_window_and_a_fixed_backlog() {
    let mut tcp = setup().offload().established();
    for cwnd in [10, 20, 40, 80, 160, 320, 640] {
        assert_eq!(tcp.info().sndbuf, INITIAL + cwnd * 1000);
        tcp.round(100, 5);
    }
}

#[test]
fn buffer_keeps_its_size_without_autotuning_or_at_its_limit() {
    for setup in [
        setup().config(|config| config.tcp.autotune = false),
        setup().config(|config| config.limits.send_buffer = INITIAL as usize),
    ] {
        let mut tcp = setup.cwnd(1000).established();
        assert_eq!(tcp.try_write(300_000), Ok(INITIAL as i64));
        assert_eq!(
            (tcp.info().sndbuf, tcp.info().limit),
            (INITIAL, Limit::SendBuffer)
        );
    }
}

#[test]
fn buffer_does_not_grow_past_what_the_peer_would_take() {
    let tcp = setup()
        .cwnd(1000)
        .peer(|peer| peer.window = 12_800)
        .established();
    assert_eq!(tcp.info().sndbuf, INITIAL + 12_800);
}

#[test]
fn buffer_fills_a_gigabit_at_100_ms() {
    let mut tcp = setup()
        .offload()
        .cwnd(12_500)
        .peer(|peer| (peer.scale, peer.window) = (Some(10), 32 << 20))
        .established();
    tcp.fill();
    assert_eq!(
        (tcp.outstanding(), tcp.info().limit),
        (0..12_500, Limit::CongestionWindow)
    );
}

#[test]
fn writer_is_woken_for_a_quarter_of_the_backlog() {
    let mut tcp = setup()
        .cwnd(100)
        .config(|config| config.tcp.autotune = false)
        .established();
    tcp.try_write(300_000).unwrap();
    tcp.wait(100);
    tcp.receives(ack_bytes(65_536));
    assert!(!tcp.is_ready());
    tcp.receives(ack_bytes(65_537));
    assert!(tcp.is_ready());
}

#[test]
fn full_scoreboard_holds_the_sender_until_an_ack() {
    let mut tcp = setup()
        .config(|config| config.limits.scoreboard_entries = 4)
        .established();
    tcp.write(10);
    tcp.sends([data(0..4)]);
    assert_eq!(tcp.info().limit, Limit::SendBuffer);
    tcp.receives(ack(3));
    tcp.sends([data(4..7)]);
}
