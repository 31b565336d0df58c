//! `cubic-tcp report`: traces in, one page out.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use crate::lab::report;

/// Draw traces as one self-contained page.
#[derive(Args)]
pub(super) struct Report {
    /// Files made by --trace
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    /// The page to write
    #[arg(long, value_name = "FILE.html")]
    out: PathBuf,
}

impl Report {
    pub fn execute(self) -> Result<ExitCode> {
        report::write(&self.traces, "Congestion windows", &[], &self.out)?;
        Ok(ExitCode::SUCCESS)
    }
}
