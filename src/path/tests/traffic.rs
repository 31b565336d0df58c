//! Sends numbered packets across a path, and notes what arrives.

use std::time::Duration;

use crate::path::{Direction, Path};
use crate::wire::samples::tcp;
use crate::{Instant, Offload};

pub(super) const ECT: u8 = 2;

#[derive(Debug, PartialEq)]
pub(super) struct Arrival {
    pub number: u32,
    pub ms: f64,
    pub ce: bool,
}

pub(super) fn path(spec: &str) -> Path {
    Path::new(&spec.parse().unwrap(), 1, Direction::Forward)
}

pub(super) fn ms(ms: f64) -> Instant {
    Instant::ZERO + Duration::from_secs_f64(ms / 1e3)
}

/// Sends `count` packets of 1500 bytes, `gap` milliseconds apart. At 12mbit each takes 1 ms.
pub(super) fn flow(path: &mut Path, count: u32, gap: f64, ecn: u8) -> Vec<Arrival> {
    let mut arrivals = Vec::new();
    let mut packet = tcp(4, ecn, 0, &[0; 1460]);
    for number in 0..count {
        let now = ms(f64::from(number) * gap);
        arrivals.extend(collect(path, now));
        packet[24..28].copy_from_slice(&number.to_be_bytes());
        path.send(&packet, Offload::NONE, now);
    }
    arrivals.extend(collect(path, Instant::from_nanos(u64::MAX)));
    arrivals
}

pub(super) fn collect(path: &mut Path, until: Instant) -> Vec<Arrival> {
    let mut arrivals = Vec::new();
    while let Some(due) = path.next_deadline().filter(|&due| due <= until) {
        let (packet, _) = path.poll(due).unwrap();
        arrivals.push(Arrival {
            number: u32::from_be_bytes(packet[24..28].try_into().unwrap()),
            ms: due.as_nanos() as f64 / 1e6,
            ce: packet[1] & 3 == 3,
        });
    }
    arrivals
}

/// Each packet's number and time of arrival, in whole milliseconds.
pub(super) fn timeline(spec: &str, count: u32, gap: f64) -> Vec<(u32, u32)> {
    let arrivals = flow(&mut path(spec), count, gap, 0).into_iter();
    arrivals
        .map(|it| (it.number, it.ms.round() as u32))
        .collect()
}

pub(super) fn marked(arrivals: &[Arrival]) -> Vec<u32> {
    let marked = arrivals.iter().filter(|arrival| arrival.ce);
    marked.map(|arrival| arrival.number).collect()
}

#[track_caller]
pub(super) fn assert_near(value: f64, expected: f64, tolerance: f64) {
    let near = (value - expected).abs() <= tolerance;
    assert!(near, "{value} is not within {tolerance} of {expected}");
}
