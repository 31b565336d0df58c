//! The TUN device that our stack and smoltcp both run on, so that their system calls are alike.

use anyhow::{Result, ensure};
use cubic_tcp::tun::{Device, DeviceOptions};

use crate::subject::LINK;

pub fn open(offload: bool) -> Result<Device> {
    let mut options = DeviceOptions::default();
    options.offload = offload;
    let device = Device::open(LINK, &options)?;
    ensure!(
        device.has_offload() == offload,
        "the kernel refused offload"
    );
    Ok(device)
}
