//! One direction of a path: takes each packet through the impairments, in netem's order.

use std::time::Duration;

use super::bottleneck::{Bottleneck, Passage};
use super::loss::Loss;
use super::random::{Correlated, Dice};
use super::schedule::{Packet, Schedule};
use super::spec::{Outage, PathSpec, Stall};
use crate::units::Instant;
use crate::wire::{self, Checksum, Offload, Splitter};

/// Which way a [`Path`] leads. The two draw different numbers from one seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Away from the sender under study.
    Forward,
    /// Back to it.
    Return,
}

/// What a [`Path`] has done so far, in wire-sized packets.
///
/// `sent + duplicated` is `delivered + lost + overflowed + codel_dropped`, plus those still held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PathStats {
    /// Packets that entered.
    pub sent: u64,
    /// Packets that came out.
    pub delivered: u64,
    /// Their size, with IP headers.
    pub delivered_bytes: u64,
    /// Dropped by `loss` or `outage`.
    pub lost: u64,
    /// Dropped by `limit` or `queue`.
    pub overflowed: u64,
    /// Dropped by `codel`.
    pub codel_dropped: u64,
    /// Marks of Congestion Experienced.
    pub marked: u64,
    /// Copies made.
    pub duplicated: u64,
    /// Packets with a bit flipped.
    pub corrupted: u64,
    /// Sent early by `reorder`, or held back by `late`.
    pub reordered: u64,
}

impl PathStats {
    /// What was done after `earlier`.
    pub(crate) fn since(&self, earlier: &PathStats) -> PathStats {
        PathStats {
            sent: self.sent - earlier.sent,
            delivered: self.delivered - earlier.delivered,
            delivered_bytes: self.delivered_bytes - earlier.delivered_bytes,
            lost: self.lost - earlier.lost,
            overflowed: self.overflowed - earlier.overflowed,
            codel_dropped: self.codel_dropped - earlier.codel_dropped,
            marked: self.marked - earlier.marked,
            duplicated: self.duplicated - earlier.duplicated,
            corrupted: self.corrupted - earlier.corrupted,
            reordered: self.reordered - earlier.reordered,
        }
    }
}

/// One direction of a network path. It reads no clock, and one seed always gives one result.
///
/// The times in `outage` and `stall` count from [`Instant::ZERO`].
#[derive(Debug)]
pub struct Path {
    spec: PathSpec,
    direction: Direction,
    keep_partial: bool,
    dice: Dice,
    loss: Loss,
    duplicate: Correlated,
    corrupt: Correlated,
    reorder: Correlated,
    delayed_since_reorder: u64,
    bottleneck: Bottleneck,
    schedule: Schedule,
    /// The packet that `poll` lent out last.
    lent: Packet,
    spare_buffers: Vec<Vec<u8>>,
    stats: PathStats,
}

impl Path {
    /// An empty path. A `seed` in `spec` wins over `default_seed`.
    pub fn new(spec: &PathSpec, default_seed: u64, direction: Direction) -> Path {
        Path {
            spec: spec.clone(),
            direction,
            keep_partial: false,
            dice: Dice::new(spec.seed.unwrap_or(default_seed), direction as usize),
            loss: Loss::default(),
            duplicate: Correlated::default(),
            corrupt: Correlated::default(),
            reorder: Correlated::default(),
            delayed_since_reorder: 0,
            bottleneck: Bottleneck::default(),
            schedule: Schedule::default(),
            lent: Packet::default(),
            spare_buffers: Vec::new(),
            stats: PathStats::default(),
        }
    }

    /// Saves the work of checksums, for a receiver that heeds the [`Offload`] from [`Path::poll`].
    /// Only a corrupted packet then has its checksum completed.
    #[must_use]
    pub fn keep_partial_checksums(mut self) -> Path {
        self.keep_partial = true;
        self
    }

    /// Changes the path for packets sent from now on. Those already on it keep their times.
    pub fn set_spec(&mut self, spec: &PathSpec) {
        if let Some(seed) = spec.seed
            && spec.seed != self.spec.seed
        {
            self.dice = Dice::new(seed, self.direction as usize);
        }
        self.bottleneck.change_rate();
        self.spec = spec.clone();
    }

    /// Sends an IP packet. One that stands for several segments is split before it is impaired.
    pub fn send(&mut self, packet: &[u8], offload: Offload, now: Instant) {
        self.send_parts(packet, [], offload, now);
    }

