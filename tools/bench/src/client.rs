//! The client that drives every subject, over the kernel's sockets.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use crate::pattern::Pattern;
use crate::service::{CHECKED_BYTES, READ_SIZE};
use crate::subject::ENDPOINT;
use crate::system;

/// Each run goes untimed for this long, while windows open and buffers fill.
pub const WARM_UP: Duration = Duration::from_millis(100);
/// A subject that is silent for this long has failed.
const PATIENCE: Duration = Duration::from_secs(10);

pub fn connect() -> Result<TcpStream> {
    let stream = TcpStream::connect_timeout(&ENDPOINT, PATIENCE).context("cannot connect")?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE))?;
    Ok(stream)
}

/// Repeats `step` for `time`, and gives the seconds that it really took.
pub fn repeat(time: Duration, mut step: impl FnMut() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    while start.elapsed() < time {
        step()?;
    }
    Ok(start.elapsed().as_secs_f64())
}

/// Connections that are read by turns.
struct Downloads {
    streams: Vec<TcpStream>,
    buffer: Vec<u8>,
}

impl Downloads {
    fn open(flows: usize) -> Result<Downloads> {
        Ok(Downloads {
            streams: (0..flows).map(|_| connect()).collect::<Result<_>>()?,
            buffer: vec![0; READ_SIZE],
        })
    }

    /// Reads once from each flow that has data.
    fn read(&mut self, mut take: impl FnMut(usize, &[u8]) -> Result<()>) -> Result<()> {
        let mut read = |flow: usize| {
            let length = (&self.streams[flow]).read(&mut self.buffer);
            let length = length.context("the subject stopped sending")?;
            ensure!(length > 0, "the subject closed the connection");
            take(flow, &self.buffer[..length])
        };
        if self.streams.len() == 1 {
            return read(0);
        }
        let flows = system::readable(&self.streams, PATIENCE)?;
        ensure!(!flows.is_empty(), "the subject stopped sending");
        flows.into_iter().try_for_each(read)
    }
}

/// The bytes a second that arrive on each of `flows` connections.
pub fn download(flows: usize, time: Duration) -> Result<Vec<f64>> {
    let mut downloads = Downloads::open(flows)?;
    repeat(WARM_UP, || downloads.read(|_, _| Ok(())))?;
    let mut totals = vec![0.0; flows];
    let mut count = |flow: usize, data: &[u8]| {
        totals[flow] += data.len() as f64;
        Ok(())
    };
    let seconds = repeat(time, || downloads.read(&mut count))?;
    Ok(totals.iter().map(|bytes| bytes / seconds).collect())
}

/// Compares what arrives with the pattern, until every flow has had its share.
pub fn check_download(flows: usize) -> Result<()> {
    let mut downloads = Downloads::open(flows)?;
    let mut patterns = vec![Pattern::default(); flows];
    let start = Instant::now();
    while patterns.iter().any(|at| at.offset < CHECKED_BYTES / flows) {
        ensure!(start.elapsed() < 3 * PATIENCE, "a flow has stalled");
        downloads.read(|flow, data| patterns[flow].check(data))?;
    }
    Ok(())
}

/// Writes the next part of the pattern, up to the offset `end`.
fn write(mut stream: &TcpStream, pattern: &mut Pattern, end: usize) -> Result<()> {
    let data = pattern.ahead();
    let written = stream.write(&data[..data.len().min(end - pattern.offset)]);
    pattern.offset += written.context("the subject stopped receiving")?;
    Ok(())
}

/// The bytes a second that the subject acknowledges.
pub fn upload(time: Duration) -> Result<f64> {
    let (stream, mut pattern) = (connect()?, Pattern::default());
    repeat(WARM_UP, || write(&stream, &mut pattern, usize::MAX))?;
    let before = pattern.offset - system::unacknowledged(&stream)?;
    let seconds = repeat(time, || write(&stream, &mut pattern, usize::MAX))?;
    let after = pattern.offset - system::unacknowledged(&stream)?;
    Ok((after - before) as f64 / seconds)
}

/// Sends the bytes that a subject is to check, and waits until it has them all.
pub fn upload_for_check() -> Result<TcpStream> {
    let (stream, mut pattern) = (connect()?, Pattern::default());
    while pattern.offset < CHECKED_BYTES {
        write(&stream, &mut pattern, CHECKED_BYTES)?;
    }
    let start = Instant::now();
    while system::unacknowledged(&stream)? > 0 {
        ensure!(start.elapsed() < PATIENCE, "the subject stopped receiving");
        std::thread::sleep(Duration::from_millis(1));
    }
    Ok(stream)
}

/// Sends a byte that differs from the last, and expects it back.
pub fn exchange(mut stream: &TcpStream, byte: &mut u8) -> Result<()> {
    *byte = byte.wrapping_add(1);
    stream.write_all(&[*byte])?;
    let mut echo = [0];
    stream.read_exact(&mut echo).context("no echo came")?;
    ensure!(echo == [*byte], "{byte} was echoed as {}", echo[0]);
    Ok(())
}

/// One round trip, or one whole connection, each time that it is called.
pub type Step = Box<dyn FnMut() -> Result<()>>;

/// Round trips on one connection.
pub fn round_trips() -> Result<Step> {
    let (stream, mut byte) = (connect()?, 0);
    Ok(Box::new(move || exchange(&stream, &mut byte)))
}

/// Connections, each opened, used for one round trip and closed.
pub fn connections() -> Step {
    let mut byte = 0;
    Box::new(move || exchange(&connect()?, &mut byte))
}
