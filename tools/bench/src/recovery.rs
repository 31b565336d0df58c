//! The sender's time for each ACK in recovery, with its window held at one size.
//!
//! A transfer over a lossy path runs in virtual time, and what reaches the sender is recorded.
//! That is then replayed to a new sender, so that neither the receiver nor the path is timed.

use std::collections::VecDeque;
use std::hint::black_box;
use std::time::{self, Duration};

use anyhow::{Context, Result, ensure};
use cubic_tcp::congestion::{Acknowledged, Algorithm, Congestion, Controller, InitialWindow};
use cubic_tcp::event::Region;
use cubic_tcp::{
    Bytes, Config, ConnectionId, Instant, Listen, Offload, Segments, Stack, Transmit, Window,
};

use crate::idle::converse;
use crate::pattern::{self, Pattern};
use crate::subject::{CLIENT, ENDPOINT, PORT, SERVER};

const ONE_WAY: Duration = Duration::from_millis(50);
/// The transfer reaches its steady state in this time, and is only then timed.
const WARM_UP: Duration = Duration::from_millis(400);
const TIMED_ACKS: usize = 100_000;
/// Room for all that is sent while a hole waits for its second or third repair.
const BUFFER: usize = 512 << 20;

pub struct Cost {
    /// For one ACK, and for handing out the segments that it releases.
    pub nanoseconds: f64,
    /// The mean of the segments in flight, to show that the window was held.
    pub flight: f64,
}

/// A controller that keeps one window whatever happens.
#[derive(Clone, Debug)]
struct Held(Segments);

impl Controller for Held {
    fn on_acknowledged(&mut self, window: &mut Window, _: &Acknowledged) {
        window.cwnd = self.0;
    }

    fn on_congestion(&mut self, window: &mut Window, _: &Congestion) {
        (window.cwnd, window.ssthresh) = (self.0, self.0);
    }
}

/// One end of the connection.
struct End {
    stack: Stack,
    id: ConnectionId,
}

impl End {
    /// A sender and its receiver, the same every time.
    fn pair(window: u32) -> Result<(End, End)> {
        let mut config = Config::new([CLIENT.into()]);
        let held = Held(Segments(window.into()));
        config.congestion.algorithm = Algorithm::new("held", move |_| held.clone());
        config.congestion.initial_window = Some(InitialWindow::Segments(window));
        config.congestion.pacing = Some(false);
        config.limits.initial_buffer = BUFFER;
        config.limits.send_buffer = BUFFER;
        config.limits.receive_buffer = BUFFER;
        let mut sender = Stack::new(config.clone(), 1)?;
        config.addresses = vec![SERVER.into()];
        let mut receiver = Stack::new(config, 2)?;
        let listener = receiver.listen(Listen::port(PORT))?;
        let near = sender.connect(ENDPOINT)?;
        converse(&mut sender, &mut receiver, Instant::ZERO);
        let far = receiver.accept(listener)?;
        let end = |stack, id| End { stack, id };
        Ok((end(sender, near), end(receiver, far)))
    }

    /// Fills the send buffer.
    fn refill(&mut self) {
        let mut data = Bytes::new();
        while data.is_empty() {
            data = Bytes::from_static(Pattern::default().ahead());
            let _ = self.stack.write_bytes(self.id, &mut data);
        }
    }

    /// Takes a packet, if one has come, and sends what is due.
    fn step(&mut self, now: Instant, packet: Option<&[u8]>, mut send: impl FnMut(Transmit<'_>)) {
        if let Some(packet) = packet {
            self.stack.receive(packet, Offload::NONE, now);
        }
        self.stack.handle_timers(now);
        while let Some(transmit) = self.stack.poll_transmit(now) {
            send(transmit);
        }
    }
}

/// One direction of the path.
#[derive(Default)]
struct Lane {
    packets: VecDeque<(Instant, Vec<u8>)>,
    /// The least time between two packets.
    gap: Duration,
}

impl Lane {
    fn send(&mut self, now: Instant, transmit: &Transmit<'_>) {
        let free = self.packets.back().map_or(now, |(due, _)| *due + self.gap);
        let mut packet = Vec::new();
        transmit.write_to(&mut packet);
        self.packets.push_back((free.max(now + ONE_WAY), packet));
    }

