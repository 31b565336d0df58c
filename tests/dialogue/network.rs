//! The IP layer: damaged and foreign packets, extension headers, fragments and ping.

use std::ops::Range;

use cubic_tcp::{Checksum, Listen, Offload, Received};
use etherparse::{IpEcn, IpFragOffset, IpNumber, Ipv4Header, Ipv6FragmentHeader};

use crate::harness::*;

fn families() -> [Setup; 2] {
    [setup(), setup().ipv6()]
}

fn ends(tcp: &Dialogue) -> Ends {
    (tcp.peer.address, tcp.peer.target)
}

/// A whole packet's protocol and payload.
fn contents(packet: &[u8]) -> (IpNumber, &[u8]) {
    let ip = etherparse::IpSlice::from_slice(packet).unwrap();
    (ip.payload_ip_number(), ip.payload().payload)
}

/// The fragment of `packet` that has `range` of its payload.
fn fragment(ends: Ends, packet: &[u8], id: u16, range: Range<usize>, ecn: IpEcn) -> Vec<u8> {
    let (protocol, payload) = contents(packet);
    let offset = IpFragOffset::try_new(range.start as u16 / 8).unwrap();
    let (more, piece) = (
        range.end < payload.len(),
        &payload[range.start..range.end.min(payload.len())],
    );
    if ends.0.is_ipv6() {
        let header = Ipv6FragmentHeader::new(protocol, offset, more, id.into()).to_bytes();
        return ip_packet(
            ends,
            IpNumber::IPV6_FRAGMENTATION_HEADER,
            ecn,
            &[&header, piece].concat(),
        );
    }
    let (mut ip, _) = Ipv4Header::from_slice(&ip_packet(ends, protocol, ecn, piece)).unwrap();
    (
        ip.identification,
        ip.fragment_offset,
        ip.more_fragments,
        ip.dont_fragment,
    ) = (id, offset, more, false);
    ip.header_checksum = ip.calc_header_checksum();
    [&ip.to_bytes(), piece].concat()
}

fn receive_fragments(tcp: &mut Dialogue, packet: &[u8], id: u16, ranges: &[(usize, usize)]) {
    for &(start, end) in ranges {
        tcp.receives_raw(&fragment(ends(tcp), packet, id, start..end, IpEcn::NotEct));
    }
}

/// An echo request from the peer, and the reply that it should get.
fn ping(tcp: &Dialogue, size: usize) -> [Vec<u8>; 2] {
    let (peer, own) = ends(tcp);
    let (request, reply) = if own.is_ipv4() { (8, 0) } else { (128, 129) };
    let echo = |ends, kind| icmp_packet(ends, (kind, 0), 0x0007_0009, &vec![0xab; size]);
    [echo((peer, own), request), echo((own, peer), reply)]
}

#[test]
fn no_damaged_or_truncated_segment_is_believed() {
    for setup in families() {
        let mut tcp = setup.established();
        let packet = tcp.encode(&bytes(0..21));
        let header = packet.len() - contents(&packet).1.len();
        for index in 0..packet.len() {
            tcp.receives_raw(&packet[..index]);
        }
        for index in header..packet.len() {
            let mut damaged = packet.clone();
            damaged[index] ^= 0x10;
            tcp.receives_raw(&damaged);
        }
        let counters = tcp.stack.counters();
        assert_eq!(counters.malformed, packet.len() as u64);
        assert_eq!(counters.bad_checksum, (packet.len() - header) as u64);
        tcp.receives_raw(&[&packet[..], &[0; 6]].concat());
        assert_eq!(tcp.read_all(), Ok(21), "padding is not data");
    }
}

#[test]
fn the_ipv4_header_is_verified_even_when_the_device_vouches_for_tcp() {
    for (index, received) in [(8, 0), (20 + 16, 10)] {
        let mut tcp = Dialogue::established();
        let mut packet = tcp.encode(&bytes(0..10));
        packet[index] ^= 1;
        tcp.stack
            .receive(&packet, Offload::new(None, Checksum::Verified), tcp.now());
        assert_eq!(tcp.info().bytes_received, received);
    }
}

#[test]
fn a_partial_checksum_is_right_once_a_device_finishes_it() {
    for setup in families() {
        let mut tcp = setup.offload().established();
        tcp.write_bytes(333);
        let segment = contents(&tcp.last_sent).1;
        let finished = etherparse::checksum::Sum16BitWords::new()
            .add_slice(segment)
            .ones_complement();
        let tcp_slice = etherparse::TcpSlice::from_slice(segment).unwrap();
        let (header, payload) = (tcp_slice.to_header(), tcp_slice.payload());
        let expected = match etherparse::IpSlice::from_slice(&tcp.last_sent).unwrap() {
            etherparse::IpSlice::Ipv4(ip) => {
                header.calc_checksum_ipv4(&ip.header().to_header(), payload)
            }
            etherparse::IpSlice::Ipv6(ip) => {
                header.calc_checksum_ipv6(&ip.header().to_header(), payload)
            }
        };
        assert_eq!(finished.to_be(), expected.unwrap());
    }
}

