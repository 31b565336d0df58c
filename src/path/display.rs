//! Writes a path's description as text that parses back, and that tc takes where it can.

use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use super::spec::{Chance, Distribution, LossModel, PathSpec, Percent, Rate};

impl Display for PathSpec {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let options = netem_options(self).into_iter().chain(additions(self));
        f.pad(&options.flatten().collect::<Vec<_>>().join(" "))
    }
}

fn netem_options(spec: &PathSpec) -> Vec<Option<String>> {
    let chance = |name: &str, chance: Chance| {
        (chance != Chance::default()).then(|| format!("{name} {chance}"))
    };
    let shaped = spec.distribution != Distribution::Uniform;
    vec![
        delay(spec),
        shaped.then(|| format!("distribution {}", spec.distribution.name())),
        spec.loss.map(|model| format!("loss {model}")),
        spec.loss_every.map(|n| format!("loss every {n}")),
        spec.ecn.then(|| "ecn".to_owned()),
        chance("duplicate", spec.duplicate),
        chance("corrupt", spec.corrupt),
        chance("reorder", spec.reorder),
        (spec.gap > 0).then(|| format!("gap {}", spec.gap)),
        spec.rate.map(|rate| format!("rate {rate}")),
        spec.limit.map(|limit| format!("limit {limit}")),
        spec.seed.map(|seed| format!("seed {seed}")),
    ]
}

fn additions(spec: &PathSpec) -> Vec<Option<String>> {
    let mut options = vec![
        spec.queue.map(|n| format!("queue {n}")),
        spec.mark_above.map(|n| format!("mark above {n}")),
        spec.codel.map(|codel| {
            let (target, interval) = (time(codel.target), time(codel.interval));
            let ecn = if codel.ecn { " ecn" } else { "" };
            format!("codel target {target} interval {interval}{ecn}")
        }),
        (spec.late).map(|(share, delay)| format!("late {share} {}", time(delay))),
        (spec.stall).map(|it| format!("stall {} every {}", time(it.length), time(it.period))),
    ];
    let outages = spec.outages.iter();
    options
        .extend(outages.map(|it| Some(format!("outage {} {}", time(it.start), time(it.length)))));
    options
}

fn delay(spec: &PathSpec) -> Option<String> {
    let (delay, jitter) = (time(spec.delay), time(spec.jitter));
    if !spec.jitter_correlation.is_zero() {
        Some(format!(
            "delay {delay} {jitter} {}",
            spec.jitter_correlation
        ))
    } else if !spec.jitter.is_zero() {
        Some(format!("delay {delay} {jitter}"))
    } else {
        (!spec.delay.is_zero()).then(|| format!("delay {delay}"))
    }
}

fn time(time: Duration) -> String {
    match time.as_nanos() {
        nanos if nanos % 1_000_000_000 == 0 => format!("{}s", time.as_secs()),
        nanos if nanos % 1_000_000 == 0 => format!("{}ms", time.as_millis()),
        nanos => format!("{}us", nanos as f64 / 1e3),
    }
}

impl Display for Percent {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}%", self.0)
    }
}

impl Display for Chance {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        if self.correlation.is_zero() {
            write!(f, "{}", self.probability)
        } else {
            write!(f, "{} {}", self.probability, self.correlation)
        }
    }
}

impl Display for LossModel {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            LossModel::Random(chance) => write!(f, "{chance}"),
            LossModel::GilbertElliott {
                to_bad,
                to_good,
                loss_when_bad: bad,
                loss_when_good: good,
            } => write!(f, "gemodel {to_bad} {to_good} {bad} {good}"),
        }
    }
}

impl Display for Rate {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self.bits_per_second {
            bits if bits % 1_000_000_000 == 0 => write!(f, "{}gbit", bits / 1_000_000_000),
            bits if bits % 1_000_000 == 0 => write!(f, "{}mbit", bits / 1_000_000),
            bits if bits % 1000 == 0 => write!(f, "{}kbit", bits / 1000),
            bits => write!(f, "{bits}bit"),
        }?;
        match (self.packet_overhead, self.cell_size, self.cell_overhead) {
            (0, 0, 0) => Ok(()),
            (overhead, 0, 0) => write!(f, " {overhead}"),
            (overhead, cell, cell_overhead) => write!(f, " {overhead} {cell} {cell_overhead}"),
        }
    }
}
