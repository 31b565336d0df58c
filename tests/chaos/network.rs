//! One direction of the network: a path, and after it a router whose MTU may change.

use cubic_tcp::path::{Direction, Path};
use cubic_tcp::{Instant, Offload, Stack, Transmit};
use etherparse::icmpv4::DestUnreachableHeader;
use etherparse::{Icmpv4Type, Icmpv6Type, PacketBuilder};

pub struct Link {
    pub path: Path,
    /// The path counts its outages from here.
    start: Instant,
    pub mtu: u16,
    /// Whether the router says so when it drops a large packet.
    pub sends_icmp: bool,
}

impl Link {
    pub fn new(spec: &str, seed: u64, direction: Direction, start: Instant) -> Link {
        let spec = spec
            .parse()
            .unwrap_or_else(|error| panic!("{spec}: {error}"));
        Link {
            path: Path::new(&spec, seed, direction).keep_partial_checksums(),
            start,
            mtu: u16::MAX,
            sends_icmp: true,
        }
    }

    pub fn send(&mut self, packet: &Transmit, now: Instant) {
        let now = Instant::ZERO + (now - self.start);
        self.path
            .send_parts(packet.header(), packet.payload(), packet.offload(), now);
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        Some(self.start + (self.path.next_deadline()? - Instant::ZERO))
    }

    /// Delivers one packet, and says whether there was one.
    pub fn deliver(&mut self, sender: &mut Stack, receiver: &mut Stack, now: Instant) -> bool {
        let Some((packet, offload)) = self.path.poll(Instant::ZERO + (now - self.start)) else {
            return false;
        };
        if packet.len() <= self.mtu.into() {
            receiver.receive(packet, offload, now);
        } else if self.sends_icmp {
            sender.receive(&too_big(packet, self.mtu), Offload::NONE, now);
        }
        true
    }
}

fn too_big(packet: &[u8], mtu: u16) -> Vec<u8> {
    let (mut message, quoted) = (Vec::new(), &packet[..100]);
    if packet[0] >> 4 == 4 {
        let error = DestUnreachableHeader::FragmentationNeeded { next_hop_mtu: mtu };
        let ip = PacketBuilder::ipv4([198, 51, 100, 1], packet[12..16].try_into().unwrap(), 64);
        ip.icmpv4(Icmpv4Type::DestinationUnreachable(error))
            .write(&mut message, quoted)
            .unwrap();
    } else {
        let ip = PacketBuilder::ipv6([0x20; 16], packet[8..24].try_into().unwrap(), 64);
        ip.icmpv6(Icmpv6Type::PacketTooBig { mtu: mtu.into() })
            .write(&mut message, quoted)
            .unwrap();
    }
    message
}