    fn next_due(&self) -> Option<Instant> {
        self.packets.front().map(|(due, _)| *due)
    }

    fn take(&mut self, now: Instant) -> Option<Vec<u8>> {
        self.next_due().filter(|&due| due <= now)?;
        self.packets.pop_front().map(|(_, packet)| packet)
    }
}

/// A moment at which the sender had work.
struct Step {
    now: Instant,
    ack: Option<Vec<u8>>,
    timed: bool,
}

#[derive(Default)]
struct Recording {
    steps: Vec<Step>,
    timed: usize,
    /// The sum of the segments in flight, over the timed steps.
    flight: f64,
    segments_sent: u64,
}

fn record(window: u32) -> Result<Recording> {
    let (mut sender, mut receiver) = End::pair(window)?;
    let (mut out, mut back) = (Lane::default(), Lane::default());
    // The path holds a little more than the window, so no queue stands.
    out.gap = (2 * ONE_WAY / window).mul_f64(0.9);
    let mut losses = pattern::noise().map(|number| number % 100 == 0);
    let (mut recording, mut now) = (Recording::default(), Instant::ZERO);
    while recording.timed < TIMED_ACKS {
        ensure!(now.as_secs_f64() < 600.0, "too few ACKs came in recovery");
        let ack = back.take(now);
        let due = sender.stack.next_deadline().is_some_and(|at| at <= now);
        if ack.is_some() || due || recording.steps.is_empty() {
            let info = sender.stack.info(sender.id)?;
            let warm = now >= Instant::ZERO + WARM_UP;
            let timed = warm && ack.is_some() && info.region == Region::Recovery;
            if timed {
                recording.timed += 1;
                recording.flight += info.flight.0;
            }
            sender.refill();
            sender.step(now, ack.as_deref(), |packet| out.send(now, &packet));
            recording.steps.push(Step { now, ack, timed });
        }
        let data = out.take(now).filter(|_| losses.next() == Some(false));
        let _ = receiver.stack.consume(receiver.id, usize::MAX);
        receiver.step(now, data.as_deref(), |packet| back.send(now, &packet));
        let timers = [&sender, &receiver].map(|end| end.stack.next_deadline());
        let arrivals = [out.next_due(), back.next_due()];
        let next = timers.into_iter().chain(arrivals).flatten().min();
        now = now.max(next.context("the transfer has stalled")?);
    }
    recording.segments_sent = sender.stack.info(sender.id)?.segs_out;
    Ok(recording)
}

/// What timing nothing gives.
fn clock_overhead() -> Duration {
    let readings = (0..1000).map(|_| time::Instant::now().elapsed());
    readings.min().unwrap_or_default()
}

pub fn measure(window: u32) -> Result<Cost> {
    let recording = record(window)?;
    let (mut sender, _) = End::pair(window)?;
    let (overhead, mut spent) = (clock_overhead(), Duration::ZERO);
    for step in &recording.steps {
        // A driver has just read the packet, so it should be in the cache.
        let ack = black_box(step.ack.clone());
        sender.refill();
        let start = time::Instant::now();
        sender.step(step.now, ack.as_deref(), |packet| _ = black_box(packet));
        if step.timed {
            spent += start.elapsed().saturating_sub(overhead);
        }
    }
    ensure!(
        sender.stack.info(sender.id)?.segs_out == recording.segments_sent,
        "the replay went differently from the recording"
    );
    Ok(Cost {
        nanoseconds: spent.as_nanos() as f64 / recording.timed as f64,
        flight: recording.flight / recording.timed as f64,
    })
}
