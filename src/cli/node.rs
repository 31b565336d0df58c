//! A stack on a device, with its path, capture, trace and summary: what each subcommand runs on.

use std::os::fd::AsFd;
use std::time::Duration;

use anyhow::{Context, Result};

use super::args::{DeviceArgs, PathArgs, StackArgs};
use super::interface;
use super::signals::{Signal, Signals};
use super::summary::Summary;
use super::wiring::Wiring;
use crate::event::Event;
use crate::path::PathSpec;
use crate::trace::{self, Header, Pcap};
use crate::tun::{EventLoop, Handle, Readiness, sys};
use crate::{Application, Instant, Stack};

/// The key that the loop watches the signals under.
const SIGNALS: usize = 0;

/// A subcommand watches its own descriptors under keys from this one up.
pub(super) const FIRST_FREE_KEY: usize = SIGNALS + 1;

/// How long a peer has to challenge our resets (RFC 5961 §3.2), and get the exact ones.
const TIME_FOR_RESETS: Duration = Duration::from_millis(20);

/// How long closing may take, beyond a few round trips.
const TIME_FOR_CLOSING: Duration = Duration::from_secs(2);

pub(super) struct Node {
    pub stack: Stack,
    /// The descriptors that became ready in the last wait.
    pub ready: Vec<Readiness>,
    event_loop: EventLoop,
    wiring: Wiring,
    signals: Signals,
    summary: Summary,
    trace: Option<trace::Writer>,
    /// The seeds of the path's two directions.
    seeds: [u64; 2],
    round_trip: Duration,
}

impl Node {
    /// Opens the device and starts a stack on it. From now on, signals come from [`Node::wait`].
    pub fn start(device: &DeviceArgs, path: &PathArgs, options: &StackArgs) -> Result<Node> {
        let config = options.config(&device.addr)?;
        let signals = Signals::catch().context("cannot catch signals")?;
        let device = interface::open(device, config.offload)?;
        let stack = device.new_stack(config)?;
        let event_loop = EventLoop::new(device)?;
        (event_loop.handle().watch(signals.as_fd(), SIGNALS)).context("cannot watch signals")?;
        let origin = event_loop.clock().origin();
        let pcap = (options.pcap.as_ref()).map(|file| Pcap::create(file, origin));
        // Short enough to type again.
        let seed = (sys::random_seed()? % 1_000_000) as u64;
        let specs = [path.path.as_ref(), path.return_path()];
        let [outward, inward] = specs.map(|spec| spec.map(PathSpec::to_string));
        let header = Header::of(stack.config())
            .with("path", outward)
            .with("return_path", inward)
            .with("seed", seed);
        let trace = (options.trace.as_ref()).map(|file| trace::Writer::create(file, &header));
        Ok(Node {
            trace: trace.transpose()?,
            stack,
            ready: Vec::new(),
            event_loop,
            wiring: Wiring::new(path, seed, pcap.transpose()?),
            signals,
            summary: Summary::default(),
            seeds: specs.map(|spec| spec.and_then(PathSpec::seed).unwrap_or(seed)),
            round_trip: specs.into_iter().flatten().map(PathSpec::delay).sum(),
        })
    }

    pub fn device_name(&self) -> &str {
        self.event_loop.device().name()
    }

    pub fn handle(&self) -> Handle {
        self.event_loop.handle()
    }

    pub fn now(&self) -> Instant {
        self.event_loop.clock().now()
    }

    /// Does a bounded share of the work that is waiting.
    pub fn turn(&mut self, application: &mut impl Application) -> Result<()> {
        let turned = (self.event_loop).turn(&mut self.stack, application, &mut self.wiring);
        while let Some(event) = self.stack.poll_event() {
            self.observe(&event);
        }
        Ok(turned?)
    }

    /// Every event of the stack comes here, once.
    fn observe(&mut self, event: &Event) {
        self.summary.observe(event);
        if let Some(trace) = &mut self.trace {
            trace.record(event);
        }
    }

    /// Sleeps until the next turn is due, but not past `limit`, and gives the signals that came.
    pub fn wait(&mut self, limit: Option<Instant>) -> Result<Vec<Signal>> {
        self.event_loop.wait(limit)?.clone_into(&mut self.ready);
        if !self.ready.iter().any(|readiness| readiness.key == SIGNALS) {
            return Ok(Vec::new());
        }
        Ok(std::iter::from_fn(|| self.signals.take()).collect())
    }

    /// Like [`Node::wait`], but gives only a signal that asks us to end.
    pub fn wait_for_stop(&mut self, limit: Option<Instant>) -> Result<Option<Signal>> {
        Ok(self.wait(limit)?.into_iter().find(|it| it.is_stop()))
    }

    /// Gives connections a short time to close, and our last packets to cross the path.
    pub fn linger(&mut self, application: &mut impl Application) -> Result<()> {
        let limit = self.now() + TIME_FOR_CLOSING + 4 * self.round_trip;
        loop {
            self.turn(application)?;
            let busy =
                self.summary.has_open_connections() || self.wiring.next_departure().is_some();
            if !busy || self.now() >= limit || self.wait_for_stop(Some(limit))?.is_some() {
                return Ok(());
            }
        }
    }

    /// Resets what is still open and flushes the files. The summary holds even if that failed.
    pub fn finish<'a>(
        mut self,
        refusals: impl IntoIterator<Item = (&'a str, u64)>,
    ) -> (Summary, Result<()>) {
        // The resets go around the path, which could lose them or outlast us.
        let directions = ["path", "return path"].into_iter().zip(self.seeds);
        for ((name, seed), stats) in directions.zip(self.wiring.remove_paths()) {
            (self.summary).note_path(name, seed, stats.unwrap_or_default());
        }
        let device = self.event_loop.device();
        let ours = [
            ("not_for_the_stack", self.wiring.foreign),
            ("device_queue_full", device.queue_drops().unwrap_or(0)),
            ("device_refused", self.event_loop.write_drops()),
        ];
        let drops = self.stack.counters().iter().chain(ours);
        let drops = drops.map(|(name, count)| (name as &str, count));
        self.summary.note_drops(drops.chain(refusals));
        let reset = self.reset_all();
        let traced = self.trace.map_or(Ok(()), trace::Writer::finish);
        let flushed = self.wiring.finish().and(traced).map_err(Into::into);
        (self.summary, reset.and(flushed))
    }

    fn reset_all(&mut self) -> Result<()> {
        let had_connections = self.summary.has_open_connections();
        let limit = self.now() + TIME_FOR_RESETS;
        self.stack.abort_all();
        self.turn(&mut Resetter)?;
        while self.event_loop.has_more_to_send() || had_connections && self.now() < limit {
            self.wait(Some(limit))?;
            self.turn(&mut Resetter)?;
        }
        Ok(())
    }
}

/// Resets the connections that arrive while we are leaving.
struct Resetter;

impl Application for Resetter {
    fn poll(&mut self, stack: &mut Stack, _: Instant) {
        while let Some(ready) = stack.poll_ready() {
            if let crate::Ready::Listener(listener) = ready {
                stack.close_listener(listener);
            }
        }
    }
}
