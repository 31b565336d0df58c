//! iperf3: its control protocol, which suits either end, and a server.

mod control;
mod cpu;
pub(crate) mod json;
pub(crate) mod protocol;
pub(super) mod server;
mod stream;
mod test_run;
#[cfg(test)]
mod tests;
