//! What a handshake settles: MSS, window scale, timestamps and PAWS (RFC 7323), and ECN (RFC 3168).

use crate::harness::*;

#[test]
fn a_syn_offers_everything() {
    for (setup, mss) in [(setup(), 1460), (setup().ipv6(), 1440)] {
        let syn = &setup
            .connecting()
            .sends([syn().ece().cwr().not_ect().window(65_535).tsecr(0)])[0];
        assert_eq!((syn.mss, syn.sack_permitted), (Some(mss), true));
        assert_eq!(syn.scale, Some(11), "the least that reaches 128 MiB");
    }
}

#[test]
fn an_option_needs_both_ends() {
    let plain_peer = setup().peer(|peer| {
        (peer.scale, peer.sack, peer.timestamps, peer.ecn) = (None, false, false, false);
    });
    let plain_stack = setup().config(|config| {
        let tcp = &mut config.tcp;
        (tcp.window_scaling, tcp.sack, tcp.timestamps, tcp.ecn) = (false, false, false, false);
    });
    for setup in [plain_peer, plain_stack] {
        let mut tcp = setup.clone().listening();
        tcp.receives(syn());
        let answer = &tcp.sends([syn_ack().no_ece()])[0];
        assert_eq!(
            (answer.scale, answer.sack_permitted, answer.tsval),
            (None, false, None)
        );
        for mut tcp in [setup.clone().established(), setup.connected()] {
            tcp.receives(data(1..2).ce());
            tcp.write(1);
            let sent = tcp.sends([
                ack(0).no_sack().no_ece().window(65_535),
                data(0..1).not_ect(),
            ]);
            assert_eq!((sent[1].size, tcp.info().snd_wnd), (1040, 65_535));
        }
    }
}

#[test]
fn unknown_options_and_ecn_flags_leave_a_normal_handshake() {
    let mut tcp = setup().listening();
    let options = [
        &[254, 4, 9, 9, 1][..],
        &[2, 4, 5, 0, 3, 3, 7, 4, 2],
        &[8, 10, 0, 0, 0, 9, 0, 0, 0, 0],
    ];
    tcp.receives(syn().ece().cwr().options(&options.concat()));
    tcp.sends([syn_ack().ece().no_cwr().not_ect().tsecr(9)]);
    tcp.receives(ack(0));
    tcp.accept().unwrap();
    let info = tcp.info();
    assert_eq!(
        (info.mss, info.wscale.unwrap().0, info.sack),
        (1280 - 12, 7, true)
    );
}

#[test]
fn the_mss_is_the_least_that_the_peer_and_the_link_allow() {
    let mss = |setup: Setup, options: &[u8]| {
        let mut tcp = setup.syn_sent();
        tcp.receives(syn_ack().options(options));
        (tcp.info().mss, tcp.stack.counters().mss_limit)
    };
    assert_eq!(mss(setup(), &[]), (536, 0));
    assert_eq!(mss(setup().ipv6(), &[]), (1220, 0));
    assert_eq!(mss(setup(), &[2, 4, 255, 255]), (1460, 0));
    assert_eq!(mss(setup(), &[2, 4, 0, 0]), (88, 1));
    let strict = || setup().config(|config| config.limits.min_mss = 256);
    assert_eq!(mss(strict(), &[2, 4, 0, 255]), (256, 1));
    assert_eq!(mss(strict(), &[2, 4, 1, 0]), (256, 0));
    for broken in [
        &[9, 0, 2, 4, 3, 0][..],
        &[9, 1, 2, 4, 3, 0],
        &[2, 40, 3, 0],
        &[2, 3, 3],
        &[0, 2, 2, 4, 3, 0],
    ] {
        assert_eq!(mss(setup(), broken), (536, 0));
    }
}

#[test]
fn the_extreme_mtus_are_filled_exactly() {
    for (mtu, offload) in [(576, false), (65_535, false), (65_535, true)] {
        let setup = setup().config(|config| (config.mtu, config.offload) = (mtu, offload));
        let mut tcp = setup.peer(|peer| peer.mss = Some(65_535)).established();
        tcp.write(70);
        assert_eq!(tcp.sent()[0].size, usize::from(mtu));
    }
}

