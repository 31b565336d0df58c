//! Short ways to describe and run a scenario.

use std::time::Duration;

use cubic_tcp::congestion::Algorithm;
use cubic_tcp::sim::{Flow, Outcome, Scenario, Simulation};

pub fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

pub fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// A flow under `controller`, after `change`.
pub fn flow(controller: &str, change: impl FnOnce(&mut Flow)) -> Flow {
    let mut flow = Flow::default();
    flow.algorithm = Some(Algorithm::by_name(controller).unwrap());
    change(&mut flow);
    flow
}

pub fn bulk(controller: &str) -> Flow {
    flow(controller, |_| {})
}

pub fn scenario(path: &str, flows: impl IntoIterator<Item = Flow>) -> Scenario {
    let mut scenario = Scenario::new(path.parse().unwrap());
    scenario.flows = flows.into_iter().collect();
    scenario
}

/// Measures from second `from` to second `to`.
pub fn measure(scenario: &Scenario, from: u64, to: u64) -> Outcome {
    let mut simulation = Simulation::new(scenario).unwrap();
    simulation.run_for(secs(from));
    simulation.restart_measurement();
    simulation.run_for(secs(to - from));
    simulation.outcome()
}

/// The goodput of a full link of `mbit` Mbit/s: 1448 of each 1500 bytes are payload.
pub fn capacity(mbit: f64) -> f64 {
    mbit * 1e6 * 1448.0 / 1500.0
}

#[track_caller]
pub fn assert_within(value: f64, percent: f64, expected: f64) {
    let near = (value / expected - 1.0).abs() <= percent / 100.0;
    assert!(near, "{value} is not within {percent}% of {expected}");
}
