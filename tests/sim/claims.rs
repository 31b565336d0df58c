//! The claims of RFC 9438 §5. With `--nocapture` each test prints the figures in
//! docs/response-functions.md.
//!
//! The shared paths have some jitter, or a drop-tail queue would lock the flows into one phase.

use cubic_tcp::sim::{Outcome, Scenario, Simulation};

use crate::scenes::{assert_within, bulk, capacity, flow, measure, ms, scenario, secs};

fn for_each_seed<T>(scenario: &Scenario, run: impl Fn(&Scenario) -> T) -> [T; 3] {
    [1, 2, 3].map(|seed| {
        let mut scenario = scenario.clone();
        scenario.seed = seed;
        run(&scenario)
    })
}

fn ratio(outcome: &Outcome) -> f64 {
    outcome.flows[0].goodput / outcome.flows[1].goodput
}

/// §5.6.
#[test]
fn equal_flows_converge_to_equal_shares() {
    let flows = [0, 5, 10, 15].map(|start| flow("cubic", |it| it.start = secs(start)));
    let scenario = scenario("delay 20ms 1ms rate 10mbit queue 35", flows);
    let indices = for_each_seed(&scenario, |it| measure(it, 40, 120).jain_index().unwrap());
    println!("Jain's index of four equal flows: {indices:.3?}");
    assert!(indices.iter().all(|&index| index > 0.98), "{indices:?}");
}

/// The seconds from a second flow's start to the end of the first 10 s that the two share evenly.
fn time_to_converge(scenario: &Scenario) -> u64 {
    let mut simulation = Simulation::new(scenario).unwrap();
    simulation.run_for(scenario.flows[1].start);
    let even = (10..=600).step_by(10).find(|_| {
        simulation.restart_measurement();
        simulation.run_for(secs(10));
        simulation.outcome().jain_index() > Some(0.98)
    });
    even.expect("the flows converge")
}

/// §4.7. Which flow meets a full queue is partly chance, so it is the totals that are compared.
#[test]
fn fast_convergence_gets_there_sooner() {
    let flows = [bulk("cubic"), flow("cubic", |it| it.start = secs(20))];
    let mut scenario = scenario("delay 100ms 1ms rate 10mbit queue 170", flows);
    let with = for_each_seed(&scenario, time_to_converge);
    scenario.config.congestion.fast_convergence = false;
    let without = for_each_seed(&scenario, time_to_converge);
    println!("seconds to converge: {with:?} with fast convergence, {without:?} without");
    assert!(with.iter().sum::<u64>() < without.iter().sum());
}

/// §5.1.
#[test]
fn cubic_shares_a_short_slow_path_with_reno() {
    let flows = [bulk("cubic"), bulk("reno")];
    let scenario = scenario("delay 5ms 1ms rate 10mbit queue 20", flows);
    let ratios = for_each_seed(&scenario, |it| ratio(&measure(it, 10, 60)));
    println!("CUBIC's goodput over Reno's: {ratios:.2?}");
    // A ratio of 3 to 2 is a Jain's index of 0.96.
    let fair = 2.0 / 3.0..1.5;
    assert!(ratios.iter().all(|it| fair.contains(it)), "{ratios:?}");
}

/// §5.2. The path holds 833 packets. At this loss rate Reno's mean window is 1.2/√p = 268, and
/// CUBIC's would be 1054.
#[test]
fn cubic_fills_a_long_fast_path_that_reno_cannot() {
    let path = "delay 100ms rate 50mbit queue 200 loss every 50000";
    let [cubic, reno] = ["cubic", "reno"].map(|controller| {
        measure(&scenario(path, [bulk(controller)]), 60, 140).flows[0].goodput / capacity(50.0)
    });
    println!("share of the link filled: CUBIC {cubic:.2}, Reno {reno:.2}");
    assert!(cubic > 0.95 && reno < 0.5, "{cubic} and {reno}");
}

/// The ratio of two flows' goodputs, and the inverse ratio of their median round trips.
fn split(path: &str, controller: &str, extra_ms: u64, seconds: u64) -> (f64, f64) {
    let far = flow(controller, |it| it.extra_delay = ms(extra_ms));
    let outcome = measure(&scenario(path, [bulk(controller), far]), 40, seconds);
    let [near, far] = [0, 1].map(|flow| outcome.flows[flow].rtt_percentile(50.0).unwrap());
    let (split, claim) = (ratio(&outcome), far.div_duration_f64(near));
    println!("{controller} at {near:.0?} and {far:.0?}: a split of {split:.2}, against {claim:.2}");
    (split, claim)
}

/// §5.6 claims the inverse ratio of the round trips. CUBIC does better than that here, so the
/// test holds it to being no less fair than the claim, and fairer than Reno.
#[test]
fn long_unequal_round_trips_split_the_link_more_evenly_than_under_reno() {
    let path = "delay 50ms 1ms rate 20mbit queue 50";
    let [(cubic, claim), (reno, _)] = ["cubic", "reno"].map(|name| split(path, name, 100, 300));
    assert!(1.0 < cubic && cubic < claim && cubic < reno);
}

/// §5.6.
#[test]
fn short_unequal_round_trips_split_the_link_as_claimed() {
    let (split, claim) = split("delay 10ms 1ms rate 20mbit queue 50", "cubic", 20, 120);
    assert_within(split, 20.0, claim);
}
