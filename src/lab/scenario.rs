//! The ready experiments.

/// An experiment that shows one behaviour.
#[derive(Debug)]
pub(crate) struct Scenario {
    pub name: &'static str,
    /// What to look for.
    pub about: &'static str,
    pub path: &'static str,
    /// The nearest that netem can do, for when it is insisted on.
    pub netem_path: &'static str,
    pub seconds: u64,
    pub together: bool,
    /// Without them, only a DSACK can show that a retransmission was needless.
    pub timestamps: bool,
}

/// With each path's own delay, this makes a round trip of 40 ms.
pub(crate) const RETURN_PATH: &str = "delay 20ms";

/// 20 Mbit/s fill the round trip with 67 packets, of which `limit` counts half.
const STEADY: Scenario = Scenario {
    name: "sawtooth",
    about: "A queue of one bandwidth-delay product overflows, again and again",
    path: "delay 20ms rate 20mbit limit 100",
    netem_path: "delay 20ms rate 20mbit limit 100",
    seconds: 20,
    together: false,
    timestamps: true,
};

pub(crate) static SCENARIOS: [Scenario; 7] = [
    STEADY,
    Scenario {
        name: "timeout",
        about: "The path goes dead for a second: backoff, slow start and a new curve",
        path: "delay 20ms rate 20mbit limit 100 outage 3s 1s",
        netem_path: "delay 20ms loss gemodel 2% 30% rate 20mbit limit 100",
        seconds: 10,
        ..STEADY
    },
    Scenario {
        name: "ecn",
        about: "A queue marks instead of dropping: reductions with no retransmission",
        path: "delay 20ms rate 20mbit mark above 30",
        netem_path: "delay 20ms loss 0.1% ecn rate 20mbit",
        seconds: 10,
        ..STEADY
    },
    Scenario {
        name: "spurious",
        about: "Late packets are resent needlessly, and DSACK undoes the reduction",
        path: "delay 20ms rate 20mbit limit 100 late 0.1% 60ms",
        netem_path: "delay 20ms reorder 1% rate 20mbit limit 100",
        seconds: 10,
        timestamps: false,
        ..STEADY
    },
    Scenario {
        name: "shallow",
        about: "A queue of a tenth of the bandwidth-delay product punishes bursts",
        path: "delay 20ms rate 20mbit queue 7",
        netem_path: "delay 20ms rate 20mbit limit 41",
        seconds: 10,
        ..STEADY
    },
    Scenario {
        name: "lossy",
        about: "Random loss keeps the window small, where CUBIC follows Reno",
        path: "delay 20ms loss 1% rate 20mbit",
        netem_path: "delay 20ms loss 1% rate 20mbit",
        seconds: 10,
        ..STEADY
    },
    Scenario {
        name: "fairness",
        about: "The senders share one bottleneck",
        seconds: 30,
        together: true,
        ..STEADY
    },
];
