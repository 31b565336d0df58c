//! Random dialogues. The harness checks every byte in both directions, and that no timer spins.

use proptest::prelude::*;

use crate::harness::*;

#[derive(Clone, Debug)]
enum Step {
    /// A segment whose numbers are counted from what the stack expects.
    Segment(Box<Packet>),
    TooBig(u32),
    Write(i64),
    Read(i64),
    Wait(u64),
    Shutdown,
}

fn segment() -> impl Strategy<Value = Packet> {
    let near = || prop_oneof![4 => Just(0), 1 => -2..3_i64, 3 => (-1..6_i64).prop_map(|n| n * MSS), 2 => -2000..6000_i64];
    let window = prop_oneof![Just(0), 0..3000_i64, Just(60_000), Just(60_000)];
    let blocks = prop::collection::vec((near(), near()), 0..4);
    (near(), near(), near(), window, blocks, 0..200).prop_map(
        |(seq, len, ack, window, blocks, flag)| Packet {
            syn: flag == 0,
            rst: flag == 1,
            fin: (2..8).contains(&flag),
            ece: Some((8..20).contains(&flag)),
            sack: Some(
                blocks
                    .into_iter()
                    .filter(|_| flag > 0)
                    .map(|(start, size)| start..start + size)
                    .collect(),
            ),
            ..bytes(seq..seq + len.max(0)).ack_bytes(ack).window(window)
        },
    )
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        40 => segment().prop_map(|packet| Step::Segment(packet.into())),
        2 => (0..1500_u32).prop_map(Step::TooBig),
        10 => (1..20_000_i64).prop_map(Step::Write),
        10 => (1..9000_i64).prop_map(Step::Read),
        10 => prop_oneof![0..50_u64, 0..3000_u64].prop_map(Step::Wait),
        1 => Just(Step::Shutdown),
    ]
}

fn play(tcp: &mut Dialogue, step: Step) {
    let info = tcp.info();
    match step {
        Step::Segment(mut packet) => {
            let (next, acked) = (info.bytes_received as i64, info.bytes_acked as i64);
            packet.seq = packet.seq.map(|seq| seq + next);
            packet.ack = packet.ack.map(|ack| ack + acked);
            for block in packet.sack.iter_mut().flatten() {
                *block = block.start + acked..block.end + acked;
            }
            tcp.receives(*packet);
        }
        Step::TooBig(mtu) => {
            let ends = (tcp.peer.address, tcp.peer.target);
            tcp.receives_raw(&icmp_packet(ends, (3, 4), mtu, &tcp.last_sent[..28]));
        }
        Step::Write(count) => drop(tcp.try_write(count)),
        Step::Read(count) => drop(tcp.read(count)),
        Step::Wait(millis) => tcp.wait(millis),
        Step::Shutdown => drop(tcp.stack.shutdown(tcp.id())),
    }
    tcp.sent();
}

proptest! {
    #[test]
    fn pending_work_has_a_timer_and_the_connection_ends(
        [sack, timestamps, offload, pacing, rack, small] in any::<[bool; 6]>(),
        steps in prop::collection::vec(step(), 1..120),
    ) {
        let setup = setup().peer(|peer| (peer.sack, peer.timestamps) = (sack, timestamps));
        let setup = setup.config(|config| {
            (config.offload, config.congestion.pacing, config.recovery.rack) = (offload, Some(pacing), rack);
            if small {
                (config.limits.receive_buffer, config.limits.scoreboard_entries) = (5000, 6);
            }
        });
        let mut tcp = setup.wrapping_after(7000).established();
        for step in steps {
            play(&mut tcp, step);
            let info = tcp.info();
            let pending = tcp.stack.status(tcp.id()).is_ok() && (info.notsent > 0 || info.unacked.0 > 0.0);
            prop_assert!(!pending || tcp.stack.next_deadline().is_some());
        }
        tcp.stack.close_listener(tcp.listener.unwrap());
        tcp.close();
        tcp.wait_for(secs(1100));
        prop_assert_eq!((tcp.stack.connection_count(), tcp.stack.buffered()), (0, 0));
    }
}
