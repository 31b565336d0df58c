//! What travels beside a packet when a device offloads segmentation and checksums.

use std::num::NonZeroU16;

/// The state of a packet's TCP checksum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checksum {
    /// Filled in as on the wire. A receiver verifies it.
    #[default]
    Complete,
    /// Filled in, and already verified by the device.
    Verified,
    /// The field holds only the pseudo-header's sum. The packet never crossed a wire.
    Partial,
}

/// The offload state of one packet: the meaning of TUN's virtio header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Offload {
    /// Set if the packet stands for several segments, each with this many payload bytes.
    pub segment_size: Option<NonZeroU16>,
    /// The state of the checksum.
    pub checksum: Checksum,
}

impl Offload {
    /// An ordinary packet: one segment, with its checksum as on the wire.
    pub const NONE: Offload = Offload::new(None, Checksum::Complete);

    /// A packet that stands for segments of `segment_size` payload bytes.
    pub const fn new(segment_size: Option<NonZeroU16>, checksum: Checksum) -> Offload {
        Offload {
            segment_size,
            checksum,
        }
    }
}
