//! `serve` and the life of its device: reuse, link flaps, deletion, overflow and signals.

use std::io::{ErrorKind, Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::time::Duration;
use std::{fs, thread};

use crate::harness::{Server, isolated, nstat, pattern, sh, try_sh, wait_until};

const EXISTING: [&str; 4] = ["--tun", "tun0", "--addr", "192.0.2.2"];

fn make_persistent_device() {
    sh("ip tuntap add tun0 mode tun; ip addr add 192.0.2.1/24 dev tun0; ip link set tun0 up");
}

/// A connection to the echo service, which the stack has accepted.
fn echo_connection() -> TcpStream {
    let mut stream = TcpStream::connect("192.0.2.2:7").unwrap();
    stream.write_all(b"x").unwrap();
    stream.read_exact(&mut [0]).unwrap();
    stream
}

fn echo_in_bulk() {
    let (mut stream, data) = (echo_connection(), pattern(4_000_000));
    let mut writer = stream.try_clone().unwrap();
    let mut echoed = vec![0; data.len()];
    thread::scope(|scope| {
        scope.spawn(|| writer.write_all(&data).unwrap());
        stream.read_exact(&mut echoed).unwrap();
    });
    assert!(echoed == data);
}

#[test]
fn a_persistent_device_works_without_offload_after_a_crash_with_it() {
    isolated(&[], || {
        make_persistent_device();
        for options in [&[][..], &["--no-offload"], &[]] {
            let server = Server::with_arguments(&[&EXISTING, options].concat());
            echo_in_bulk();
            // SIGKILL leaves the offloads as they were.
            drop(server);
        }
    });
}

#[test]
fn a_link_that_is_down_only_loses_packets() {
    isolated(&[], || {
        let server = Server::start(&["--path", "delay 20ms"]);
        let mut stream = TcpStream::connect("192.0.2.2:19").unwrap();
        let mut data = vec![0; 1_000_000];
        stream.read_exact(&mut data[..1]).unwrap();
        sh("ip link set tun0 down; sleep 0.5; ip link set tun0 up");
        stream.read_exact(&mut data[1..]).unwrap();
        assert!(data == pattern(data.len()));
        let summary = server.stop();
        assert!(summary.contains("device_refused"), "{summary}");
    });
}

#[test]
fn a_deleted_device_is_named_and_exits_1() {
    isolated(&[], || {
        for options in [&[][..], &["--no-offload"]] {
            let server = Server::start(options);
            let _stream = echo_connection();
            sh("ip link delete tun0");
            let outcome = server.wait();
            assert_eq!(outcome.code, 1);
            assert!(outcome.stderr.contains("tun0 was deleted"), "{outcome:?}");
            assert!(outcome.stdout.contains(":7 192.0.2.1"), "{outcome:?}");
        }
    });
}

#[test]
fn a_device_that_cannot_be_used_says_why() {
    isolated(&[], || {
        let _server = Server::start(&[]);
        let cases = [
            ("tun0", "tun0 is busy; stop the program"),
            ("lo", "lo exists, but is not a single-queue TUN device"),
        ];
        for (name, message) in cases {
            for flag in ["", "--no-offload"] {
                let outcome = try_sh(&format!("cubic-tcp serve --tun {name} --addr ::2 {flag}"));
                assert_eq!(outcome.code, 1);
                assert!(outcome.stderr.contains(message), "{outcome:?}");
            }
        }
    });
}

/// Sends 2000 datagrams while the server cannot read, and returns its summary.
fn summary_after_a_burst(server: Server) -> String {
    let id = server.id();
    sh(&format!("kill -STOP {id}"));
    wait_until("it is stopped", || status(id, "State").starts_with('T'));
    let socket = UdpSocket::bind("192.0.2.1:0").unwrap();
    for _ in 0..2000 {
        socket.send_to(b"x", "192.0.2.2:9").unwrap();
    }
    sh(&format!("kill -CONT {id}"));
    echo_connection();
    server.stop()
}

#[test]
fn our_own_device_holds_a_burst_and_the_overflow_of_another_is_reported() {
    isolated(&[], || {
        let summary = summary_after_a_burst(Server::start(&[]));
        assert!(!summary.contains("device_queue_full"), "{summary}");
        make_persistent_device();
        let summary = summary_after_a_burst(Server::with_arguments(&EXISTING));
        // 1500 of ours, and perhaps a few of the kernel's own.
        assert!(summary.contains("device_queue_full 150"), "{summary}");
    });
}

fn status(id: u32, field: &str) -> String {
    let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field));
    line.unwrap()[1..].trim().to_owned()
}

#[test]
fn an_idle_server_never_wakes() {
    isolated(&[], || {
        let server = Server::start(&[]);
        let _stream = echo_connection();
        wait_until("it sleeps for two seconds on end", || {
            let before = status(server.id(), "voluntary_ctxt_switches");
            thread::sleep(Duration::from_secs(2));
            status(server.id(), "State").starts_with('S')
                && status(server.id(), "voluntary_ctxt_switches") == before
        });
    });
}

#[test]
fn a_signal_resets_every_connection_even_with_data_on_the_path() {
    isolated(&["nstat"], || {
        for signal in ["INT", "TERM"] {
            let before = nstat("TcpEstabResets");
            let server = Server::start(&["--path", "delay 5ms rate 10mbit"]);
            let opening: Vec<_> = (0..200).map(|_| thread::spawn(echo_connection)).collect();
            let mut streams: Vec<_> = opening.into_iter().flat_map(|it| it.join()).collect();
            streams.push(TcpStream::connect("192.0.2.2:19").unwrap());
            streams[200].read_exact(&mut [0; 50_000]).unwrap();
            sh(&format!("kill -{signal} {}", server.id()));
            let outcome = server.wait();
            assert_eq!(outcome.code, 0);
            assert_eq!(nstat("TcpEstabResets") - before, 201);
            for mut stream in streams {
                let error = stream.read_to_end(&mut Vec::new()).unwrap_err();
                assert_eq!(error.kind(), ErrorKind::ConnectionReset);
            }
            let summary = outcome.stdout;
            assert!(summary.contains("all 201 connections"), "{summary}");
            assert!(summary.lines().nth(1).unwrap().starts_with(":19 "));
            assert!(summary.lines().count() <= 13, "{summary}");
        }
    });
}

#[test]
fn a_closed_stdout_is_a_message_and_not_a_panic() {
    isolated(&[], || {
        let outcome = try_sh(
            "cubic-tcp serve --tun tun0 --addr 192.0.2.2 > >(exec <&-; touch closed) 2> log &
             until [ -e closed ] && grep -q serving log; do sleep 0.01; done
             kill $!; wait $!",
        );
        assert_eq!(outcome.code, 1);
        assert!(sh("cat log").contains("cannot write to stdout: Broken pipe"));
    });
}
