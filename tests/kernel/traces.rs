//! `--trace` on real transfers.

use serde_json::Value;

use crate::harness::{BINARY, isolated, sh};

#[test]
fn a_trace_gives_a_reason_for_every_decision_that_its_totals_count() {
    isolated(&["curl"], || {
        let trace = sh(&format!(
            "{BINARY} run --trace /dev/stdout --path 'delay 2ms loss every 50' -- \
             curl -sSo /dev/null http://192.0.2.2/bytes/1000000"
        ));
        let lines: Vec<Value> = trace.lines().map(|line| line.parse().unwrap()).collect();
        assert_eq!(lines[0]["version"], 1);
        assert_eq!(lines[0]["config"]["congestion"]["cc"], "cubic");
        let events = |name: &'static str| lines.iter().filter(move |line| line["event"] == name);
        let totals = events("close").next().unwrap();
        assert!(totals["reductions"].as_u64() > Some(3));
        assert_eq!(totals["reductions"], events("reduction").count());
        assert_eq!(totals["timeouts"], events("timeout").count());
        for event in events("reduction").chain(events("retransmit")) {
            assert!(
                event["rfc"].as_str().unwrap().starts_with("RFC "),
                "{event}"
            );
        }
        for event in events("reduction") {
            assert!(event["after"]["cwnd"].as_f64() <= event["before"]["cwnd"].as_f64());
        }
        assert!(events("sample").any(|sample| sample["w_max"].is_number()));
    });
}

#[test]
fn a_trace_on_a_full_disk_does_not_harm_the_transfer() {
    isolated(&["curl"], || {
        let output = sh(&format!(
            "{BINARY} run --trace /dev/full --path 'delay 1ms' -- \
             sh -c 'curl -sS http://192.0.2.2/bytes/9000000 | wc -c' 2>&1 || echo status $?"
        ));
        assert!(
            output.contains("cannot write the trace /dev/full: No space left"),
            "{output}"
        );
        assert!(output.lines().any(|line| line == "9000000"), "{output}");
        assert!(output.ends_with("status 1"), "{output}");
    });
}
