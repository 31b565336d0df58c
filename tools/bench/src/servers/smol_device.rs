//! A TUN device for smoltcp. Unlike its own, this one allocates nothing and can offload.

use std::num::NonZeroUsize;

use cubic_tcp::tun::Device;
use cubic_tcp::{Checksum, Offload};
use smoltcp::phy::{self, DeviceCapabilities, Medium, PacketMeta};
use smoltcp::time::Instant;

/// A batch of reads ends at either of these, as in our own event loop.
const BATCH_PACKETS: usize = 64;
const BATCH_BYTES: usize = 256 << 10;

pub struct Port {
    pub device: Device,
    inbound: Vec<u8>,
    outbound: Vec<u8>,
    batch_packets: usize,
    batch_bytes: usize,
}

impl Port {
    pub fn new(device: Device) -> Port {
        Port {
            device,
            inbound: vec![0; Device::BUFFER_SIZE],
            outbound: vec![0; Device::BUFFER_SIZE],
            batch_packets: 0,
            batch_bytes: 0,
        }
    }

    pub fn start_batch(&mut self) {
        (self.batch_packets, self.batch_bytes) = (0, 0);
    }

    pub fn batch_is_full(&self) -> bool {
        self.batch_packets >= BATCH_PACKETS || self.batch_bytes >= BATCH_BYTES
    }
}

impl phy::Device for Port {
    type RxToken<'a> = Arrival<'a>;
    type TxToken<'a> = Departure<'a>;

    fn receive(&mut self, _: Instant) -> Option<(Arrival<'_>, Departure<'_>)> {
        let (packet, _) = self.device.recv(&mut self.inbound).ok()?;
        self.batch_packets += 1;
        self.batch_bytes += packet.len();
        let reply = Departure::new(&self.device, &mut self.outbound);
        Some((Arrival(packet), reply))
    }

    fn transmit(&mut self, _: Instant) -> Option<Departure<'_>> {
        Some(Departure::new(&self.device, &mut self.outbound))
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        capabilities.medium = Medium::Ip;
        capabilities.max_transmission_unit = 1500;
        if self.device.has_offload() {
            capabilities.checksum.tcp = phy::Checksum::None;
            // 44 full segments and one header: the most that fit into an IP packet.
            capabilities.segmentation.tcpv4 = NonZeroUsize::new(44 * 1460 + 40);
        }
        capabilities
    }
}

pub struct Arrival<'a>(&'a [u8]);

impl phy::RxToken for Arrival<'_> {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(self.0)
    }
}

pub struct Departure<'a> {
    device: &'a Device,
    buffer: &'a mut [u8],
    meta: PacketMeta,
}

impl<'a> Departure<'a> {
    fn new(device: &'a Device, buffer: &'a mut [u8]) -> Departure<'a> {
        Departure {
            device,
            buffer,
            meta: PacketMeta::default(),
        }
    }
}

impl phy::TxToken for Departure<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, length: usize, fill: F) -> R {
        let packet = &mut self.buffer[..length];
        let result = fill(packet);
        let mut offload = Offload::NONE;
        if self.device.has_offload() && packet[9] == libc::IPPROTO_TCP as u8 {
            start_checksum(packet);
            offload = Offload::new(self.meta.segmentation_offload_size, Checksum::Partial);
        }
        // A packet that the device refuses is lost.
        let _ = self.device.send(packet, offload);
        result
    }

    fn set_meta(&mut self, meta: PacketMeta) {
        self.meta = meta;
    }
}

/// Puts the pseudo-header's sum in the TCP checksum of an IPv4 packet that has no IP options.
fn start_checksum(packet: &mut [u8]) {
    let addresses = packet[12..20].chunks(2);
    let words = addresses.map(|pair| usize::from(u16::from_be_bytes([pair[0], pair[1]])));
    let sum = words.sum::<usize>() + usize::from(packet[9]) + (packet.len() - 20);
    let folded = (sum - 1) % 0xffff + 1;
    packet[36..38].copy_from_slice(&(folded as u16).to_be_bytes());
}
