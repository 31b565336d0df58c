//! Runs `compare`, and reads what it wrote.

use std::fs;

use serde_json::Value;

use crate::harness::sh;

pub struct Results {
    pub table: String,
    pub summary: Value,
    directory: String,
}

impl Results {
    #[track_caller]
    pub fn of(flags: &str) -> Results {
        let table = sh(&format!("cubic-tcp compare --out out --seed 1 {flags}"));
        Results {
            table,
            ..Results::read("out")
        }
    }

    pub fn read(directory: &str) -> Results {
        let text = fs::read_to_string(format!("{directory}/summary.json")).unwrap();
        println!("{text}");
        Results {
            table: String::new(),
            summary: serde_json::from_str(&text).unwrap(),
            directory: directory.into(),
        }
    }

    /// The first run of our sender, and of the kernel.
    pub fn runs(&self) -> [&Value; 2] {
        [0, 1].map(|sender| &self.summary["senders"][sender]["runs"][0])
    }

    /// The lines of a run's trace, from the header on.
    pub fn trace(&self, run: &Value) -> Vec<Value> {
        let file = format!("{}/{}", self.directory, run["trace"].as_str().unwrap());
        let text = fs::read_to_string(file).unwrap();
        text.lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// The reasons that a run's trace gives for one kind of event.
    pub fn reasons(&self, run: &Value, event: &str) -> Vec<String> {
        let events = self
            .trace(run)
            .into_iter()
            .filter(|line| line["event"] == event);
        events
            .map(|line| line["reason"].as_str().unwrap().to_owned())
            .collect()
    }
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().expect("a number")
}

/// The sum of some of the kernel's own counters in a run.
pub fn counted(run: &Value, names: &[&str]) -> f64 {
    let counters = &run["kernel"]["counters"];
    names
        .iter()
        .filter_map(|name| counters[name].as_f64())
        .sum()
}
