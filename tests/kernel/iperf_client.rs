//! `cubic-tcp iperf` against a real `iperf3 -s`, and against servers that misbehave.

use std::io::{self, Read, Write};
use std::net::TcpListener;
use std::{fs, thread};

use serde_json::Value;

use crate::harness::{DEVICE, isolated, sh, try_sh, wait_until};

const NEEDS: &[&str] = &["iperf3", "ss"];
/// Keeps the tests light on the processor.
const PATH: &str = "--path 'delay 1ms rate 50mbit limit 100'";

/// Starts a server for one test. Its process id goes to the file `pid`, and its output to `server`.
fn start_server(arguments: &str) {
    sh(&format!(
        "iperf3 -s -1 --forceflush {arguments} &> server & echo $! > pid"
    ));
    wait_until("iperf3 listens", || !sh("ss -Hlt").is_empty());
}

fn server_output() -> String {
    fs::read_to_string("server").unwrap()
}

/// Our report of one test, and the server's.
fn both_reports(arguments: &str) -> (Value, Value) {
    start_server("-J -p 5300");
    let ours = sh(&format!("cubic-tcp iperf {DEVICE} -J -p 5300 {arguments}"));
    wait_until("the server has reported", || {
        sh("ss -Hlt").is_empty() && server_output().parse::<Value>().is_ok()
    });
    let reports: (Value, Value) = (ours.parse().unwrap(), server_output().parse().unwrap());
    assert_eq!(
        [&reports.0["error"], &reports.1["error"]],
        [&Value::Null; 2]
    );
    reports
}

fn bytes(sum: &Value) -> u64 {
    sum["bytes"].as_u64().unwrap()
}

/// The message of a client that must fail.
#[track_caller]
fn failure(arguments: &str) -> String {
    let outcome = try_sh(&format!("cubic-tcp iperf {DEVICE} {arguments}"));
    assert_eq!(outcome.code, 1, "{outcome:?}");
    outcome.stderr
}

#[test]
fn a_timed_test_agrees_with_the_server_in_each_direction_and_family() {
    isolated(NEEDS, || {
        for (arguments, streams, side) in [
            ("192.0.2.1", 1, "receiver"),
            ("-P 3 2001:db8::1", 3, "receiver"),
            ("-R -P 2 192.0.2.1", 2, "sender"),
        ] {
            let (ours, theirs) = both_reports(&format!("{PATH} -t 1 {arguments}"));
            let ends = ours["end"]["streams"].as_array().unwrap();
            assert_eq!(ends.len(), streams);
            assert_eq!(theirs["start"]["test_start"]["duration"], 1);
            for (index, end) in ends.iter().enumerate() {
                assert_eq!(
                    bytes(&end[side]),
                    bytes(&theirs["end"]["streams"][index][side])
                );
                assert!(
                    (1..=bytes(&end["sender"])).contains(&bytes(&end["receiver"])),
                    "{end}"
                );
            }
            assert!(ours["end"]["sum_sent"]["retransmits"].is_u64());
            assert!(ours["intervals"][0]["sum"]["end"].as_f64() >= Some(1.0));
        }
    });
}

#[test]
fn an_amount_is_moved_whole_across_a_lossy_path() {
    isolated(NEEDS, || {
        let test = "--path 'delay 1ms loss every 100' -n 4M 192.0.2.1";
        let (ours, _) = both_reports(&format!("-P 4 --cc reno {test}"));
        assert_eq!(bytes(&ours["end"]["sum_sent"]), 4 << 20);
        // About 2,900 segments, of which each hundredth is lost.
        assert!(ours["end"]["sum_sent"]["retransmits"].as_u64() >= Some(28));
        assert_eq!(ours["end"]["sender_tcp_congestion"], "reno");
        let intervals = ours["intervals"].as_array().unwrap().iter();
        assert_eq!(intervals.map(|it| bytes(&it["sum"])).sum::<u64>(), 4 << 20);

        let (ours, _) = both_reports(&format!("-R {test}"));
        assert!(bytes(&ours["end"]["sum_received"]) >= 4 << 20);
        let (ours, _) = both_reports("-n 1 -P 128 192.0.2.1");
        assert_eq!(bytes(&ours["end"]["sum_sent"]), 128 * (128 << 10));
    });
}

