//! What every kernel test stands on: a private network, a running stack, and shell commands.
//!
//! ```text
//! isolated(&["curl"], || {
//!     let server = Server::start(&["--path", "delay 1ms"]);
//!     assert_eq!(sh("curl -sS http://192.0.2.2/bytes/5 | wc -c"), "5");
//!     server.stop();
//! });
//! ```

mod isolation;
mod server;
mod shell;

pub use isolation::{isolated, skip};
pub use server::{DEVICE, Server};
pub use shell::{BINARY, nstat, pattern, sh, sysctl, try_sh, wait_until};
