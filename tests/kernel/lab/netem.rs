//! `compare` and netns-scripts over the kernel's own netem.

use super::results::{Results, number};
use super::scripts::{self, NEEDS};
use crate::harness::{isolated, sh, skip, try_sh};

fn with_netem(body: impl FnOnce()) {
    let probe = "PATH=$PATH:/usr/sbin:/sbin; [[ $EUID -eq 0 ]] || user=--map-root-user
        unshare $user --net tc qdisc add dev lo root netem";
    match try_sh(probe).code {
        0 => isolated(NEEDS, body),
        _ => skip(
            std::thread::current().name().unwrap(),
            "it needs a kernel with netem",
        ),
    }
}

#[test]
fn compare_chooses_it_and_it_shapes_both_senders_packet_by_packet() {
    with_netem(|| {
        let results = Results::of(
            "--path 'delay 5ms loss 1% rate 30mbit' --return-path 'delay 5ms' --duration 3",
        );
        assert_eq!(results.summary["emulator"], "netem");
        for run in results.runs() {
            assert!((1.0..30e6).contains(&number(&run["goodput"])));
            assert!(number(&run["rtt_median"]) >= 0.01);
            // If netem saw large packets, each drop would cost several retransmissions.
            let (dropped, resent) = (
                number(&run["netem"]["dropped"]),
                number(&run["retransmissions"]),
            );
            assert!(dropped > 0.0 && (resent - dropped).abs() <= 3.0 + 0.2 * dropped);
        }
    });
}

#[test]
fn its_marks_reach_both_senders() {
    with_netem(|| {
        let path = "--path 'delay 5ms loss 2% ecn rate 10mbit' --return-path 'delay 5ms'";
        let results = Results::of(&format!("{path} --emulator netem --together --duration 3"));
        for run in results.runs() {
            assert!(
                results
                    .reasons(run, "reduction")
                    .contains(&"ecn_echo".into())
            );
        }
    });
}

#[test]
fn every_scenario_has_a_form_for_it() {
    with_netem(|| {
        // This is long enough to outlast a lost SYN.
        let table = sh(
            "cubic-tcp compare --scenario all --emulator netem --together --duration 3.5 --out out",
        );
        assert_eq!(table.matches("Emulator: netem").count(), 7);
    });
}

#[test]
fn a_whole_session_of_the_scripts_works_and_leaves_no_trace() {
    with_netem(|| scripts::whole_session("netem"));
}

#[test]
fn the_scripts_clean_up_after_a_failure_and_ctrl_c() {
    with_netem(|| scripts::failure_and_interruption("netem"));
}
