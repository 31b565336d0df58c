//! What the connections of one stack share.

use std::collections::VecDeque;

use super::spares::Spares;
use crate::config::Config;
use crate::event::{Counters, Log};
use crate::units::Instant;
use crate::wire::{Flow, Header};

/// What a buffer may hold even when memory is short, so that every connection can make progress.
pub(super) const RESERVE: u64 = 16 << 10;

#[derive(Debug)]
pub(crate) struct Context {
    pub config: Config,
    pub log: Log,
    pub counters: Counters,
    /// Bytes in all buffers.
    pub buffered: u64,
    pub send_spares: Spares,
    pub receive_spares: Spares,
    /// Segments to send that no connection keeps: resets and SYN cookies.
    pub replies: VecDeque<(Flow, Header)>,
}

impl Context {
    pub fn new(config: Config) -> Context {
        Context {
            log: Log {
                detail: config.events,
                ..Log::default()
            },
            config,
            counters: Counters::default(),
            buffered: 0,
            send_spares: Spares::default(),
            receive_spares: Spares::default(),
            replies: VecDeque::new(),
        }
    }

    /// The latest time that the stack has been told.
    pub fn now(&self) -> Instant {
        self.log.now
    }

    /// Bytes that all buffers together may still take.
    pub(super) fn free_memory(&self) -> u64 {
        (self.config.limits.total_buffer as u64).saturating_sub(self.buffered)
    }
}
