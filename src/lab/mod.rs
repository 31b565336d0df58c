//! Private networks to experiment in.

pub(crate) mod links;
pub(crate) mod namespace;
mod netlink;
pub(crate) mod report;
