//! pipeACK and the non-validated phase (RFC 7661), for a window of 40.

use super::*;

const CWND: Segments = Segments(40.0);
const RTT: Duration = Duration::from_millis(100);

fn at(millis: u64) -> Instant {
    Instant::ZERO + Duration::from_millis(millis)
}

fn after(acks: &[(u64, f64)]) -> Validation {
    let mut validation = Validation::default();
    for &(millis, segments) in acks {
        validation.on_ack(Segments(segments), CWND, RTT, at(millis));
    }
    validation
}

#[test]
fn pipe_ack_is_the_most_acknowledged_in_a_round_trip_of_the_last_second() {
    assert_eq!(after(&[(0, 5.0)]).pipe_ack(RTT, at(99)), None);
    let mut validation = after(&[(0, 3.0), (100, 5.0), (199, 7.0), (200, 4.0)]);
    for (millis, expected) in [(300, 12.0), (1200, 12.0), (1201, 4.0), (1301, 0.0)] {
        assert_eq!(
            validation.pipe_ack(RTT, at(millis)),
            Some(Segments(expected))
        );
    }
}

#[test]
fn long_path_is_sampled_over_three_round_trips() {
    assert_eq!(sampling_period(RTT * 5), RTT * 15);
}

#[test]
fn loss_below_half_the_window_halves_the_larger_of_pipe_ack_and_flight() {
    for (pipe_ack, flight, safe) in [
        (20.0, 10.0, None),
        (19.0, 10.0, Some(9.5)),
        (4.0, 10.0, Some(5.0)),
    ] {
        let mut validation = after(&[(0, pipe_ack)]);
        assert_eq!(
            validation.on_congestion(CWND, Segments(flight), RTT, at(100)),
            safe.map(Segments)
        );
        assert_eq!(
            validation.on_recovered(Segments(3.0)),
            safe.map(|safe| Segments(safe - 1.5))
        );
        assert_eq!(validation.on_recovered(Segments(3.0)), None);
        assert_eq!(validation.pipe_ack(RTT, at(200)), None);
    }
}

#[test]
fn period_runs_from_when_the_window_was_last_validated() {
    for (last, expiry) in [(20.0, 311_000), (19.0, 301_000)] {
        let mut validation = after(&[(0, 1.0), (10_000, last)]);
        for expiry in [expiry, expiry + 300_000] {
            assert!(!validation.take_expiry(CWND, RTT, at(expiry - 1)));
            assert!(validation.take_expiry(CWND, RTT, at(expiry)));
        }
    }
}

#[test]
fn nothing_expires_while_pipe_ack_is_undefined() {
    assert!(!after(&[]).take_expiry(CWND, RTT, at(900_000)));
}