#[test]
fn impossible_sources_get_no_answer() {
    for source in [
        "255.255.255.255",
        "224.0.0.1",
        "0.0.0.0",
        "192.0.2.2",
        "ff02::1",
        "::",
        "2001:db8::2",
    ] {
        let setup = if source.contains(':') {
            setup().ipv6()
        } else {
            setup()
        };
        let mut tcp = setup
            .peer(|peer| peer.address.set_ip(source.parse().unwrap()))
            .listening();
        tcp.receives(syn());
        tcp.sends_nothing();
        assert_eq!(tcp.stack.counters().bad_source, 1, "{source}");
    }
}

#[test]
fn what_is_not_ours_goes_back_to_the_caller() {
    for (setup, other) in families().into_iter().zip(["198.51.100.7", "2001:db8::7"]) {
        let mut tcp = setup.listening_with(Listen::any_address(443));
        let udp = ip_packet(ends(&tcp), IpNumber::UDP, IpEcn::NotEct, &[0; 32]);
        let piece = fragment(ends(&tcp), &udp, 1, 8..16, IpEcn::NotEct);
        tcp.peer.target.set_ip(other.parse().unwrap());
        let [ping, _] = ping(&tcp, 8);
        for packet in [udp, piece, ping, tcp.encode(&syn())] {
            assert_eq!(tcp.receives_raw(&packet), Received::Foreign);
        }
        tcp.sends_nothing();
        assert!(tcp.others.is_empty() && tcp.stack.counters().iter().all(|(_, count)| count == 0));
    }
}

#[test]
fn ipv6_extension_headers_are_skipped() {
    let mut tcp = setup().ipv6().established();
    let packet = tcp.encode(&bytes(0..10));
    let hop_by_hop = [60, 0, 1, 4, 0, 0, 0, 0];
    let destination_options = [44, 0, 1, 4, 0, 0, 0, 0];
    let atomic_fragment = [6, 0, 0, 0, 0, 0, 0, 1];
    let payload = [
        &hop_by_hop,
        &destination_options,
        &atomic_fragment,
        contents(&packet).1,
    ]
    .concat();
    tcp.receives_raw(&ip_packet(ends(&tcp), IpNumber(0), IpEcn::NotEct, &payload));
    assert_eq!(tcp.read_all(), Ok(10));
}

#[test]
fn fragments_are_joined_in_any_order_and_keep_a_mark() {
    for setup in families() {
        let mut tcp = setup.established();
        let packet = tcp.encode(&data(0..1));
        tcp.receives_raw(&fragment(
            ends(&tcp),
            &packet,
            1,
            400..800,
            IpEcn::CongestionExperienced,
        ));
        receive_fragments(&mut tcp, &packet, 1, &[(800, 2000), (400, 800), (0, 400)]);
        tcp.sends([ack(1).ece()]);
        assert_eq!(
            (tcp.read_all(), tcp.stack.counters().bad_fragment),
            (Ok(1000), 0)
        );
    }
}

#[test]
fn fragments_that_overlap_come_late_or_are_too_many_are_given_up() {
    for setup in families() {
        let mut tcp = setup
            .config(|config| config.limits.fragmented_datagrams = 2)
            .established();
        let packet = tcp.encode(&data(0..1));
        receive_fragments(&mut tcp, &packet, 1, &[(0, 400), (392, 2000)]);
        assert_eq!(tcp.stack.counters().bad_fragment, 1);
        (2..5).for_each(|id| receive_fragments(&mut tcp, &packet, id, &[(0, 400)]));
        assert_eq!(tcp.stack.counters().fragment_limit, 1);
        tcp.wait_for(secs(30));
        assert_eq!(
            (tcp.stack.counters().bad_fragment, tcp.stack.next_deadline()),
            (3, None)
        );
        receive_fragments(&mut tcp, &packet, 4, &[(400, 2000)]);
        assert_eq!(tcp.info().bytes_received, 0);
    }
}

#[test]
fn ping_is_answered() {
    for setup in families() {
        let mut tcp = setup.closed();
        let [request, reply] = ping(&tcp, 57);
        assert_eq!(tcp.receives_raw(&request), Received::Consumed);
        assert_eq!(tcp.others, [reply]);
    }
}

#[test]
fn a_large_ping_is_answered_in_fragments() {
    for setup in families() {
        let mut tcp = setup.closed();
        let [request, reply] = ping(&tcp, 3000);
        receive_fragments(
            &mut tcp,
            &request,
            1,
            &[(0, 1400), (1400, 2800), (2800, 4000)],
        );
        let mut pool = etherparse::defrag::IpDefragPool::<(), ()>::new();
        let whole = tcp.others.iter().find_map(|piece| {
            let piece = etherparse::SlicedPacket::from_ip(piece).unwrap();
            pool.process_sliced_packet(&piece, (), ()).unwrap()
        });
        assert_eq!(
            (tcp.others.len(), &whole.unwrap().payload[..]),
            (3, contents(&reply).1)
        );
    }
}
