//! Pins the kernel's settings that a comparison depends on, and records those that it cannot.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, thread};

use super::namespace;
use super::summary::Machine;

/// Linux's defaults, but that it asks for ECN, forgets each run, and has room for long, fat paths.
/// netns-scripts/lib.sh has the same list.
const SYSCTLS: [(&str, &str); 13] = [
    ("tcp_no_metrics_save", "1"),
    ("tcp_ecn", "1"),
    ("tcp_sack", "1"),
    ("tcp_dsack", "1"),
    ("tcp_timestamps", "1"),
    ("tcp_window_scaling", "1"),
    ("tcp_recovery", "1"),
    ("tcp_early_retrans", "3"),
    ("tcp_frto", "2"),
    ("tcp_slow_start_after_idle", "1"),
    ("tcp_comp_sack_nr", "44"),
    ("tcp_rmem", "4096 131072 134217728"),
    ("tcp_wmem", "4096 16384 134217728"),
];

/// Pins the settings of the calling thread's namespace. [`describe`] tells what came of it.
pub(super) fn pin_sysctls(timestamps: bool) {
    for (name, value) in SYSCTLS {
        let value = if name == "tcp_timestamps" && !timestamps {
            "0"
        } else {
            value
        };
        if let Err(error) = namespace::set_sysctl(&format!("ipv4/{name}"), value) {
            log::warn!("{error:#}; it keeps its value");
        }
    }
}

/// The machine, with the settings of the calling thread's namespace.
pub(super) fn describe() -> Machine {
    let sysctls = SYSCTLS.iter().filter_map(|(name, _)| {
        let value = read(format!("/proc/sys/net/ipv4/{name}"))?;
        Some((format!("net.ipv4.{name}"), value))
    });
    Machine {
        kernel: read("/proc/sys/kernel/osrelease").unwrap_or_default(),
        cpu: cpu_model().unwrap_or_default(),
        cores: thread::available_parallelism().map_or(1, usize::from),
        sysctls: sysctls.collect(),
        tcp_cubic: cubic_parameters(),
    }
}

fn cubic_parameters() -> BTreeMap<String, String> {
    let entries = fs::read_dir("/sys/module/tcp_cubic/parameters")
        .into_iter()
        .flatten();
    let named =
        |entry: fs::DirEntry| Some((entry.file_name().into_string().ok()?, read(entry.path())?));
    entries.flatten().filter_map(named).collect()
}

fn cpu_model() -> Option<String> {
    let table = fs::read_to_string("/proc/cpuinfo").ok()?;
    let row = table.lines().find(|row| row.starts_with("model name"))?;
    Some(row.split_once(':')?.1.trim().to_owned())
}

fn read(path: impl AsRef<Path>) -> Option<String> {
    Some(fs::read_to_string(path).ok()?.trim().replace('\t', " "))
}
