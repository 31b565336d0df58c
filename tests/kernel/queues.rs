//! The commands with `--queues 4`.

use std::collections::BTreeSet;
use std::fs;
use std::io::{ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use serde_json::Value;

use crate::harness::{DEVICE, Server, isolated, nstat, pattern, sh, try_sh};

const FOUR: [&str; 2] = ["--queues", "4"];
const HOSTS: [&str; 2] = ["192.0.2.2", "[2001:db8::2]"];
/// Enough that some queue gets none only once in twenty million runs.
const MANY: usize = 64;

/// From a summary: each queue's connections, and the packets handed over.
fn spread(summary: &str) -> (Vec<usize>, usize) {
    let line = (summary.lines()).find_map(|line| line.strip_prefix("queues: connections "));
    let halves = line.and_then(|line| line.split_once(", packets handed over "));
    let (connections, handed_over) = halves.expect(summary);
    let connections = connections.split(" + ").map(|it| it.parse().unwrap());
    (connections.collect(), handed_over.parse().unwrap())
}

#[track_caller]
fn assert_every_queue_served(summary: &str) {
    let (connections, _) = spread(summary);
    assert_eq!((connections.len(), connections.iter().sum()), (4, MANY));
    assert!(!connections.contains(&0), "{summary}");
    assert!(summary.contains(&format!("all {MANY} connections")));
}

/// Connections in both families.
fn connect_many(port: u16) -> Vec<TcpStream> {
    let connect = |host| TcpStream::connect(format!("{host}:{port}")).unwrap();
    HOSTS.iter().cycle().take(MANY).map(connect).collect()
}

fn echo(streams: &[TcpStream], length: usize) {
    let (data, mut echoed) = (pattern(length), vec![0; length]);
    for mut stream in streams {
        stream.write_all(&data).unwrap();
    }
    for mut stream in streams {
        stream.read_exact(&mut echoed).unwrap();
        assert!(echoed == data);
    }
}

#[test]
fn every_queue_serves_and_a_signal_resets_them_all() {
    isolated(&[], || {
        for options in [&[][..], &["--no-offload"]] {
            let server = Server::start(&[&FOUR, options].concat());
            assert!(sh("ip -d link show tun0").contains("numqueues 4"));
            let streams = connect_many(7);
            echo(&streams, 30_000);
            let summary = server.stop();
            assert_every_queue_served(&summary);
            let total = summary.lines().find(|line| line.starts_with("all"));
            assert!(total.unwrap().contains("1.92 MB"), "{summary}");
            for mut stream in &streams {
                let error = stream.read(&mut [0]).unwrap_err();
                assert_eq!(error.kind(), ErrorKind::ConnectionReset);
            }
        }
    });
}

#[test]
fn connections_go_on_after_the_kernel_forgets_their_queues() {
    isolated(&[], || {
        let server = Server::start(&FOUR);
        let streams = connect_many(7);
        echo(&streams, 100);
        // It forgets after 3 s, on a timer that it rounds up to a whole second.
        thread::sleep(Duration::from_secs(5));
        echo(&streams, 100);
        let summary = server.stop();
        assert!(spread(&summary).1 > MANY, "only SYNs strayed: {summary}");
        assert!(!summary.contains("no_connection"), "{summary}");
    });
}

#[test]
fn one_trace_and_one_capture_hold_every_queue() {
    isolated(&["tshark"], || {
        let files = ["--trace", "trace", "--pcap", "pcap"];
        let server = Server::start(&[&FOUR[..], &files].concat());
        let streams = connect_many(7);
        echo(&streams, 100);
        assert_every_queue_served(&server.stop());
        let trace = fs::read_to_string("trace").unwrap();
        let lines: Vec<Value> = trace.lines().map(|line| line.parse().unwrap()).collect();
        let closes = lines.iter().filter(|line| line["event"] == "close");
        let numbers: BTreeSet<_> = closes.map(|line| line["conn"].as_u64().unwrap()).collect();
        assert_eq!(numbers.len(), MANY);
        // A SYN that was handed over is there once, like the answer to it.
        let syns = sh("tshark -r pcap -Y tcp.flags.syn==1 | wc -l");
        assert_eq!(syns, (2 * MANY).to_string());
    });
}

#[test]
fn drops_are_summed_and_fragmented_pings_are_answered() {
    isolated(&["ping"], || {
        let server = Server::start(&FOUR);
        for host in HOSTS.iter().cycle().take(MANY) {
            let error = TcpStream::connect(format!("{host}:1")).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::ConnectionRefused);
        }
        for host in ["-s 65507 192.0.2.2", "-s 65527 2001:db8::2"] {
            let output = sh(&format!("ping -A -c 8 -W 10 -M dont {host}"));
            assert!(output.contains("8 packets transmitted, 8 received"));
            assert!(!output.contains("wrong data"), "{output}");
        }
        let summary = server.stop();
        let expected = format!("drops: no_connection {MANY}");
        assert!(summary.contains(&expected), "{summary}");
    });
}

