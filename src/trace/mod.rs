//! Trace and capture files. docs/traces.md describes the trace format.

mod failure;
mod header;
mod pcap;
mod reader;
pub(crate) mod record;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use header::Header;
pub(crate) use pcap::Pcap;
pub(crate) use reader::{Fault, LINE_LIMIT, ReadError, Reader};
pub(crate) use writer::Writer;
