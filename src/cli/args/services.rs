//! The flags of the built-in services.

use std::path::PathBuf;

use super::values::{Size, Time};
use crate::services::ServiceOptions;

/// One flag for each field of [`ServiceOptions`].
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Services")]
pub(in crate::cli) struct ServiceArgs {
    /// Serve the files under this directory over HTTP
    #[arg(long, value_name = "DIR")]
    root: Option<PathBuf>,
    /// The largest head of an HTTP request
    #[arg(long, value_name = "SIZE", hide_short_help = true,
          default_value_t = Size(ServiceOptions::default().http_head_limit))]
    max_http_head: Size,
    /// The largest JSON message from an iperf3 client
    #[arg(long, value_name = "SIZE", hide_short_help = true,
          default_value_t = Size(ServiceOptions::default().iperf_json_limit))]
    max_iperf_json: Size,
    /// How long an HTTP or iperf client may stay silent
    #[arg(long, value_name = "TIME", hide_short_help = true,
          default_value_t = Time(ServiceOptions::default().idle_timeout))]
    idle_timeout: Time,
}

impl ServiceArgs {
    pub fn options(&self) -> ServiceOptions {
        ServiceOptions {
            root: self.root.clone(),
            http_head_limit: self.max_http_head.0,
            iperf_json_limit: self.max_iperf_json.0,
            idle_timeout: self.idle_timeout.0,
        }
    }
}
