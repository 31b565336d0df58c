//! The addresses and ports that name a connection.

use std::hash::{Hash, Hasher};
use std::net::SocketAddr;

use super::address::Address;

/// The two ends of a connection, seen from this stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Flow {
    pub local_ip: Address,
    pub peer_ip: Address,
    pub local_port: u16,
    pub peer_port: u16,
}

impl Flow {
    pub fn new(local: SocketAddr, peer: SocketAddr) -> Flow {
        Flow {
            local_ip: local.ip().into(),
            peer_ip: peer.ip().into(),
            local_port: local.port(),
            peer_port: peer.port(),
        }
    }

    pub fn local(&self) -> SocketAddr {
        SocketAddr::new(self.local_ip.into(), self.local_port)
    }

    pub fn peer(&self) -> SocketAddr {
        SocketAddr::new(self.peer_ip.into(), self.peer_port)
    }

    /// The bytes of IP and TCP header, without options, in each of its packets.
    pub fn header_size(&self) -> u16 {
        if self.local_ip.is_ipv4() { 40 } else { 60 }
    }
}

impl Hash for Flow {
    #[inline(always)]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let ports = u32::from(self.local_port) << 16 | u32::from(self.peer_port);
        // A keyed hash is quickest on whole 64-bit words.
        match (self.local_ip, self.peer_ip) {
            (Address::V4(local), Address::V4(peer)) => {
                hasher.write_u64(u64::from(local) << 32 | u64::from(peer));
                hasher.write_u32(ports);
            }
            addresses => (addresses, ports).hash(hasher),
        }
    }
}
