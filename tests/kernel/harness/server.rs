//! A `cubic-tcp serve` or `forward` process for a test to talk to.

use std::fs::{self, File};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;

use super::shell::{BINARY, Outcome, sh, wait_until};

/// The flags for a new device with both families.
pub const DEVICE: &str = "--tun tun0 --addr 192.0.2.2 --addr 2001:db8::2 \
                          --host-addr 192.0.2.1/24 --host-addr 2001:db8::1/64";

/// A running `cubic-tcp serve` or `forward`. Dropping it kills it.
pub struct Server {
    child: Child,
    /// The stem of the files that hold its output.
    files: String,
}

impl Server {
    /// Serves at 192.0.2.2 and 2001:db8::2 on a new device `tun0`, whose kernel side is
    /// 192.0.2.1 and 2001:db8::1.
    pub fn start(options: &[&str]) -> Server {
        let device: Vec<&str> = DEVICE.split_whitespace().collect();
        Server::with_arguments(&[&device, options].concat())
    }

    /// Runs `serve` with these arguments alone, and waits until it is ready.
    pub fn with_arguments(arguments: &[&str]) -> Server {
        Server::launch(Command::new(BINARY).arg("serve").args(arguments))
    }

    /// Runs `forward` on the device of [`Server::start`]. The shell reads `arguments`.
    pub fn forward(arguments: &str) -> Server {
        let script = format!("exec cubic-tcp forward {DEVICE} {arguments}");
        Server::launch(Command::new("bash").args(["-c", &script]))
    }

    fn launch(command: &mut Command) -> Server {
        static STARTED: AtomicU32 = AtomicU32::new(0);
        let files = format!(".server{}", STARTED.fetch_add(1, Ordering::Relaxed));
        let child = command
            .stdin(Stdio::null())
            .stdout(File::create(format!("{files}.out")).unwrap())
            .stderr(File::create(format!("{files}.err")).unwrap())
            .spawn()
            .unwrap();
        let mut server = Server { child, files };
        wait_until("the server is ready", || {
            assert_eq!(server.child.try_wait().unwrap(), None, "it ended early");
            server.output("err").contains("Ctrl-C stops")
        });
        server
    }

    /// Its process id.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Sends SIGTERM, expects a clean exit, and returns the summary.
    pub fn stop(self) -> String {
        sh(&format!("kill -TERM {}", self.id()));
        let outcome = self.wait();
        assert_eq!(outcome.code, 0, "{outcome:#?}");
        outcome.stdout
    }

    /// Waits until it ends.
    pub fn wait(mut self) -> Outcome {
        wait_until("the server ends", || {
            self.child.try_wait().unwrap().is_some()
        });
        Outcome {
            code: self.child.wait().unwrap().code().unwrap_or(-1),
            stdout: self.output("out"),
            stderr: self.output("err"),
        }
    }

    fn output(&self, extension: &str) -> String {
        fs::read_to_string(format!("{}.{extension}", self.files)).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Both fail only if it has already ended.
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!("server: {}{}", self.output("err"), self.output("out"));
        }
    }
}
