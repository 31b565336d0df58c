//! What a subject does with its connections, and what it tells the benchmark on standard output.

use clap::ValueEnum;

use crate::pattern::Pattern;

/// The size of each read, in the client and in subjects that read by copying.
pub const READ_SIZE: usize = 256 << 10;
/// How much is moved when the bytes are checked.
pub const CHECKED_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Service {
    /// Sends the pattern without end.
    Source,
    /// Discards what arrives.
    Sink,
    /// Compares what arrives with the pattern.
    Check,
    /// Sends back what arrives.
    Echo,
}

/// Says that the subject is listening, and in which process.
pub fn announce() {
    println!("{}", std::process::id());
}

/// Does the work of [`Service::Check`], and gives the verdict once there is one.
pub fn check(pattern: &mut Pattern, data: &[u8]) {
    match pattern.check(data) {
        Err(error) => println!("{error}"),
        Ok(()) if pattern.offset >= CHECKED_BYTES => println!("{}", pattern.offset),
        Ok(()) => {}
    }
}
