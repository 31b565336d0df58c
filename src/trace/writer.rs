//! Writes a trace as JSON Lines.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::failure::named;
use super::header::Header;
use super::record::Record;

pub(crate) struct Writer {
    name: PathBuf,
    /// The open file, or the error that ended the trace.
    file: io::Result<BufWriter<File>>,
}

impl Writer {
    /// Creates or replaces the file.
    pub fn create(path: &Path, header: &Header) -> io::Result<Writer> {
        let file = File::create(path).map_err(|error| named("trace", path, &error))?;
        let mut writer = Writer {
            name: path.to_owned(),
            file: Ok(BufWriter::with_capacity(1 << 16, file)),
        };
        writer.write_line(header);
        Ok(writer)
    }

    /// Adds an event. The first failure is logged, and ends the trace.
    pub fn record(&mut self, record: impl Into<Record>) {
        if self.file.is_ok() {
            self.write_line(&record.into());
        }
    }

    fn write_line(&mut self, line: &impl Serialize) {
        let Ok(file) = &mut self.file else { return };
        let written = serde_json::to_writer(&mut *file, line).map_err(io::Error::from);
        if let Err(error) = written.and_then(|()| file.write_all(b"\n")) {
            let error = named("trace", &self.name, &error);
            log::error!("{error}; the trace ends here, and everything else goes on");
            self.file = Err(error);
        }
    }

    /// Flushes the file. An error, which names the file, means that the trace is incomplete.
    pub fn finish(self) -> io::Result<()> {
        self.file?
            .flush()
            .map_err(|error| named("trace", &self.name, &error))
    }
}
