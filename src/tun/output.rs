//! Writes packets to a device, and decides what each refusal means.

use std::io;

use super::device::Device;
use super::error::DeviceError;
use crate::stack::Transmit;
use crate::wire::{self, Offload};

/// The state of writing to one device.
#[derive(Debug, Default)]
pub(crate) struct Output {
    /// Packets that the device would not take.
    pub drops: u64,
    /// Whether the kernel has refused an offloaded packet.
    pub offload_refused: bool,
}

impl Output {
    pub fn transmit(&mut self, device: &Device, transmit: &Transmit) -> Result<(), DeviceError> {
        device.transmit(transmit).or_else(|error| {
            let mut packet = Vec::new();
            transmit.write_to(&mut packet);
            self.recover(device, error, &packet, transmit.offload())
        })
    }

    pub fn send(
        &mut self,
        device: &Device,
        packet: &[u8],
        offload: Offload,
    ) -> Result<(), DeviceError> {
        let sent = device.send(packet, offload);
        sent.or_else(|error| self.recover(device, error, packet, offload))
    }

    #[cold]
    fn recover(
        &mut self,
        device: &Device,
        error: io::Error,
        packet: &[u8],
        offload: Offload,
    ) -> Result<(), DeviceError> {
        match error.raw_os_error() {
            Some(libc::EINVAL) if offload != Offload::NONE => self.split(device, packet, offload),
            // The link is down, memory is short, or a path model mangled the IP version.
            // To TCP, each is a lost packet.
            Some(libc::EIO | libc::EAGAIN | libc::ENOBUFS | libc::ENOMEM | libc::EINVAL) => {
                self.drops += 1;
                Ok(())
            }
            _ => Err(device.explain(error)),
        }
    }

    fn split(
        &mut self,
        device: &Device,
        packet: &[u8],
        offload: Offload,
    ) -> Result<(), DeviceError> {
        if !self.offload_refused {
            let name = device.name();
            log::warn!("{name} refused a large packet; sending single segments from now on");
            self.offload_refused = true;
        }
        let mut result = Ok(());
        wire::split(packet, offload, |segment| {
            if result.is_ok() {
                result = self.send(device, segment, Offload::NONE);
            }
        });
        result
    }
}
