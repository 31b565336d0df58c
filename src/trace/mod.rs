//! Trace and capture files.

mod pcap;

pub(crate) use pcap::Pcap;
