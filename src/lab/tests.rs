//! The stored summary, and the judgements that are made from it.

use serde_json::Value;

use super::experiment::doubts;
use super::scenario::SCENARIOS;
use super::summary::{Summary, percentile};
use crate::path::PathSpec;

/// Written by release 0.1.0. It must never be edited.
const FIXTURE: &str = include_str!("../../tests/fixtures/summary-v1.json");

fn fixture() -> Summary {
    serde_json::from_str(FIXTURE).unwrap()
}

/// Whether `new` has all that `old` has, unchanged. It may have further fields.
fn keeps(new: &Value, old: &Value) -> bool {
    match old {
        Value::Object(fields) => {
            let is_kept = |(name, old)| new.get(name).is_some_and(|new| keeps(new, old));
            fields.iter().all(is_kept)
        }
        Value::Array(items) => items
            .iter()
            .enumerate()
            .all(|(at, old)| keeps(&new[at], old)),
        _ => new == old,
    }
}

#[test]
fn version_1_of_the_summary_is_still_what_is_written() {
    let written = serde_json::to_value(fixture()).unwrap();
    assert!(
        keeps(&written, &serde_json::from_str(FIXTURE).unwrap()),
        "{written:#}"
    );
}

#[test]
fn a_median_is_taken_of_each_figure() {
    let mut sender = fixture().senders.remove(0);
    let mut run = std::mem::take(&mut sender.runs).remove(0);
    for (goodput, undos) in [(30.0, 1.0), (10.0, 9.0), (20.0, 0.0), (90.0, 2.0)] {
        (run.figures.goodput, run.figures.undos) = (goodput, undos);
        sender.add(run.clone());
    }
    assert_eq!((sender.median.goodput, sender.median.undos), (25.0, 1.5));
    let mut hundred: Vec<_> = (0..=100).rev().map(f64::from).collect();
    assert_eq!(percentile(&mut hundred, 0.95), 95.0);
}

#[test]
fn lateness_and_pacing_cast_doubt_on_a_run() {
    let mut run = fixture().senders.remove(1).runs.remove(0);
    (run.lateness.worst, run.lateness.total) = (0.004, 0.1);
    assert!(doubts(&run, 10.0).is_empty());
    assert!(doubts(&run, 1.0)[0].contains("10.0% of the run"));
    run.kernel.as_mut().unwrap().held_back = 0.6;
    assert!(doubts(&run, 10.0)[0].contains("paced"));
    run.kernel.as_mut().unwrap().cc = "bbr".into();
    assert!(doubts(&run, 10.0).is_empty());
}

#[test]
fn every_scenario_has_a_path_that_netem_takes() {
    for scenario in &SCENARIOS {
        assert!(scenario.path.parse::<PathSpec>().is_ok());
        assert!(scenario.netem_path.parse::<PathSpec>().unwrap().is_netem());
    }
}
