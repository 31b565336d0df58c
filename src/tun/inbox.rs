//! Carries packets from the queues that read them to the queue that owns them, with no lock.

use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crossbeam_queue::ArrayQueue;

use super::poller::Handle;
use crate::wire::Offload;

/// Room for a listener's whole backlog of SYNs.
const MAX_PACKETS: usize = 4096;
const MAX_BYTES: usize = 16 << 20;

pub(super) type Parcel = (Vec<u8>, Offload);

/// Any thread posts to it, and one loop takes from it.
#[derive(Debug)]
pub(super) struct Inbox {
    parcels: ArrayQueue<Parcel>,
    bytes: AtomicUsize,
    /// The owner has been woken and will look again, so a burst costs one system call.
    rung: AtomicBool,
    owner: Handle,
}

impl Inbox {
    pub fn new(owner: Handle) -> Inbox {
        Inbox {
            parcels: ArrayQueue::new(MAX_PACKETS),
            bytes: AtomicUsize::new(0),
            rung: AtomicBool::new(false),
            owner,
        }
    }

    /// Says whether there was room.
    pub fn post(&self, parcel: Parcel) -> bool {
        let size = parcel.0.len();
        let fits = self.bytes.fetch_add(size, Relaxed) + size <= MAX_BYTES;
        if !fits || self.parcels.push(parcel).is_err() {
            self.bytes.fetch_sub(size, Relaxed);
            return false;
        }
        if !self.rung.swap(true, AcqRel)
            && let Err(error) = self.owner.wake()
        {
            log::warn!("cannot wake another queue: {error}");
        }
        true
    }

    pub fn take(&self) -> Option<Parcel> {
        let parcel = self.parcels.pop().or_else(|| {
            // Whoever found it rung did not wake us, so look once more after clearing it.
            let rung = self.rung.load(Relaxed) && self.rung.swap(false, AcqRel);
            rung.then(|| self.parcels.pop())?
        })?;
        self.bytes.fetch_sub(parcel.0.len(), Relaxed);
        Some(parcel)
    }

    /// Whether the owner must call [`take`](Self::take) again before it may sleep.
    pub fn needs_owner(&self) -> bool {
        self.rung.load(Relaxed) || !self.parcels.is_empty()
    }
}
