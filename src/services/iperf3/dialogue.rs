//! The client's side of the dialogue on an iperf3 control connection.

use std::net::SocketAddr;

use bytes::Bytes;

use super::intervals::{Interval, Meter, Progress};
use super::json::{Parameters, Results};
use super::outcome::{Failure, Measured};
use super::protocol::{self, Frame, State, frame};
use super::stream::Stream;
use super::test_run::{Role, TestRun};
use crate::services::context::{Context, finished};
use crate::{ConnectionId, Error, Instant};

/// What the client waits for.
#[derive(Debug)]
enum Phase {
    /// This word from the server.
    Word(State),
    /// Its data connections to open.
    Streams,
    /// The test's time or amount to be reached.
    Running(Meter),
    /// The server's results.
    Results,
}

#[derive(Debug)]
pub(super) struct Dialogue {
    id: ConnectionId,
    server: SocketAddr,
    cookie: Bytes,
    /// What the newest stream has yet to write of the cookie.
    unsent_cookie: Bytes,
    inbox: Vec<u8>,
    outbox: Bytes,
    phase: Phase,
    run: TestRun,
    /// When we give up on the server. It is set once the control connection has opened.
    silent_at: Option<Instant>,
    pub intervals: Vec<Interval>,
    ours: Results,
    theirs: Results,
}

impl Dialogue {
    pub fn new(
        id: ConnectionId,
        server: SocketAddr,
        parameters: Parameters,
        random: u128,
    ) -> Dialogue {
        let cookie = Bytes::from(protocol::cookie(random));
        Dialogue {
            id,
            server,
            outbox: cookie.clone(),
            cookie,
            unsent_cookie: Bytes::new(),
            inbox: Vec::new(),
            phase: Phase::Word(State::ParamExchange),
            run: TestRun::new(Role::Client, parameters),
            silent_at: None,
            intervals: Vec::new(),
            ours: Results::default(),
            theirs: Results::default(),
        }
    }

    /// When to poll even if nothing arrives.
    pub fn deadline(&self) -> Option<Instant> {
        match &self.phase {
            Phase::Running(meter) => Some(meter.due()),
            _ => self.silent_at,
        }
    }

    /// Gives up every connection. What the streams have yet to send no longer counts.
    pub fn hang_up(&self, cx: &mut Context) {
        (self.run.streams.iter()).for_each(|stream| cx.abort(stream.id));
        cx.close(self.id);
    }

    /// Works until the test is over, or the stack says `WouldBlock`.
    pub fn poll(&mut self, cx: &mut Context) -> Result<Measured, Failure> {
        if self.silent_at.is_none() {
            match cx.stack.status(self.id) {
                Err(Error::WouldBlock) => return Err(Error::WouldBlock.into()),
                Err(error @ (Error::Refused | Error::TimedOut)) => {
                    return Err(Failure::Connect(error));
                }
                _ => self.on_progress(cx),
            }
        }
        match self.converse(cx) {
            Err(Failure::Connection(Error::WouldBlock)) if self.is_silent(cx.now) => {
                Err(Failure::Silent)
            }
            outcome => outcome,
        }
    }

    /// While the test runs, silence is judged only as an interval ends.
    fn is_silent(&self, now: Instant) -> bool {
        let judged = match &self.phase {
            Phase::Running(meter) => meter.last_cut(),
            _ => now,
        };
        self.silent_at.is_some_and(|time| judged >= time)
    }

    fn converse(&mut self, cx: &mut Context) -> Result<Measured, Failure> {
        loop {
            // A failure shows in the read, after any last word that explains it.
            let _ = cx.flush(self.id, &mut self.outbox);
            (self.run.streams.iter_mut()).for_each(|stream| stream.poll(cx));
            if let Phase::Results = self.phase {
                self.theirs = self.read_results(cx)?;
                self.phase = Phase::Word(State::DisplayResults);
                continue;
            }
            match self.read_word(cx) {
                Err(Failure::Connection(Error::WouldBlock)) => self.work(cx)?,
                word => {
                    if let Some(measured) = self.on_word(cx, word?)? {
                        return Ok(measured);
                    }
                }
            }
            self.on_progress(cx);
        }
    }

    fn on_progress(&mut self, cx: &Context) {
        self.silent_at = Some(cx.now + cx.options.idle_timeout);
    }