#[test]
fn iperf3_runs_with_several_streams_in_each_direction() {
    isolated(&["iperf3"], || {
        let server = Server::start(&FOUR);
        for arguments in ["192.0.2.2", "192.0.2.2 -R", "2001:db8::2 -R"] {
            let report = sh(&format!("iperf3 -J -n 8M -P 8 -c {arguments}"));
            let end = &report.parse::<Value>().unwrap()["end"];
            assert_eq!(end["streams"].as_array().unwrap().len(), 8);
            assert!(end["sum_sent"]["bytes"].as_u64() >= Some(8 << 20), "{end}");
            assert!(end["sum_received"]["bytes"].as_u64() > Some(0), "{end}");
        }
        assert_eq!(spread(&server.stop()).0, [27, 0, 0, 0]);
    });
}

#[test]
fn forward_relays_on_every_queue() {
    isolated(&[], || {
        let listener = TcpListener::bind("127.0.0.1:8080").unwrap();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                thread::spawn(move || std::io::copy(&mut &stream, &mut &stream));
            }
        });
        let server = Server::forward("--queues 4 80=127.0.0.1:8080");
        let streams = connect_many(80);
        echo(&streams, 30_000);
        assert_every_queue_served(&server.stop());
    });
}

#[test]
fn run_lets_every_queue_finish_and_passes_on_the_status() {
    isolated(&[], || {
        // The command ends while its kernel still has data to deliver.
        let outcome = try_sh(&format!(
            "cubic-tcp run --queues 4 --initial-buffer 4K --no-autotune -- bash -c '
                for i in {{1..{MANY}}}; do printf %30000s > /dev/tcp/192.0.2.2/9; done; exit 7'"
        ));
        assert_eq!(outcome.code, 7, "{outcome:#?}");
        assert_every_queue_served(&outcome.stderr);
        assert!(outcome.stderr.contains("1.92 MB"), "{outcome:#?}");
    });
}

#[test]
fn connect_and_iperf_work_on_a_multi_queue_device() {
    isolated(&["iperf3", "nstat", "ss"], || {
        let listener = TcpListener::bind("[::]:9000").unwrap();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                std::io::copy(&mut &stream, &mut &stream).unwrap();
            }
        });
        for peer in ["192.0.2.1:9000", "[2001:db8::1]:9000"] {
            let command = format!("echo hello | cubic-tcp connect --queues 4 {DEVICE} '{peer}'");
            assert_eq!(sh(&command), "hello");
        }
        assert_eq!(nstat("TcpEstabResets"), 0);
        let report = sh(&format!(
            "iperf3 -s -1 &> /dev/null &
            until ss -Hltn | grep -q 5201; do sleep 0.01; done
            cubic-tcp iperf --queues 4 {DEVICE} -J -R -P 4 -n 4M 192.0.2.1"
        ));
        let end = &report.parse::<Value>().unwrap()["end"];
        assert!(end["sum_received"]["bytes"].as_u64() >= Some(4 << 20));
    });
}

#[test]
fn a_deleted_device_ends_every_queue_with_one_message() {
    isolated(&[], || {
        let server = Server::start(&FOUR);
        let streams = connect_many(7);
        echo(&streams, 100);
        sh("ip link delete tun0");
        let outcome = server.wait();
        assert_eq!(outcome.code, 1);
        assert_eq!(outcome.stderr.matches("tun0 was deleted").count(), 1);
        assert_every_queue_served(&outcome.stdout);
    });
}

#[test]
fn an_existing_device_must_be_multi_queue_and_free() {
    isolated(&[], || {
        sh("ip tuntap add many mode tun multi_queue; ip tuntap add lone mode tun");
        let flags = "--tun many --queues 4 --addr 192.0.2.2,2001:db8::2 \
                     --host-addr 192.0.2.1/24,2001:db8::1/64";
        let server = Server::with_arguments(&flags.split_whitespace().collect::<Vec<_>>());
        let streams = connect_many(7);
        for (flags, code, message) in [
            ("many --queues 2", 1, "the device many is busy"),
            ("many", 1, "ask for two queues or more"),
            ("lone --queues 2", 1, "not a multi-queue TUN device"),
            ("new --queues 0", 2, "1..=256"),
            ("new --queues 257", 2, "1..=256"),
            ("new --queues 2 --path 'delay 1ms'", 2, "one bottleneck"),
            (
                "new --queues 2 --return-path 'loss 1%'",
                2,
                "one bottleneck",
            ),
            ("new --queues 2 --root missing", 1, "missing"),
        ] {
            let outcome = try_sh(&format!(
                "timeout 20 cubic-tcp serve --addr 192.0.2.3 --tun {flags}"
            ));
            assert_eq!(outcome.code, code, "{flags}: {outcome:#?}");
            assert!(outcome.stderr.contains(message), "{flags}: {outcome:#?}");
        }
        echo(&streams, 30_000);
        assert_every_queue_served(&server.stop());
    });
}