#[test]
fn a_syns_window_is_not_scaled_and_the_scale_is_at_most_14() {
    let mut tcp = setup()
        .peer(|peer| (peer.scale, peer.window) = (Some(15), 3000))
        .connected();
    assert_eq!(tcp.info().snd_wnd, 3000);
    tcp.receives(ack(0).window(5 << 14));
    assert_eq!(tcp.info().snd_wnd, 5 << 14);
}

#[test]
fn a_delayed_ack_echoes_the_earliest_segment() {
    let mut tcp = Dialogue::established();
    tcp.receives(data(0..1).tsval(2001));
    tcp.receives(data(1..2).tsval(2002));
    tcp.sends([ack(2).tsecr(2001)]);
}

#[test]
fn echoes_around_holes_follow_rfc_7323_section_4_3() {
    let mut tcp = setup()
        .config(|config| config.tcp.delayed_ack = false)
        .established();
    for (segment, value, acked, echo) in [
        (0, 1, 1, 1),
        (2, 3, 1, 1),
        (1, 2, 3, 2),
        (4, 5, 3, 2),
        (3, 4, 5, 4),
    ] {
        tcp.receives(data(segment..segment + 1).tsval(2000 + value));
        tcp.sends([ack(acked).tsecr(2000 + echo)]);
    }
}

#[test]
fn paws_refuses_an_old_timestamp_until_24_days_have_passed() {
    let mut tcp = Dialogue::established();
    tcp.receives(data(0..1).tsval(5));
    tcp.sends([ack(0).no_sack()]);
    assert_eq!(tcp.stack.counters().old_timestamp, 1);
    tcp.wait_for(secs(24 * 86_400));
    tcp.receives(data(0..2).tsval(5));
    tcp.sends([ack(2).tsecr(5)]);
}

#[test]
fn paws_follows_the_peers_clock_round_its_wrap_and_spares_resets() {
    let mut tcp = setup().syn_sent();
    tcp.receives(syn_ack().tsval(u32::MAX));
    tcp.receives(data(0..2).tsval(1));
    tcp.sends([ack(0), ack(2).tsecr(1)]);
    tcp.receives(rst().tsval(0));
    assert!(tcp.stack.status(tcp.id()).is_err());
}

#[test]
fn ecn_is_agreed_only_by_the_right_flags() {
    let mut tcp = setup().listening();
    tcp.receives(syn().ece().no_cwr());
    tcp.sends([syn_ack().no_ece()]);
    for (answer, agreed) in [
        (syn_ack().ece(), true),
        (syn_ack().ece().cwr(), false),
        (syn_ack().no_ece(), false),
    ] {
        let mut tcp = setup().syn_sent();
        tcp.receives(answer);
        assert_eq!(tcp.info().ecn, agreed);
    }
}

#[test]
fn a_mark_is_echoed_at_once_and_until_cwr() {
    for mut tcp in [setup().established(), setup().ipv6().connected()] {
        tcp.receives(data(0..1).ce());
        tcp.sends([ack(1).ece().not_ect()]);
        tcp.receives(data(1..3).ect());
        tcp.write(1);
        tcp.sends([ack(3).ece(), data(0..1).ece().ect()]);
        tcp.receives(data(3..4).cwr().ce());
        tcp.sends([ack(4).ece()]);
        tcp.receives(data(4..5).cwr());
        tcp.sends([ack(5).no_ece()]);
    }
}

#[test]
fn a_mark_outside_the_window_is_ignored() {
    let mut tcp = Dialogue::established();
    tcp.receives(data(900..901).ce());
    tcp.sends([ack(0).no_ece()]);
}

#[test]
fn paws_lets_an_overtaken_ack_through_only_if_it_moves_nothing() {
    let mut tcp = Dialogue::established().with_flight(3);
    tcp.receives(ack(2).tsval(2002));
    tcp.receives(ack(2).window(0).tsval(2001));
    tcp.sends_nothing();
    tcp.receives(ack(3).tsval(2001));
    let info = tcp.info();
    assert_eq!((info.bytes_acked, info.snd_wnd), (2000, 65_535 << 7));
    assert_eq!(tcp.stack.counters().old_timestamp, 1);
}
