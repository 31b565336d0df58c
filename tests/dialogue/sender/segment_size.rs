//! Segments that are too large for the path are no sign of congestion (RFC 1191 §6.4, RFC 4821
//! §7.6.2).

use etherparse::icmpv4::DestUnreachableHeader::FragmentationNeeded;
use etherparse::{Icmpv4Header, Icmpv4Type, IpEcn, IpNumber};

use super::script::*;

/// A router refuses the last segment sent, and leaves room for 500 bytes of payload.
fn refuse_last(tcp: &mut Dialogue) {
    let kind = Icmpv4Type::DestinationUnreachable(FragmentationNeeded { next_hop_mtu: 552 });
    let quoted = &tcp.last_sent[..48];
    let message = [
        &Icmpv4Header::with_checksum(kind, quoted).to_bytes(),
        quoted,
    ]
    .concat();
    let ends = (tcp.peer.address, tcp.peer.target);
    tcp.receives_raw(&ip_packet(ends, IpNumber::ICMP, IpEcn::NotEct, &message));
}

fn halves(range: std::ops::Range<i64>) -> impl Iterator<Item = Packet> {
    range.step_by(500).map(|start| bytes(start..start + 500))
}

#[test]
fn only_what_was_too_big_and_in_flight_is_resent_with_no_reduction() {
    let mut tcp = Dialogue::established();
    tcp.write_bytes(500);
    tcp.write(3);
    tcp.wait(100);
    tcp.receives(ack(0).sack_bytes(1500..2500));
    tcp.skip();
    refuse_last(&mut tcp);
    tcp.sends(halves(500..1500).chain(halves(2500..3500)));
    assert_eq!(tcp.decisions()[0], "resend 0.5..1 path_mtu");
    assert_eq!((tcp.cwnd(), tcp.info().reductions), (10.0, 0));
}

#[test]
fn lost_mtu_probe_is_resent_in_pieces_with_no_reduction() {
    let mut tcp = Dialogue::established().with_flight(1);
    refuse_last(&mut tcp);
    tcp.wait(100);
    tcp.receives(ack(1));
    tcp.wait_for(secs(601));
    tcp.skip();
    tcp.write_bytes(2500);
    tcp.sends([data(1..2)].into_iter().chain(halves(2000..3500)));
    tcp.wait(100);
    tcp.receives(ack(1).sack_bytes(2000..3500));
    tcp.sends(halves(1000..2000));
    tcp.decided(&["resend 1..1.5 path_mtu", "resend 1.5..2 path_mtu"]);
}

#[test]
fn a_segment_with_the_fin_is_cut_like_any_other_and_keeps_it_last() {
    let mut tcp = setup().cwnd(2).established();
    tcp.write(3);
    tcp.shutdown();
    tcp.wait(100);
    tcp.receives(ack(2));
    tcp.skip();
    refuse_last(&mut tcp);
    tcp.sends([bytes(2000..2500), bytes(2500..3000).fin()]);
}
