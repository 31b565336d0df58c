//! The iperf3 server and client, and the iperf 2 server. The first byte chooses.

#![no_main]

use cubic_tcp::fuzzing::{iperf_client, services};
use cubic_tcp_fuzz::pair::Pair;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let server = |port| Pair::with_server(port, |stack| services(stack, None, 1024));
    let client = |test| Pair::with_client(5201, |stack, to| iperf_client(stack, to, test));
    match data {
        [b'3', input @ ..] => server(5201).run(input),
        [b'2', input @ ..] => server(5001).run(input),
        [b't', input @ ..] => client(r#"{"time":1,"parallel":2}"#).run(input),
        [b'R', input @ ..] => client(r#"{"num":10,"len":5,"reverse":true}"#).run(input),
        _ => {}
    }
});
