//! The kernel's TCP as a sender, traced from outside.

mod inference;
mod sender;
pub(super) mod socket;
mod tcp_info;
#[cfg(test)]
mod tests;

pub(super) use sender::KernelSender;
