//! The protocol's pieces, against what iperf3 sends.

use std::num::NonZeroU64;
use std::time::Duration;

use super::json::{BadParameters, Direction, Parameters};
use super::protocol::{ErrorCode, Frame, State, frame, stream_id};

fn parse(json: &str) -> Result<Parameters, BadParameters> {
    Parameters::parse(json.as_bytes())
}

#[test]
fn a_default_test_is_ten_seconds_towards_the_server() {
    let json = r#"{"tcp":true,"omit":0,"time":10,"num":0,"blockcount":0,"parallel":1,
                   "len":131072,"pacing_timer":1000,"client_version":"3.12"}"#;
    let test = parse(json).unwrap();
    assert_eq!(test.time, Some(Duration::from_secs(10)));
    assert_eq!(
        (test.streams(), test.bytes, test.bandwidth),
        (1, None, None)
    );
    assert!(!test.server_sends(0));
}

#[test]
fn flags_count_by_presence_and_numbers_may_have_exponents() {
    let test = parse(r#"{"reverse":false,"num":1e+15}"#).unwrap();
    assert_eq!(test.direction, Direction::ToClient);
    assert_eq!(test.bytes, NonZeroU64::new(1_000_000_000_000_000));
    assert_eq!(
        parse(r#"{"blockcount":3,"len":100}"#).unwrap().bytes,
        NonZeroU64::new(300)
    );
    assert!(Parameters::parse(b"{\"title\":\"caf\xe9\"}").is_ok());
}

#[test]
fn the_second_half_of_a_bidirectional_test_comes_back() {
    let test = parse(r#"{"bidirectional":true,"parallel":2}"#).unwrap();
    let streams = (0..test.streams()).map(|i| (stream_id(i), test.server_sends(i)));
    assert!(streams.eq([(1, false), (3, false), (4, true), (5, true)]));
}

#[test]
fn bad_parameters_get_iperfs_own_codes() {
    for (json, code) in [
        (r#"{"udp":true}"#, 13),
        (r#"{"parallel":129}"#, 6),
        (r#"{"parallel":0}"#, 6),
        (r#"{"len":1048577}"#, 7),
        (r#"{"time":-1}"#, 114),
        (r#"{"time":"1"}"#, 114),
        ("[]", 114),
        ("", 114),
    ] {
        assert_eq!(parse(json).unwrap_err().code() as u32, code, "{json}");
    }
    assert_eq!(
        ErrorCode::Unimplemented.message(),
        [0xfe, 0, 0, 0, 13, 0, 0, 0, 0]
    );
}

#[test]
fn states_are_signed_bytes() {
    assert_eq!(State::from_byte(0xff), Some(State::AccessDenied));
    assert_eq!(State::from_byte(3), None);
}

#[test]
fn a_frame_is_judged_by_its_length_before_its_text_comes() {
    let bytes = frame(b"{}");
    assert_eq!(bytes, b"\0\0\0\x02{}");
    assert_eq!(Frame::parse(&bytes[..3], 2), Frame::Needs(4));
    assert_eq!(Frame::parse(&bytes[..5], 2), Frame::Needs(6));
    assert_eq!(Frame::parse(&bytes, 2), Frame::Complete(b"{}"));
    assert_eq!(Frame::parse(&bytes[..4], 1), Frame::TooLarge(2));
}
