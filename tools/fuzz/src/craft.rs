//! Builds packets with true checksums, by etherparse and not by the stack's own code.

use std::net::IpAddr;

use etherparse::checksum::Sum16BitWords;
use etherparse::{IpEcn, IpFragOffset, IpNumber, Ipv4Header, Ipv6Header, TcpHeader};

/// An IP header's fields.
#[derive(Clone, Copy)]
pub struct Ip {
    pub from: IpAddr,
    pub to: IpAddr,
    pub protocol: IpNumber,
    pub ecn: u8,
}

/// Where a fragment lies in its datagram.
#[derive(Clone, Copy)]
pub struct Piece {
    pub id: u16,
    /// In units of eight bytes, below 8192.
    pub offset: u16,
    pub more: bool,
}

impl Ip {
    pub fn packet(self, piece: Option<Piece>, payload: &[u8]) -> Vec<u8> {
        let header = match (self.from, self.to) {
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                let (length, from, to) = (payload.len() as u16, from.octets(), to.octets());
                let mut ip = Ipv4Header::new(length, 64, self.protocol, from, to).unwrap();
                ip.ecn = IpEcn::try_new(self.ecn).unwrap();
                if let Some(piece) = piece {
                    (ip.identification, ip.more_fragments) = (piece.id, piece.more);
                    ip.fragment_offset = IpFragOffset::try_new(piece.offset).unwrap();
                    ip.dont_fragment = false;
                }
                ip.header_checksum = ip.calc_header_checksum();
                ip.to_bytes().to_vec()
            }
            (IpAddr::V6(from), IpAddr::V6(to)) => {
                let extension = piece.map_or(Vec::new(), |piece| {
                    let place = (piece.offset << 3 | u16::from(piece.more)).to_be_bytes();
                    [[self.protocol.0, 0], place, [0, 0], piece.id.to_be_bytes()].concat()
                });
                let ip = Ipv6Header {
                    traffic_class: self.ecn,
                    payload_length: (extension.len() + payload.len()) as u16,
                    next_header: piece.map_or(self.protocol, |_| IpNumber(44)),
                    hop_limit: 64,
                    source: from.octets(),
                    destination: to.octets(),
                    ..Ipv6Header::default()
                };
                [&ip.to_bytes()[..], &extension].concat()
            }
            _ => unreachable!("both ends are of one family"),
        };
        [&header, payload].concat()
    }

    /// A TCP segment, without the IP header.
    pub fn tcp(self, header: &TcpHeader, payload: &[u8]) -> Vec<u8> {
        self.with_checksum([&header.to_bytes(), payload].concat(), 16)
    }

    /// An ICMP message, with `word` as the second word of its header.
    pub fn icmp(self, [kind, code]: [u8; 2], word: u32, body: &[u8]) -> Vec<u8> {
        self.with_checksum([&[kind, code, 0, 0], &word.to_be_bytes(), body].concat(), 2)
    }

    fn with_checksum(self, mut message: Vec<u8>, at: usize) -> Vec<u8> {
        let octets = |address| match address {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        };
        let mut sum = Sum16BitWords::new();
        if self.protocol != IpNumber::ICMP {
            sum = (sum
                .add_slice(&octets(self.from))
                .add_slice(&octets(self.to)))
            .add_2bytes([0, self.protocol.0])
            .add_2bytes((message.len() as u16).to_be_bytes());
        }
        let sum = sum.add_slice(&message).ones_complement();
        message[at..at + 2].copy_from_slice(&sum.to_ne_bytes());
        message
    }
}
