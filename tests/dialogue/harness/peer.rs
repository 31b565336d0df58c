//! The other end: its options, and the little that it remembers to fill in a segment.

use std::net::SocketAddr;
use std::ops::Range;
use std::time::Duration;

use etherparse::{IpEcn, TcpHeader, TcpOptionElement};

use super::codec::build;
use super::packet::{MSS, Packet};

/// These bytes of either direction's stream.
pub(super) fn pattern(range: Range<i64>) -> Vec<u8> {
    range.map(|index| index.rem_euclid(251) as u8).collect()
}

/// The scripted end of a connection.
#[derive(Clone, Debug)]
pub struct Peer {
    /// Its address.
    pub address: SocketAddr,
    /// The stack's address, as the peer uses it.
    pub target: SocketAddr,
    /// Its initial sequence number.
    pub isn: u32,
    /// Its MSS option. By default, what leaves [`MSS`] bytes beside the timestamps.
    pub mss: Option<u16>,
    /// Its window scale, if it offers one.
    pub scale: Option<u8>,
    /// Whether it offers SACK.
    pub sack: bool,
    /// Whether it offers timestamps.
    pub timestamps: bool,
    /// Whether it offers ECN.
    pub ecn: bool,
    /// The window that it offers, in bytes.
    pub window: i64,
    /// The stack's initial sequence number, once it is seen.
    pub stack_isn: u32,
    stack_scale: Option<u8>,
    /// The end of all that it has sent, and the most that it has acknowledged.
    next: i64,
    acked: i64,
    /// The TSval that it echoes, and that of each transmission seen.
    recent: u32,
    stamps: Vec<(Range<i64>, u32)>,
}

impl Peer {
    /// A peer at `address` with every option and a window of 8 MiB.
    pub fn new(address: SocketAddr, target: SocketAddr) -> Peer {
        Peer {
            address,
            target,
            isn: 7_000_000,
            mss: None,
            scale: Some(7),
            sack: true,
            timestamps: true,
            ecn: true,
            window: 65_535 << 7,
            stack_isn: 0,
            stack_scale: None,
            next: 0,
            acked: 0,
            recent: 0,
            stamps: Vec::new(),
        }
    }

    /// The bytes of `packet`, sent when its timestamp clock reads `clock`.
    pub fn encode(&mut self, packet: &Packet, clock: u32) -> Vec<u8> {
        let (seq, ack) = (
            packet.seq.unwrap_or(self.next),
            packet.ack.unwrap_or(self.acked),
        );
        if packet.len > 0 || packet.fin {
            self.next = self.next.max(seq + packet.len + i64::from(packet.fin));
        }
        self.choose_echo(packet, ack);
        self.window = packet.window.unwrap_or(self.window);
        let shift = self.stack_scale.and(self.scale).filter(|_| !packet.syn);
        let window = (self.window >> shift.unwrap_or(0).min(14)).min(65_535) as u16;
        let (from, to) = (self.address, self.target);
        let mut tcp = TcpHeader::new(from.port(), to.port(), number(self.isn, seq), window);
        (tcp.syn, tcp.fin, tcp.rst, tcp.ack) = (packet.syn, packet.fin, packet.rst, !packet.no_ack);
        tcp.acknowledgment_number = if tcp.ack {
            number(self.stack_isn, ack)
        } else {
            0
        };
        tcp.psh = packet.psh.unwrap_or(false);
        tcp.ece = packet.ece.unwrap_or(self.ecn && tcp.syn);
        tcp.cwr = packet.cwr.unwrap_or(self.ecn && tcp.syn && !tcp.ack);
        let options = packet
            .options
            .clone()
            .unwrap_or_else(|| self.options(packet, clock));
        tcp.set_options_raw(&options).expect("too many options");
        let ecn = packet.ecn.unwrap_or(IpEcn::NotEct);
        build((from, to), ecn, tcp, &pattern(seq..seq + packet.len))
    }