    /// Like [`Path::send`], for a packet in pieces. `header` holds all the IP and TCP headers.
    pub fn send_parts<'a>(
        &mut self,
        header: &'a [u8],
        payload: impl IntoIterator<Item = &'a [u8]>,
        offload: Offload,
        now: Instant,
    ) {
        let mut splitter = Splitter::new(header, payload.into_iter(), offload);
        while !splitter.is_done() {
            let mut bytes = self.spare_buffers.pop().unwrap_or_default();
            let checksum = splitter.write_next(&mut bytes);
            self.enter(Packet { bytes, checksum }, now);
        }
    }

    /// When the next packet is due.
    #[inline]
    pub fn next_deadline(&self) -> Option<Instant> {
        self.schedule.next_due()
    }

    /// The next packet that is due by `now`. It is always a single segment.
    #[inline]
    pub fn poll(&mut self, now: Instant) -> Option<(&[u8], Offload)> {
        let packet = self.schedule.pop_due(now)?;
        let returned = std::mem::replace(&mut self.lent, packet);
        self.spare_buffers.push(returned.bytes);
        self.stats.delivered += 1;
        self.stats.delivered_bytes += self.lent.bytes.len() as u64;
        Some((&self.lent.bytes, Offload::new(None, self.lent.checksum)))
    }

    /// What the path has done so far.
    pub fn stats(&self) -> PathStats {
        self.stats
    }

    fn enter(&mut self, mut packet: Packet, now: Instant) {
        self.stats.sent += 1;
        if !self.keep_partial {
            complete(&mut packet);
        }
        if self.duplicate.happens(self.spec.duplicate, &mut self.dice) {
            self.stats.duplicated += 1;
            let mut bytes = self.spare_buffers.pop().unwrap_or_default();
            bytes.clone_from(&packet.bytes);
            let checksum = packet.checksum;
            self.impair(Packet { bytes, checksum }, now);
        }
        self.impair(packet, now);
    }

    fn impair(&mut self, mut packet: Packet, now: Instant) {
        let Some(due) = self.cross(&mut packet.bytes, now) else {
            return self.spare_buffers.push(packet.bytes);
        };
        self.maybe_corrupt(&mut packet);
        let late = self.spec.late.filter(|late| self.dice.happens(late.0));
        self.stats.reordered += u64::from(late.is_some());
        let due = late.map_or(due, |(_, delay)| due + delay);
        let due = self.spec.stall.map_or(due, |stall| after_stall(stall, due));
        self.schedule.push(packet, due, late.is_some());
    }

    /// When the packet has passed the delay and the rate, unless it is dropped on the way.
    fn cross(&mut self, packet: &mut [u8], now: Instant) -> Option<Instant> {
        if self.is_lost(packet, now) {
            self.stats.lost += 1;
            return None;
        }
        if self.schedule.is_full(self.spec.capacity(), now) {
            self.stats.overflowed += 1;
            return None;
        }
        if self.skips_ahead() {
            self.stats.reordered += 1;
            return Some(now);
        }
        let arrival = now + self.draw_delay();
        let Some(rate) = self.spec.rate else {
            return Some(arrival);
        };
        match self.bottleneck.pass(&self.spec, rate, packet, arrival) {
            Passage::Crosses { done, marked } => {
                self.stats.marked += u64::from(marked);
                return Some(done);
            }
            Passage::Overflows => self.stats.overflowed += 1,
            Passage::Dropped => self.stats.codel_dropped += 1,
        }
        None
    }

    fn is_lost(&mut self, packet: &mut [u8], now: Instant) -> bool {
        let covers = |outage: &Outage| {
            (outage.start..outage.start + outage.length).contains(&(now - Instant::ZERO))
        };
        if self.spec.outages.iter().any(covers) {
            return true;
        }
        let taken = self.loss.takes(&self.spec, packet, &mut self.dice);
        let marked = taken && self.spec.ecn && wire::mark_ce(packet);
        self.stats.marked += u64::from(marked);
        taken && !marked
    }

    /// As in netem, a reordered packet skips the rate and its queue as well as the delay.
    fn skips_ahead(&mut self) -> bool {
        self.delayed_since_reorder += 1;
        let skips = self.delayed_since_reorder >= self.spec.gap
            && self.reorder.happens(self.spec.reorder, &mut self.dice);
        if skips {
            self.delayed_since_reorder = 0;
        }
        skips
    }

    fn draw_delay(&mut self) -> Duration {
        let PathSpec { delay, jitter, .. } = self.spec;
        if jitter.is_zero() {
            return delay;
        }
        let deviation = self.dice.deviation(self.spec.distribution);
        let nanos = delay.as_nanos() as f64 + jitter.as_nanos() as f64 * deviation;
        Duration::from_nanos(nanos.max(0.0) as u64)
    }

    /// Comes after all marking, which reads the header that this may damage.
    fn maybe_corrupt(&mut self, packet: &mut Packet) {
        if self.corrupt.happens(self.spec.corrupt, &mut self.dice) && !packet.bytes.is_empty() {
            self.stats.corrupted += 1;
            complete(packet);
            let bit = self.dice.below(packet.bytes.len() * 8);
            packet.bytes[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

/// Leaves the packet as on a wire, with a checksum for its receiver to verify.
fn complete(packet: &mut Packet) {
    if packet.checksum == Checksum::Partial {
        wire::complete_checksum(&mut packet.bytes);
    }
    packet.checksum = Checksum::Complete;
}

fn after_stall(stall: Stall, due: Instant) -> Instant {
    let elapsed = Duration::from_nanos(due.as_nanos() % stall.period.as_nanos() as u64);
    let left = stall.period - elapsed;
    if left <= stall.length {
        due + left
    } else {
        due
    }
}
