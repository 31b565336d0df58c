//! A cell's mean window, through the whole stack or from the controller alone.

use std::time::Duration;

use cubic_tcp::congestion::{Algorithm, CongestionConfig};
use cubic_tcp::sim::{Outcome, Rounds, Scenario, Simulation};

use crate::published::Setup;

/// Rarer losses than one in this many are left to the controller alone.
const STACK_REACH: u64 = 100_000;
/// The mean is over this many loss cycles.
const BLOCK: u64 = 10;
/// CUBIC's excess after n cycles is about 1/√(1.4 n), so it is never waited out.
const MOST_CYCLES_IN_STACK: u64 = 300;
const MOST_CYCLES_ALONE: u64 = 3000;
/// The window has settled when two blocks' means differ by less than this share.
const SETTLED_IN_STACK: f64 = 3e-4;
const SETTLED_ALONE: f64 = 1e-5;

pub fn uses_stack(setup: &Setup) -> bool {
    setup.loss_every <= STACK_REACH
}

pub fn mean_window(setup: &Setup) -> f64 {
    match uses_stack(setup) {
        true => in_stack(setup),
        false => alone(setup),
    }
}

fn config(setup: &Setup) -> CongestionConfig {
    let mut config = CongestionConfig::default();
    config.algorithm = Algorithm::by_name(setup.controller).expect("a built-in controller");
    (config.cubic_c, config.fast_convergence) = (setup.c, false);
    config
}

/// The mean of the block in which the window has settled, or of the last.
fn settle(most_cycles: u64, settled: f64, mut block: impl FnMut() -> f64) -> f64 {
    let mut mean = block();
    for _ in 0..most_cycles / BLOCK {
        let earlier = std::mem::replace(&mut mean, block());
        if (mean / earlier - 1.0).abs() < settled {
            break;
        }
    }
    mean
}

fn in_stack(setup: &Setup) -> f64 {
    let delay = setup.rtt.as_micros() / 2;
    let path = format!("delay {delay}us loss every {}", setup.loss_every);
    let mut scenario = Scenario::new(path.parse().expect("a valid path"));
    scenario.config.congestion = config(setup);
    let mut simulation = Simulation::new(&scenario).expect("a valid scenario");
    let mut buffer_limited = 0.0;
    let mean = settle(MOST_CYCLES_IN_STACK, SETTLED_IN_STACK, || {
        let flow = &run_block(&mut simulation, setup.rtt).flows[0];
        buffer_limited = flow.buffer_limited;
        flow.mean_cwnd.0
    });
    assert!(buffer_limited == 0.0, "a buffer limited {setup:?}");
    mean
}

/// Runs from the round trip of one loss to that of the loss a block later.
fn run_block(simulation: &mut Simulation, rtt: Duration) -> Outcome {
    simulation.restart_measurement();
    loop {
        simulation.run_for(rtt);
        let outcome = simulation.outcome();
        assert_eq!(outcome.flows[0].error, None);
        if outcome.path.lost >= BLOCK {
            return outcome;
        }
    }
}

pub fn alone(setup: &Setup) -> f64 {
    let mut rounds = Rounds::new(&config(setup), setup.rtt);
    settle(MOST_CYCLES_ALONE, SETTLED_ALONE, || {
        let time: Duration = (0..BLOCK).map(|_| rounds.cycle(setup.loss_every)).sum();
        (BLOCK * setup.loss_every) as f64 / time.div_duration_f64(setup.rtt)
    })
}
