//! A bounded queue of whole packets.

use std::collections::VecDeque;

const MOST_PACKETS: usize = 4096;
const MOST_BYTES: usize = 4 << 20;

#[derive(Debug, Default)]
pub(super) struct PacketQueue {
    packets: VecDeque<Vec<u8>>,
    bytes: usize,
    /// Packets that found it full.
    pub drops: u64,
}

impl PacketQueue {
    pub fn len(&self) -> usize {
        self.packets.len()
    }

    /// Like a link, it drops what it has no room for.
    pub fn push(&mut self, packet: Vec<u8>) {
        if self.len() == MOST_PACKETS || self.bytes + packet.len() > MOST_BYTES {
            self.drops += 1;
            return;
        }
        self.bytes += packet.len();
        self.packets.push_back(packet);
    }

    pub fn pop(&mut self) -> Option<Vec<u8>> {
        let packet = self.packets.pop_front()?;
        self.bytes -= packet.len();
        Some(packet)
    }
}
