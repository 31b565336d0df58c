//! The command line's help, and its answers to wrong usage. None of it needs a device.
#![cfg(feature = "cli")]

mod report;

use std::io;
use std::process::{Command, Output};

/// No device can have this name, so a check that failed to stop a command would create nothing.
const DEVICE: &str = "--tun no/such --addr 192.0.2.2";

fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cubic-tcp"));
    // An underscore stands for a space within an argument.
    command.args(arguments.split_whitespace().map(|it| it.replace('_', " ")));
    command
}

fn stdout(arguments: &str) -> String {
    let Output { status, stdout, .. } = command(arguments).output().unwrap();
    assert!(status.success(), "{arguments}");
    String::from_utf8(stdout).unwrap()
}

#[test]
fn every_help_has_examples() {
    for subcommand in ["", "run", "serve", "connect", "compare", "link"] {
        let help = stdout(&format!("{subcommand} --help"));
        assert!(help.contains("Examples:"), "{help}");
    }
}

#[test]
fn only_the_long_help_shows_the_limits() {
    assert!(stdout("serve --help").contains("Limits:"));
    assert!(!stdout("serve -h").contains("--backlog"));
}

#[test]
fn the_manual_names_every_flag() {
    let manual = include_str!("../../docs/commands.md");
    for subcommand in ["run", "serve", "connect"] {
        let help = stdout(&format!("{subcommand} --help"));
        let flags = help
            .lines()
            .filter_map(|line| line.strip_prefix("      --"));
        for flag in flags.filter_map(|rest| rest.split(' ').next()) {
            assert!(manual.contains(&format!("`--{flag}")), "--{flag}");
        }
    }
}

#[test]
fn wrong_usage_exits_2_and_says_what_would_be_right() {
    let cases = [
        ("run", "<COMMAND>"),
        ("run --path delay_20ms_lose_1% -- true", "column 12"),
        ("run --cc vegas -- true", "cubic"),
        ("run --slow-start fast -- true", "hystart++"),
        ("run --initial-window 0 -- true", "rfc5681"),
        ("run --min-rto 200 -- true", "200ms"),
        ("run --max-send-buffer lots -- true", "256K"),
        ("run --mtu 575 -- true", "576"),
        ("run --cubic-beta 1.5 -- true", "between 0 and 1"),
        ("serve --tun no/such", "--addr"),
        ("serve DEVICE", "use 1 to 15 characters"),
        (
            "serve --tun no/such --addr 192.0.2.2/24",
            "no prefix length",
        ),
        ("serve DEVICE --host-addr 192.0.2.1", "192.0.2.1/24"),
        ("serve DEVICE --host-addr 192.0.2.1/33", "0 to 32"),
        ("serve DEVICE --host-addr 192.0.2.2/24", "an address each"),
        ("serve DEVICE --host-addr 2001:db8::1/64 --mtu 600", "1280"),
        ("connect DEVICE 192.0.2.1", "HOST:PORT"),
        ("connect DEVICE [2001:db8::1]:80", "add one with --addr"),
    ];
    for (arguments, cure) in cases {
        let output = command(&arguments.replace("DEVICE", DEVICE)).output();
        let Output { status, stderr, .. } = output.unwrap();
        let stderr = String::from_utf8_lossy(&stderr);
        assert_eq!(status.code(), Some(2), "{arguments}: {stderr}");
        assert!(stderr.contains(cure), "{arguments}: {stderr}");
    }
}

#[test]
fn closed_streams_cause_no_panic() {
    for (arguments, code) in [("--help", 0), ("connect --tun / --addr ::2 nonsense", 2)] {
        let (_, closed) = io::pipe().unwrap();
        let mut command = command(arguments);
        command.stdout(closed.try_clone().unwrap()).stderr(closed);
        assert_eq!(command.status().unwrap().code(), Some(code));
    }
}
