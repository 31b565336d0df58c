//! HTTP connections: pipelining, uploads, errors and timeouts.

use std::time::Duration;

use super::rig::{IDLE, Rig, pattern, text};
use crate::Error;

/// The length and SHA-256 of "abc" (FIPS 180-2, appendix B.1).
const ABC: &str = "3 ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad\n";
const SECOND: Duration = Duration::from_secs(1);

fn ok(media_type: &str, length: usize, connection: &str, body: &str) -> String {
    format!(
        "HTTP/1.1 200 OK\r\nServer: cubic-tcp\r\nContent-Type: {media_type}\r\n\
         Content-Length: {length}\r\nConnection: {connection}\r\n\r\n{body}"
    )
}

#[test]
fn pipelined_requests_are_answered_in_order_however_they_are_cut() {
    let requests = "GET /bytes/3 HTTP/1.1\r\nHost: h\r\nContent-Length: 2\r\n\r\nxy\
                    HEAD /bytes/9 HTTP/1.1\r\nHost: h\r\n\r\n\
                    PUT /upload HTTP/1.1\r\nHost: h\r\nContent-Length: 3\r\n\r\nabc\r\n\
                    POST /upload HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n\
                    1\r\na\r\n2\r\nbc\r\n0\r\nA: b\r\n\r\n\
                    GET /bytes/0 HTTP/1.0\r\n\r\n\
                    GET /bytes/1 HTTP/1.0\r\n\r\n";
    let binary = "application/octet-stream";
    let expected = [
        ok(binary, 3, "keep-alive", "\0\x01\x02"),
        ok(binary, 9, "keep-alive", ""),
        ok("text/plain; charset=utf-8", 67, "keep-alive", ABC).repeat(2),
        ok(binary, 0, "close", ""),
    ];
    for size in [1, 7, requests.len()] {
        let mut rig = Rig::new();
        let id = rig.connect(80);
        requests
            .as_bytes()
            .chunks(size)
            .for_each(|piece| rig.send(id, piece));
        assert_eq!(text(rig.read_to_end(id)), expected.concat());
        rig.client.close(id);
        rig.assert_nothing_is_left();
        assert_eq!(rig.refusals(), []);
    }
}

#[test]
fn a_half_close_waits_for_every_response() {
    let mut rig = Rig::new();
    let id = rig.connect(80);
    rig.send(
        id,
        "GET /bytes/1000000 HTTP/1.1\r\nHost: h\r\n\r\n".repeat(3),
    );
    rig.client.shutdown(id).unwrap();
    let responses = rig.read_to_end(id);
    for response in responses.chunks(responses.len() / 3) {
        assert!(response.starts_with(b"HTTP/1.1 200 OK\r\nDate: "));
        assert!(response.ends_with(&pattern(1_000_000)));
    }
    rig.assert_nothing_is_left();
}

#[test]
fn continue_is_sent_only_for_a_body_that_is_wanted() {
    let mut rig = Rig::new();
    let id = rig.connect(80);
    let head = |path| {
        format!(
            "PUT {path} HTTP/1.1\r\nHost: h\r\nExpect: 100-continue\r\nContent-Length: 3\r\n\r\n"
        )
    };
    rig.send(id, head("/upload"));
    assert_eq!(rig.read(id), b"HTTP/1.1 100 Continue\r\n\r\n");
    rig.send(id, "abc");
    assert!(text(rig.read(id)).ends_with(ABC));
    rig.send(id, head("/elsewhere"));
    let refusal = text(rig.read_to_end(id));
    assert!(refusal.starts_with("HTTP/1.1 405 "), "{refusal}");
    assert!(refusal.contains("Connection: close\r\nAllow: GET, HEAD\r\n"));
}

#[test]
fn an_error_reaches_a_client_that_sends_on_before_it_reads() {
    let mut rig = Rig::new();
    for (start, status) in [
        ("GET / HTTP/1.1\r\nA: ", "431"),
        (
            "PUT /upload HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n",
            "400",
        ),
        (
            "PUT /other HTTP/1.1\r\nHost: h\r\nContent-Length: 2000000\r\n\r\n",
            "405",
        ),
    ] {
        let response = rig.http(start.to_owned() + &"x".repeat(2_000_000));
        assert_eq!(&response[9..12], status);
    }
    assert_eq!(
        rig.refusals(),
        [("http_head_too_large", 1), ("http_bad_requests", 1)]
    );
    rig.assert_nothing_is_left();
}

#[test]
fn a_request_cut_short_is_an_error_and_never_a_hash() {
    let mut rig = Rig::new();
    assert_eq!(rig.http(""), "");
    for request in [
        "GET / HT",
        "PUT /upload HTTP/1.0\r\nContent-Length: 4\r\n\r\nabc",
    ] {
        assert!(rig.http(request).starts_with("HTTP/1.1 400 "));
    }
}

#[test]
fn errors_in_answer_to_head_have_no_body() {
    let mut rig = Rig::new();
    for (request, status) in [
        ("HEAD /nothing HTTP/1.0\r\n\r\n", "404"),
        ("HEAD /bytes/x HTTP/1.0\r\n\r\n", "400"),
        ("HEAD / HTTP/1.1\r\n\r\n", "400"),
    ] {
        let response = rig.http(request);
        assert!(
            &response[9..12] == status && response.ends_with("\r\n\r\n"),
            "{response}"
        );
    }
}

#[test]
fn idle_clients_are_dropped_on_time_and_told_if_a_request_had_begun() {
    let mut rig = Rig::new();
    let (silent, slow) = (rig.connect(80), rig.connect(80));
    rig.wait(IDLE - SECOND);
    rig.send(slow, "GET /");
    assert_eq!(rig.read(silent), b"");
    rig.wait(SECOND);
    assert_eq!(rig.read_to_end(silent), b"");
    rig.wait(IDLE - SECOND * 2);
    assert_eq!(rig.read(slow), b"");
    rig.wait(SECOND);
    assert!(rig.read_to_end(slow).starts_with(b"HTTP/1.1 408 "));
    assert_eq!(rig.refusals(), [("idle_timeouts", 2)]);
    // Neither client ever closes.
    rig.wait(IDLE);
    rig.assert_nothing_is_left();
    assert_eq!(rig.refusals(), [("idle_timeouts", 2)]);
}

#[test]
fn a_slow_download_goes_on_and_a_stalled_one_is_reset() {
    let mut rig = Rig::new();
    let id = rig.connect(80);
    rig.send(id, "GET /bytes/100000000 HTTP/1.1\r\nHost: h\r\n\r\n");
    for _ in 0..20 {
        rig.wait(IDLE / 4);
        assert_eq!(rig.read_up_to(id, 50_000).0.len(), 50_000);
    }
    assert_eq!(rig.refusals(), []);
    rig.wait(IDLE + SECOND);
    assert_eq!(rig.read_up_to(id, usize::MAX).1, Err(Error::Reset));
    assert_eq!(rig.refusals(), [("idle_timeouts", 1)]);
    rig.assert_nothing_is_left();
}
