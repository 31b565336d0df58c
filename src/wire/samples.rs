//! Packets for tests, built and checksummed by etherparse and not by us.

use etherparse::{IpEcn, IpHeaders, Ipv4Header, Ipv6Header, PacketBuilder, PacketBuilderStep};

/// An IP header, for IP version 4 or 6, with the given ECN field.
pub(crate) fn ip(version: u8, ecn: u8, id: u16) -> PacketBuilderStep<IpHeaders> {
    let v4 = Ipv4Header {
        identification: id,
        ecn: IpEcn::try_new(ecn).unwrap(),
        time_to_live: 64,
        source: [192, 0, 2, 2],
        destination: [192, 0, 2, 1],
        ..Ipv4Header::default()
    };
    let v6 = Ipv6Header {
        traffic_class: ecn,
        hop_limit: 64,
        source: 0x2001_0db8_0000_0000_0000_0000_0000_0002_u128.to_be_bytes(),
        destination: 0x2001_0db8_0000_0000_0000_0000_0000_0001_u128.to_be_bytes(),
        ..Ipv6Header::default()
    };
    PacketBuilder::ip(match version {
        4 => IpHeaders::Ipv4(v4, Default::default()),
        _ => IpHeaders::Ipv6(v6, Default::default()),
    })
}

/// A TCP segment with no options.
pub(crate) fn tcp(version: u8, ecn: u8, seq: u32, payload: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    let builder = ip(version, ecn, 0).tcp(5001, 40000, seq, 1000).ack(1);
    builder.write(&mut packet, payload).unwrap();
    packet
}

/// The same packet as checksum offload leaves it, with only its pseudo-header summed.
pub(crate) fn partial(mut packet: Vec<u8>) -> Vec<u8> {
    let (addresses, protocol) = match packet[0] >> 4 {
        4 => (12..20, packet[9]),
        _ => (8..40, packet[6]),
    };
    let field = addresses.end + if protocol == 6 { 16 } else { 6 };
    let rest = usize::from(protocol) + packet.len() - addresses.end;
    let word = |word: &[u8]| usize::from(word[0]) << 8 | usize::from(word[1]);
    let sum = packet[addresses].chunks(2).map(word).sum::<usize>() + rest;
    packet[field..field + 2].copy_from_slice(&((sum % 0xffff) as u16).to_be_bytes());
    packet
}
