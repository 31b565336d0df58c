//! iperf3: its control protocol, which suits either end, a server and a client.

pub(crate) mod client;
mod control;
mod cpu;
mod dialogue;
pub(crate) mod intervals;
pub(crate) mod json;
pub(crate) mod outcome;
pub(crate) mod protocol;
pub(super) mod server;
mod stream;
mod test_run;
#[cfg(test)]
mod tests;
