//! Shell commands, and the kernel's settings and counters, inside a test's namespace.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

/// The `cubic-tcp` under test.
pub const BINARY: &str = env!("CARGO_BIN_EXE_cubic-tcp");

/// What a script left behind.
#[derive(Debug)]
pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

/// Runs a bash script that may fail. Any failing command, even in a pipeline, ends it.
pub fn try_sh(script: &str) -> Outcome {
    let mut bash = Command::new("bash");
    bash.args(["-e", "-o", "pipefail", "-c", script]);
    let output = bash.stdin(Stdio::null()).output().unwrap();
    Outcome {
        code: output.status.code().unwrap_or(-1),
        stdout: String::from_utf8_lossy(&output.stdout).trim().to_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).trim().to_owned(),
    }
}

/// Runs a bash script that must succeed, and returns its trimmed output.
#[track_caller]
pub fn sh(script: &str) -> String {
    let outcome = try_sh(script);
    assert_eq!(outcome.code, 0, "`{script}` failed: {outcome:#?}");
    outcome.stdout
}

/// Sets one of this namespace's settings, such as `net.ipv4.tcp_sack`.
pub fn sysctl(name: &str, value: &str) {
    assert!(name.starts_with("net."), "{name} is not per namespace");
    fs::write(format!("/proc/sys/{}", name.replace('.', "/")), value).unwrap();
}

/// One of this namespace's counters, such as `TcpExtTCPSackRecovery`.
pub fn nstat(name: &str) -> u64 {
    let table = sh(&format!("nstat --ignore --noupdate --zeros {name}"));
    let row = table.lines().find_map(|line| line.strip_prefix(name));
    let value = row.and_then(|row| row.split_whitespace().next());
    value.expect("a known counter").parse().unwrap()
}

/// The first `length` bytes of the source and of `/bytes/N`.
pub fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|i| (i % 251) as u8).collect()
}

/// Polls until `condition` holds, for up to 30 s.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(30);
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(5));
    }
}
