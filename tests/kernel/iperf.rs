//! The iperf servers with real iperf3 and iperf 2.

use std::fs;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::harness::{Server, isolated, nstat, sh, try_sh, wait_until};

/// Keeps the tests light on the processor.
const PATH: [&str; 2] = ["--path", "delay 1ms rate 50mbit limit 100"];

#[track_caller]
fn iperf3(arguments: &str) -> Value {
    let report: Value = serde_json::from_str(&sh(&format!("iperf3 -J -c {arguments}"))).unwrap();
    assert_eq!(report["error"], Value::Null, "{arguments}");
    report
}

#[track_caller]
fn total(report: &Value, sum: &str, key: &str) -> f64 {
    report["end"][sum][key].as_f64().unwrap()
}

#[test]
fn iperf3_runs_in_each_direction_with_several_streams() {
    isolated(&["iperf3"], || {
        let server = Server::start(&PATH);
        for (arguments, streams) in [
            ("192.0.2.2 -t 1", 1),
            ("2001:db8::2 -t 1 -R -P 3", 3),
            ("192.0.2.2 -t 1 --bidir -P 2", 4),
        ] {
            let report = iperf3(arguments);
            let ends = report["end"]["streams"].as_array().unwrap();
            assert_eq!(ends.len(), streams);
            for end in ends {
                let bytes = |side: &str| end[side]["bytes"].as_u64().unwrap();
                assert!(
                    0 < bytes("receiver") && bytes("receiver") <= bytes("sender"),
                    "{end}"
                );
            }
        }
        server.stop();
    });
}

#[test]
fn iperf3_gets_the_amount_the_rate_and_the_controller_that_it_asks_for() {
    isolated(&["iperf3"], || {
        let server = Server::start(&[]);
        for amount in ["-n 4M", "-n 4M -P 4", "-n 4M -C cubic --get-server-output"] {
            let report = iperf3(&format!("192.0.2.2 -R {amount}"));
            assert_eq!(total(&report, "sum_sent", "bytes"), 4_194_304.0);
            assert_eq!(total(&report, "sum_received", "bytes"), 4_194_304.0);
            assert_eq!(report["end"]["sender_tcp_congestion"], "cubic");
        }
        assert_eq!(
            total(&iperf3("192.0.2.2 -n 4M"), "sum_sent", "bytes") as u64 >> 22,
            1
        );
        // Both figures are the server's, so a slow machine does not move their ratio.
        let report = iperf3("192.0.2.2 -R -b 8M -l 8K -O 1 -t 1");
        let rate = total(&report, "sum_sent", "bits_per_second");
        assert!((6e6..10e6).contains(&rate), "{rate}");
        server.stop();
    });
}

#[test]
fn iperf3_chooses_the_controller_that_makes_the_reductions() {
    isolated(&["iperf3"], || {
        for (name, beta) in [("reno", 0.5), ("cubic", 0.7)] {
            // A reduction is of the flight, which on a shorter path a late wake-up leaves below cwnd.
            let path = "delay 40ms loss every 500";
            let server = Server::start(&["--path", path, "--trace", "trace"]);
            let report = iperf3(&format!("192.0.2.2 -R -n 8M -C {name}"));
            assert_eq!(report["end"]["sender_tcp_congestion"], name);
            server.stop();
            let trace = fs::read_to_string("trace").unwrap();
            let events = trace.lines().map(|line| line.parse::<Value>().unwrap());
            let number = |value: &Value| value.as_f64().unwrap();
            let mut kept: Vec<f64> = (events.filter(|event| event["event"] == "reduction"))
                .map(|it| number(&it["after"]["ssthresh"]) / number(&it["before"]["cwnd"]))
                .collect();
            kept.sort_by(f64::total_cmp);
            assert!(
                (kept[kept.len() / 2] - beta).abs() < 0.05,
                "{name} kept {kept:?}"
            );
        }
    });
}

#[test]
fn iperf3_chooses_our_bbr() {
    isolated(&["iperf3"], || {
        let server = Server::start(&["--path", "delay 10ms rate 20mbit", "--trace", "trace"]);
        let report = iperf3("192.0.2.2 -R -n 3M -C bbr");
        assert_eq!(report["end"]["sender_tcp_congestion"], "bbr");
        server.stop();
        let trace = fs::read_to_string("trace").unwrap();
        assert!(trace.contains(r#""event":"transition","from":"startup","to":"drain""#));
    });
}

#[test]
fn iperf3_reports_a_retransmission_for_each_loss() {
    isolated(&["iperf3", "nstat"], || {
        let server = Server::start(&["--path", "delay 1ms loss every 100"]);
        let report = iperf3("192.0.2.2 -R -n 4M");
        // About 2,900 segments, of which each hundredth is lost and must be sent again.
        let count = total(&report, "sum_sent", "retransmits") as u64;
        let needless = nstat("TcpExtTCPDSACKOldSent") + nstat("TcpExtTCPDSACKOfoSent");
        assert!(
            (28..=30 + needless).contains(&count),
            "{count}, {needless} needless"
        );
        server.stop();
    });
}

/// A client that has begun a long test.
fn running_client(arguments: &str) -> Child {
    let mut client = Command::new("iperf3");
    client.args("-c 192.0.2.2 -t 100 -i 0.1 --forceflush".split(' '));
    client
        .args(arguments.split_whitespace())
        .stderr(Stdio::null());
    let child = client
        .stdout(fs::File::create("log").unwrap())
        .spawn()
        .unwrap();
    wait_until("the test runs", || {
        fs::read_to_string("log").unwrap().contains("bits/sec")
    });
    child
}

#[test]
fn iperf3_is_told_of_a_busy_server_and_of_udp_and_an_interrupt_frees_the_server() {
    isolated(&["iperf3"], || {
        let server = Server::start(&PATH);
        let udp = try_sh("iperf3 -c 192.0.2.2 -u");
        assert!(udp.stderr.contains("not implemented"), "{udp:?}");
        for (arguments, signal) in [("", "INT"), ("-R", "INT"), ("--bidir", "KILL")] {
            let mut first = running_client(arguments);
            let second = try_sh("iperf3 -c 192.0.2.2 -t 1");
            assert!(second.stderr.contains("server is busy"), "{second:?}");
            sh(&format!("kill -{signal} {}", first.id()));
            first.wait().unwrap();
            // A full queue may have dropped the news of the interrupt.
            wait_until("the next test is served", || {
                try_sh("iperf3 -c 192.0.2.2 -R -n 128K").code == 0
            });
        }
        server.stop();
    });
}

#[test]
fn iperf2_runs_plain_and_reversed() {
    isolated(&["iperf"], || {
        let server = Server::start(&PATH);
        let bytes = |arguments: &str| -> u64 {
            let row = sh(&format!("iperf -y C -c {arguments}"));
            let field = row.lines().last().and_then(|line| line.split(',').nth(7));
            field
                .and_then(|n| n.parse().ok())
                .unwrap_or_else(|| panic!("{row}"))
        };
        assert!(bytes("192.0.2.2 -n 1M") >= 1 << 20);
        assert!(bytes("2001:db8::2 -V -R -n 1M").abs_diff(1 << 20) <= 60);
        assert!(bytes("192.0.2.2 -R -t 0.5") > 0);
        // A second of 1 Mbit/s is 125,000 bytes, however late they are read.
        assert!((1..=127_000).contains(&bytes("192.0.2.2 -R -t 1 --fq-rate 1m")));
        let trips = sh("iperf -c 192.0.2.2 -R --trip-times -n 10000 -l 1000");
        assert!(trips.contains(" ms (10/"), "{trips}");
        server.stop();
    });
}
