//! The services in virtual time, with a second stack as their client.

mod files;
mod http;
mod iperf;
mod limits;
mod rig;
mod simple;
