//! The HTTP server, with this directory as its root.

#![no_main]

use std::path::Path;

use cubic_tcp::fuzzing::services;
use cubic_tcp_fuzz::pair::Pair;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let root = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../targets"));
    Pair::with_server(80, |stack| services(stack, Some(root), 512)).run(data);
});
