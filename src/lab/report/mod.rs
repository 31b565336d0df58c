//! Turns traces into one self-contained page.

mod html;

use std::fs::{self, File};
use std::io::BufReader;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::trace::{LINE_LIMIT, Reader};
use html::Escaped;

/// Writes the page for `traces`. `notes` are facts about the run, each a name and a value.
pub(crate) fn write(
    traces: &[PathBuf],
    title: &str,
    notes: &[(String, String)],
    out: &Path,
) -> Result<()> {
    let mut page = format!(
        "<!doctype html><meta charset=utf-8><h1>{}</h1>",
        Escaped(title)
    );
    for (name, value) in notes {
        page += &format!("<p>{}: {}", Escaped(name), Escaped(value));
    }
    for path in traces {
        let file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
        let mut reader = Reader::new(BufReader::new(file), LINE_LIMIT)?;
        let events = reader.by_ref().count();
        let cut = if reader.cut_off { ", cut off" } else { "" };
        page += &format!(
            "<p>{}: {events} events{cut}",
            Escaped(&reader.header.sender)
        );
    }
    fs::write(out, page).with_context(|| format!("cannot write {}", out.display()))
}
