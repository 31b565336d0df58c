//! A live stack's packet input, among timers and application calls.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = cubic_tcp_fuzz::packets::run(data);
});
