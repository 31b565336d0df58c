//! Runs a test's body in fresh network, mount and process namespaces.
//!
//! The test binary starts itself again under `unshare`, for that one test. When that process
//! ends, the kernel removes every process, device and mount that the test made.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::{env, fs, io, process, thread};

use super::shell::{BINARY, sh};

const INSIDE: &str = "CUBIC_TCP_TEST_INSIDE";
const TIME_LIMIT_SECONDS: &str = "120";
const NAMESPACES: [&str; 5] = ["--net", "--pid", "--fork", "--kill-child", "--mount-proc"];

/// Runs `body` as root of new namespaces, with loopback up, in an empty directory, and with
/// `cubic-tcp` on the `PATH`. `needs` names the programs that it cannot do without.
pub fn isolated(needs: &[&str], body: impl FnOnce()) {
    if env::var_os(INSIDE).is_some() {
        sh("ip link set lo up");
        return body();
    }
    let test = thread::current().name().expect("a test's name").to_owned();
    let mut programs = ["unshare", "ip", "bash"].iter().chain(needs);
    if let Some(missing) = programs.find(|program| !is_installed(program)) {
        return skip(&test, &format!("{missing} is missing; run tools/test"));
    }
    match user_flags() {
        Some(flags) => run_inside(&test, flags),
        None => skip(&test, "it needs /dev/net/tun, and root or user namespaces"),
    }
}

fn run_inside(test: &str, user_flags: &[&str]) {
    let name = format!("{}-{}", test.replace("::", "-"), process::id());
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::create_dir_all(&scratch).unwrap();
    let mut command = Command::new("timeout");
    command
        .args(["--foreground", "--signal=KILL", TIME_LIMIT_SECONDS])
        .arg("unshare")
        .args(user_flags)
        .args(NAMESPACES)
        .arg(env::current_exe().unwrap())
        .args(["--exact", test, "--nocapture"])
        .env(INSIDE, "1")
        .env("PATH", search_path())
        .env("no_proxy", "*")
        .env_remove("RUST_LOG")
        .current_dir(&scratch);
    let output = command.stdin(Stdio::null()).output().unwrap();
    fs::remove_dir_all(&scratch).unwrap();
    let stdout = String::from_utf8_lossy(&output.stdout);
    let stderr = String::from_utf8_lossy(&output.stderr);
    print!("{stdout}{stderr}");
    assert!(
        output.status.success() && stdout.contains("1 passed"),
        "{test} failed in its namespace, or ran over {TIME_LIMIT_SECONDS} s ({})",
        output.status
    );
}

/// The flags under which `unshare` gives us a TUN device here, if any do.
fn user_flags() -> Option<&'static [&'static str]> {
    static FLAGS: OnceLock<Option<&[&str]>> = OnceLock::new();
    let works = |flags: &&[&str]| {
        let mut probe = Command::new("unshare");
        probe.env("PATH", search_path()).args(*flags);
        probe.args(NAMESPACES);
        probe.args(["ip", "tuntap", "add", "mode", "tun"]);
        probe.output().is_ok_and(|output| output.status.success())
    };
    *FLAGS.get_or_init(|| [&[][..], &["--map-root-user"]].into_iter().find(works))
}

fn search_path() -> String {
    let ours = Path::new(BINARY).parent().unwrap().display();
    let inherited = env::var("PATH").unwrap_or_default();
    format!("{ours}:{inherited}:/usr/sbin:/sbin")
}

fn is_installed(program: &str) -> bool {
    env::split_paths(&search_path()).any(|directory| directory.join(program).is_file())
}

/// Names a test that cannot run, past the test runner's capture of output. Under CI it fails.
pub fn skip(test: &str, reason: &str) {
    let in_ci = env::var("CI").is_ok_and(|value| value == "true");
    assert!(!in_ci, "{test} cannot run: {reason}");
    let line = format!("SKIPPED {test}: {reason}\n");
    io::stderr().write_all(line.as_bytes()).unwrap();
}
