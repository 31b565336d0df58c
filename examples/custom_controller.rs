//! A controller written outside the crate, racing Reno in the simulator.
//!
//!     cargo run --release --example custom_controller

use std::error::Error;
use std::time::Duration;

use cubic_tcp::congestion::{Acknowledged, Algorithm, Congestion, Controller};
use cubic_tcp::sim::{Flow, Outcome, Scenario, Simulation};
use cubic_tcp::{Segments, Window};

/// Additive increase and multiplicative decrease. The stack brings slow start, recovery and undo.
#[derive(Clone, Debug)]
struct Aimd {
    /// The segments gained in a round trip.
    alpha: f64,
    /// The share of the window kept at a reduction.
    beta: f64,
}

impl Controller for Aimd {
    fn on_acknowledged(&mut self, window: &mut Window, ack: &Acknowledged) {
        window.cwnd += Segments(self.alpha * ack.share_of(window.cwnd));
    }

    fn on_congestion(&mut self, window: &mut Window, event: &Congestion) {
        *window = event.reduced_to(event.flight_size * self.beta);
    }
}

/// Two minutes of `aimd` beside Reno, on a path that loses packets at random.
fn race(aimd: Aimd) -> Result<Outcome, Box<dyn Error>> {
    let ours = Algorithm::new("aimd", move |_| aimd.clone());
    let flow = |algorithm| {
        let mut flow = Flow::default();
        flow.algorithm = algorithm;
        flow
    };
    let mut scenario = Scenario::new("delay 10ms loss 0.2% rate 100mbit".parse()?);
    scenario.flows = vec![flow(Some(ours)), flow(Algorithm::by_name("reno"))];

    let mut simulation = Simulation::new(&scenario)?;
    simulation.run_for(Duration::from_secs(10));
    simulation.restart_measurement();
    simulation.run_for(Duration::from_secs(110));
    Ok(simulation.outcome())
}

fn main() -> Result<(), Box<dyn Error>> {
    // RFC 9438 §4.3 says that α = 3(1 − β)/(1 + β) matches Reno, which is 1/3 for this β.
    for alpha in [1.0 / 3.0, 4.0 / 3.0] {
        println!("α = {alpha:.2}, β = 0.8");
        for flow in race(Aimd { alpha, beta: 0.8 })?.flows {
            let (name, mbit, cwnd) = (flow.congestion, flow.goodput / 1e6, flow.mean_cwnd);
            println!("  {name}: {mbit:.1} Mbit/s, with a mean window of {cwnd:.1}");
        }
    }
    Ok(())
}

/// The mean window grows with √α, so four times the α that matches Reno doubles it.
#[test]
fn the_mean_windows_follow_the_aimd_formula() {
    for (alpha, expected) in [(1.0 / 3.0, 1.0), (4.0 / 3.0, 2.0)] {
        let flows = race(Aimd { alpha, beta: 0.8 }).unwrap().flows;
        assert_eq!([flows[0].congestion, flows[1].congestion], ["aimd", "reno"]);
        let ratio = flows[0].mean_cwnd / flows[1].mean_cwnd;
        assert!((ratio / expected - 1.0).abs() < 0.15, "{alpha}: {ratio}");
    }
}
