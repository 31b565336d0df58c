//! Sets up one run: a fresh namespace, the subject's process on its core, and the link to it.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::str::FromStr;
use std::{env, fs};

use anyhow::{Context, Result, anyhow, bail, ensure};

use crate::service::Service;
use crate::subject::{CLIENT, LINK, SERVER, Subject, word};
use crate::system;

/// Packets that a TUN device holds for its reader: more than any window, so that none is lost.
const DEVICE_QUEUE: u32 = 16_384;

/// Where the subject runs.
#[derive(Clone, Copy)]
pub enum Core {
    Own,
    TheClients,
}

/// Starts child processes.
pub struct Launcher {
    /// This program, after any command that it is to run under.
    command: Vec<OsString>,
    client_core: usize,
    subject_core: usize,
}

impl Launcher {
    pub fn new(under: Option<&str>) -> Result<Launcher> {
        let [client_core, .., subject_core] = system::cores()?[..] else {
            bail!("the benchmark needs two cores");
        };
        let under = under.unwrap_or_default().split_whitespace();
        let mut command: Vec<_> = under.map(OsString::from).collect();
        command.push(env::current_exe()?.into());
        Ok(Launcher {
            command,
            client_core,
            subject_core,
        })
    }

    /// Starts a [job](crate::job::Job).
    pub fn start(&self, core: Core, arguments: &[&str]) -> Result<Process> {
        system::pin(match core {
            Core::Own => self.subject_core,
            Core::TheClients => self.client_core,
        })?;
        let mut child = Command::new(&self.command[0])
            .args(&self.command[1..])
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot start {}", self.command[0].display()))?;
        system::pin(self.client_core)?;
        let output = BufReader::new(child.stdout.take().expect("it is piped"));
        Ok(Process { child, output })
    }

    /// Moves the caller to a new namespace, whose only link leads to a new server.
    pub fn serve(
        &self,
        subject: Subject,
        service: Service,
        idle: u32,
        core: Core,
    ) -> Result<Server> {
        system::enter_new_network()?;
        // With TIME-WAIT the client would run out of ports. The setting is the namespace's own.
        fs::write("/proc/sys/net/ipv4/tcp_max_tw_buckets", "0")
            .context("cannot set tcp_max_tw_buckets; /proc/sys/net must be writable")?;
        let arguments = ["serve", &word(subject), &word(service), &idle.to_string()];
        let mut process = self.start(core, &arguments)?;
        let id: u32 = process.answer()?;
        let link = if subject.is_kernel() {
            format!("link add {LINK} type veth peer name {LINK} netns {id}")
        } else {
            format!("link set {LINK} txqueuelen {DEVICE_QUEUE}")
        };
        let near = bring_up(CLIENT, SERVER);
        configure(&mut Command::new("ip"), &format!("{link}\n{near}"))?;
        if subject.is_kernel() {
            let mut far_ip = Command::new("nsenter");
            far_ip.args([&format!("--net=/proc/{id}/ns/net"), "ip"]);
            configure(&mut far_ip, &bring_up(SERVER, CLIENT))?;
        }
        Ok(Server { process, id })
    }
}

/// The commands for one end of the link. CUBIC is chosen by the route, since choosing it later
/// would leave on the pacing of a kernel that defaults to BBR.
fn bring_up(local: std::net::Ipv4Addr, peer: std::net::Ipv4Addr) -> String {
    format!(
        "address add {local}/32 dev {LINK}\n\
         link set {LINK} mtu 1500 up\n\
         route add {peer} dev {LINK} congctl cubic\n"
    )
}

fn configure(ip: &mut Command, commands: &str) -> Result<()> {
    let started = ip.args(["-batch", "-"]).stdin(Stdio::piped()).spawn();
    let mut ip = started.context("cannot run ip; start this with tools/bench-speed")?;
    let input = ip.stdin.as_mut().expect("it is piped");
    let written = input.write_all(commands.as_bytes());
    ensure!(ip.wait()?.success(), "ip refused one of:\n{commands}");
    Ok(written?)
}

/// A subject that is listening.
pub struct Server {
    pub process: Process,
    /// The subject's own process, even if it runs under another.
    pub id: u32,
}

/// A child process, which ends when this is dropped.
pub struct Process {
    child: Child,
    output: BufReader<ChildStdout>,
}

impl Process {
    /// The number on its next line. Any other line is its complaint.
    pub fn answer<T: FromStr>(&mut self) -> Result<T> {
        let mut line = String::new();
        let length = self.output.read_line(&mut line)?;
        ensure!(length > 0, "the subject's process ended early");
        line.trim().parse().map_err(|_| anyhow!("{}", line.trim()))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Waiting closes its standard input, which tells it to end.
        let _ = self.child.wait();
    }
}
