//! Holds packets until they are due. Packets that stay in order cost O(1) each.

use std::collections::{BTreeMap, VecDeque};

use crate::units::{Instant, earliest};
use crate::wire::Checksum;

/// One wire-sized packet.
#[derive(Debug, Default)]
pub(super) struct Packet {
    pub bytes: Vec<u8>,
    pub checksum: Checksum,
}

/// The due time, then the order of entry.
type Key = (Instant, u64);

#[derive(Debug, Default)]
pub(super) struct Schedule {
    in_order: VecDeque<(Key, Packet)>,
    out_of_order: BTreeMap<Key, Packet>,
    entered: u64,
    /// When the first is due. Drivers ask far more often than it changes.
    next_due: Option<Instant>,
}

impl Schedule {
    /// A `straggler` is kept aside, so that those who overtake it still count as in order.
    #[inline]
    pub fn push(&mut self, packet: Packet, due: Instant, straggler: bool) {
        let key = (due, self.entered);
        self.entered += 1;
        self.next_due = earliest(self.next_due, Some(due));
        if straggler || self.in_order.back().is_some_and(|(last, _)| key < *last) {
            self.out_of_order.insert(key, packet);
        } else {
            self.in_order.push_back((key, packet));
        }
    }

    #[inline]
    pub fn next_due(&self) -> Option<Instant> {
        self.next_due
    }

    #[inline]
    pub fn pop_due(&mut self, now: Instant) -> Option<Packet> {
        self.next_due.filter(|&due| due <= now)?;
        let packet = match self.first()? {
            (_, true) => self.in_order.pop_front(),
            (_, false) => self.out_of_order.pop_first(),
        };
        self.next_due = self.first().map(|((due, _), _)| due);
        packet.map(|(_, packet)| packet)
    }

    /// Whether `limit` packets are held, leaving out those that only wait to be collected.
    #[inline]
    pub fn is_full(&self, limit: u64, now: Instant) -> bool {
        let held = self.in_order.len() + self.out_of_order.len();
        let overdue = || {
            self.in_order.partition_point(|((due, _), _)| *due <= now)
                + self.out_of_order.range(..=(now, u64::MAX)).count()
        };
        held as u64 >= limit && (held - overdue()) as u64 >= limit
    }

    /// The earliest key, and whether it is among the packets in order.
    #[inline]
    fn first(&self) -> Option<(Key, bool)> {
        let in_order = self.in_order.front().map(|(key, _)| *key);
        match self.out_of_order.first_key_value() {
            Some((&key, _)) if in_order.is_none_or(|other| key < other) => Some((key, false)),
            _ => Some((in_order?, true)),
        }
    }
}
