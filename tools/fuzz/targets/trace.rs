//! The trace reader and the report. A NUL in the input starts a second trace, to compare with.

#![no_main]

use std::path::PathBuf;
use std::{env, fs, process};

libfuzzer_sys::fuzz_target!(|data: &[u8]| check(data));

fn check(data: &[u8]) {
    let file = |name| env::temp_dir().join(format!("cubic-tcp-fuzz-{}-{name}", process::id()));
    let save = |(text, name)| {
        fs::write(file(name), text).unwrap();
        file(name)
    };
    let texts = data.splitn(2, |&byte| byte == 0);
    let traces: Vec<PathBuf> = texts.zip(["a", "b"]).map(save).collect();
    match cubic_tcp::fuzzing::report(&traces, &file("page")) {
        Ok(()) => {
            let page = fs::read_to_string(file("page")).unwrap();
            assert!(!page.contains("<script"), "a trace's text became markup");
            fs::remove_file(file("page")).unwrap();
        }
        Err(error) => assert!(!format!("{error:#}").is_empty()),
    }
    traces.iter().for_each(|it| fs::remove_file(it).unwrap());
}