    fn on_word(&mut self, cx: &mut Context, word: State) -> Result<Option<Measured>, Failure> {
        let due = match self.phase {
            Phase::Word(due) => due == word,
            _ => false,
        };
        self.phase = match word {
            State::AccessDenied => return Err(Failure::Busy),
            State::ServerTerminate => return Err(Failure::Terminated),
            State::ParamExchange if due => {
                self.say(&frame(&self.run.parameters.to_json()));
                Phase::Word(State::CreateStreams)
            }
            State::CreateStreams if due => Phase::Streams,
            State::TestStart if due => Phase::Word(State::TestRunning),
            State::TestRunning if due => {
                self.run.start(cx, self.id);
                Phase::Running(Meter::new(cx.now, self.run.streams.len()))
            }
            State::ExchangeResults if due => {
                // Only now, since the send buffers went on draining while the server still counted.
                self.ours = self.run.results(cx);
                self.say(&frame(
                    &serde_json::to_vec(&self.ours).expect("results are plain data"),
                ));
                Phase::Results
            }
            State::DisplayResults if due => {
                self.say(&[State::IperfDone.byte()]);
                // The results are in, whether or not the server stays to hear this.
                let _ = cx.flush(self.id, &mut self.outbox);
                let (ours, theirs) = (self.ours.clone(), self.theirs.clone());
                return Ok(Some(Measured { ours, theirs }));
            }
            _ => return Err(Failure::Protocol(format!("{word:?} came out of turn"))),
        };
        Ok(None)
    }

    /// Does what the phase asks of us. `Ok` means that the next has begun.
    fn work(&mut self, cx: &mut Context) -> Result<(), Failure> {
        self.phase = match self.phase {
            Phase::Streams => {
                self.open_streams(cx)?;
                Phase::Word(State::TestStart)
            }
            Phase::Running(_) => {
                self.measure(cx)?;
                self.run.stop();
                self.say(&[State::TestEnd.byte()]);
                Phase::Word(State::ExchangeResults)
            }
            _ => return Err(Error::WouldBlock.into()),
        };
        Ok(())
    }

    /// One at a time, since the server numbers them in the order that they come.
    fn open_streams(&mut self, cx: &mut Context) -> Result<(), Failure> {
        loop {
            if let Some(&Stream { id, .. }) = self.run.streams.last() {
                let opened = cx
                    .flush(id, &mut self.unsent_cookie)
                    .and(cx.stack.status(id));
                if !finished(opened).map_err(Failure::Stream)? {
                    return Err(Error::WouldBlock.into());
                }
                self.on_progress(cx);
            }
            if self.run.has_all_streams() {
                return Ok(());
            }
            let id = cx.stack.connect(self.server).map_err(Failure::Stream)?;
            self.run.streams.push(Stream::new(id, cx.now));
            self.unsent_cookie = self.cookie.clone();
        }
    }

    /// Ends an interval when it is due. `Ok` once the test has reached its time or amount.
    fn measure(&mut self, cx: &Context) -> Result<(), Failure> {
        let (run, Phase::Running(meter)) = (&self.run, &mut self.phase) else {
            return Ok(());
        };
        let progress = |stream: &Stream| {
            cx.stack.status(stream.id)?;
            cx.stack.info(stream.id).map(|info| Progress::of(&info))
        };
        let totals: Result<Vec<_>, _> = run.streams.iter().map(progress).collect();
        let totals = totals.map_err(Failure::Stream)?;
        let moved: u64 = totals.iter().map(|total| total.bytes).sum();
        let over = match run.parameters.bytes {
            Some(_) if run.sends(0) => moved / totals.len() as u64 >= run.stream_length(),
            Some(bytes) => moved >= bytes.get(),
            None => (run.parameters.time).is_some_and(|time| cx.now >= meter.started + time),
        };
        if over || cx.now >= meter.due() {
            let interval = meter.cut(totals, cx.now);
            if interval.streams.iter().any(|stream| stream.bytes > 0) {
                self.on_progress(cx);
            }
            self.intervals.push(interval);
        }
        over.then_some(()).ok_or(Error::WouldBlock.into())
    }

    fn read_word(&mut self, cx: &mut Context) -> Result<State, Failure> {
        self.fill(cx, 1)?;
        let byte = self.inbox[0];
        let unknown = || Failure::Protocol(format!("the byte {byte:#04x} is no state"));
        let word = State::from_byte(byte).ok_or_else(unknown)?;
        if word == State::ServerError {
            self.fill(cx, 9)?;
            let number =
                |at: usize| i32::from_be_bytes(std::array::from_fn(|i| self.inbox[at + i]));
            return Err(Failure::Server {
                code: number(1),
                errno: number(5),
            });
        }
        self.inbox.clear();
        Ok(word)
    }

    fn read_results(&mut self, cx: &mut Context) -> Result<Results, Failure> {
        loop {
            match Frame::parse(&self.inbox, cx.options.iperf_json_limit) {
                Frame::Needs(length) => self.fill(cx, length)?,
                Frame::TooLarge(length) => {
                    return Err(Failure::Protocol(format!("results of {length} bytes")));
                }
                Frame::Complete(json) => {
                    let results = serde_json::from_slice(json);
                    self.inbox.clear();
                    return results
                        .map_err(|error| Failure::Protocol(format!("bad results: {error}")));
                }
            }
        }
    }

    fn fill(&mut self, cx: &mut Context, length: usize) -> Result<(), Failure> {
        let filled = cx.fill(self.id, &mut self.inbox, length)?;
        filled.then_some(()).ok_or(Failure::Terminated)
    }

    fn say(&mut self, message: &[u8]) {
        self.outbox = [&self.outbox, message].concat().into();
    }
}