    /// An ACK that advances echoes the latest transmission of its first new byte (RFC 7323 §4.3).
    fn choose_echo(&mut self, packet: &Packet, ack: i64) {
        let of = |byte: i64| {
            self.stamps
                .iter()
                .filter(move |(range, _)| range.contains(&byte))
        };
        let latest = of(self.acked).next_back().filter(|_| ack > self.acked);
        let first = packet.echoes_first.and_then(|byte| of(byte).next());
        self.recent = first.or(latest).map_or(self.recent, |&(_, stamp)| stamp);
        if latest.is_some() {
            self.acked = ack;
            self.stamps.retain(|(range, _)| range.end > ack - 100 * MSS);
        }
    }

    fn options(&self, packet: &Packet, clock: u32) -> Vec<u8> {
        let mut options = Vec::new();
        if packet.syn {
            let mss = MSS as u16 + if self.timestamps { 12 } else { 0 };
            options.extend([[2, 4], self.mss.unwrap_or(mss).to_be_bytes()].concat());
            options.extend(self.scale.iter().flat_map(|&scale| [3, 3, scale]));
            options.extend(self.sack.then_some([4, 2]).iter().flatten());
        }
        if self.timestamps {
            options.extend([8, 10]);
            options.extend(packet.tsval.unwrap_or(clock).to_be_bytes());
            options.extend(packet.tsecr.unwrap_or(self.recent).to_be_bytes());
        }
        if let Some(blocks) = packet.sack.as_ref().filter(|blocks| !blocks.is_empty()) {
            options.extend([5, 2 + 8 * blocks.len() as u8]);
            let edges = blocks.iter().flat_map(|block| [block.start, block.end]);
            options.extend(edges.flat_map(|edge| number(self.stack_isn, edge).to_be_bytes()));
        }
        options
    }

    /// Reads a segment from the stack, and checks its payload.
    pub(super) fn decode(&mut self, tcp: &TcpHeader, payload: &[u8], at: Duration) -> Packet {
        if tcp.syn {
            self.stack_isn = tcp.sequence_number;
        }
        let mut packet = Packet {
            syn: tcp.syn,
            fin: tcp.fin,
            rst: tcp.rst,
            no_ack: !tcp.ack,
            psh: Some(tcp.psh),
            ece: Some(tcp.ece),
            cwr: Some(tcp.cwr),
            seq: Some(offset(self.stack_isn, tcp.sequence_number)),
            len: payload.len() as i64,
            ack: tcp.ack.then(|| offset(self.isn, tcp.acknowledgment_number)),
            sack: Some(Vec::new()),
            at,
            ..Packet::default()
        };
        for option in tcp.options_iterator() {
            self.read_option(option.expect("the stack sent a bad option"), &mut packet);
        }
        let shift = self.scale.and(self.stack_scale).filter(|_| !tcp.syn);
        packet.window = Some(i64::from(tcp.window_size) << shift.unwrap_or(0));
        let range = packet.range();
        assert!(
            payload == pattern(range.clone()),
            "wrong bytes in {range:?}"
        );
        if tcp.syn {
            (self.stack_scale, self.recent) = (packet.scale, packet.tsval.unwrap_or(0));
        } else if packet.len > 0 || tcp.fin {
            let range = range.start..range.end + i64::from(tcp.fin);
            self.stamps.push((range, packet.tsval.unwrap_or(0)));
        }
        packet
    }

    fn read_option(&self, option: TcpOptionElement, packet: &mut Packet) {
        match option {
            TcpOptionElement::MaximumSegmentSize(mss) => packet.mss = Some(mss),
            TcpOptionElement::WindowScale(scale) => packet.scale = Some(scale),
            TcpOptionElement::SelectiveAcknowledgementPermitted => packet.sack_permitted = true,
            TcpOptionElement::SelectiveAcknowledgement(first, rest) => {
                let blocks = [first].into_iter().chain(rest.into_iter().flatten());
                let block = |(left, right)| offset(self.isn, left)..offset(self.isn, right);
                packet.sack = Some(blocks.map(block).collect());
            }
            TcpOptionElement::Timestamp(value, echo) => {
                (packet.tsval, packet.tsecr) = (Some(value), Some(echo));
            }
            TcpOptionElement::Noop => {}
        }
    }
}

fn number(isn: u32, offset: i64) -> u32 {
    isn.wrapping_add((offset + 1) as u32)
}

fn offset(isn: u32, number: u32) -> i64 {
    i64::from(number.wrapping_sub(isn) as i32) - 1
}