#[test]
fn the_table_has_a_line_a_second_and_a_full_disk_under_the_capture_only_sets_the_status() {
    isolated(NEEDS, || {
        start_server("");
        let script = format!("cubic-tcp iperf {DEVICE} {PATH} --pcap /dev/full -t 2 192.0.2.1");
        let outcome = try_sh(&script);
        let names = outcome.stdout.lines().flat_map(|it| it.split(' ').next());
        let expected = ["stream", "1", "1", "sender", "receiver"];
        assert_eq!(names.collect::<Vec<_>>(), expected, "{outcome:?}");
        assert_eq!(outcome.code, 1);
        assert!(
            outcome.stderr.contains("/dev/full: No space left"),
            "{outcome:?}"
        );
    });
}

#[test]
fn a_closed_stdout_and_a_signal_each_end_the_test_at_both_ends() {
    isolated(NEEDS, || {
        let client = format!("cubic-tcp iperf {DEVICE} {PATH} -t 1000 192.0.2.1");
        start_server("");
        let outcome = try_sh(&format!("{client} | true"));
        assert_eq!(outcome.code, 1);
        assert!(
            outcome.stderr.contains("cannot write to stdout"),
            "{outcome:?}"
        );
        wait_until("the server ends", || sh("ss -Hlt").is_empty());

        start_server("-i 0.1");
        let outcome = try_sh(&format!(
            "{client} -J & until grep -q bits/sec server; do sleep 0.01; done; kill $!; wait $!"
        ));
        assert_eq!(outcome.code, 128 + 15);
        assert_eq!(
            outcome.stdout.parse::<Value>().unwrap()["error"],
            "interrupted"
        );
        wait_until("the server ends", || sh("ss -Hlt").is_empty());
    });
}

#[test]
fn a_server_that_is_absent_busy_or_stopped_is_named() {
    isolated(NEEDS, || {
        assert!(failure("192.0.2.1").contains("refused; check that `iperf3 -s` listens"));

        start_server("-i 0.1");
        sh("iperf3 -c 127.0.0.1 -b 1M -t 100 &> /dev/null &");
        wait_until("a test runs", || server_output().contains("bits/sec"));
        let message = failure("192.0.2.1");
        assert!(message.contains("busy"), "{message}");
        sh("kill $(< pid)");
        wait_until("the server ends", || sh("ss -Hlt").is_empty());

        start_server("-i 0.1");
        sh("(until grep -q bits/sec server; do sleep 0.01; done; kill $(< pid)) &> /dev/null &");
        let message = failure(&format!("{PATH} -t 1000 192.0.2.1"));
        assert!(message.contains("ended the test early"), "{message}");
    });
}

#[test]
fn a_server_that_errs_or_is_not_iperf3_is_named() {
    isolated(&[], || {
        let listener = TcpListener::bind("0.0.0.0:5201").unwrap();
        let cases: [(&[u8], &str); 4] = [
            (
                b"\x09\xfe\0\0\0\x06\0\0\0\x18",
                "error 6, Too many open files",
            ),
            (b"HTTP/1.1 400 Bad Request\r\n", "not iperf3's"),
            (b"\x0e", "out of turn"),
            (b"", "gone silent"),
        ];
        for (answer, expected) in cases {
            let patience = if answer.is_empty() { "200ms" } else { "60s" };
            let message = thread::scope(|scope| {
                scope.spawn(|| {
                    let (mut stream, _) = listener.accept().unwrap();
                    stream.read_exact(&mut [0; 37]).unwrap();
                    stream.write_all(answer).unwrap();
                    // The client may leave with a FIN or with a reset.
                    let _ = io::copy(&mut stream, &mut io::sink());
                });
                failure(&format!("--idle-timeout {patience} 192.0.2.1"))
            });
            assert!(message.contains(expected), "{message}");
        }
    });
}
