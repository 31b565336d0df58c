//! One end of one connection: it reads, writes and closes at random, and checks every byte.
//!
//! It acts only when the stack reports it ready or its own pause ends, so a lost wake-up hangs it.

use std::sync::LazyLock;
use std::time::Duration;

use cubic_tcp::{Bytes, ConnectionId, Error, Instant, Stack};

use crate::dice::Dice;

pub const LONGEST_STREAM: u64 = 1 << 20;

static NOISE: LazyLock<Bytes> = LazyLock::new(|| {
    let mut dice = Dice::new(0);
    (0..LONGEST_STREAM / 4)
        .flat_map(|_| dice.any().to_le_bytes())
        .collect()
});

pub fn stream(dice: &mut Dice) -> Bytes {
    let start = dice.size(0, LONGEST_STREAM);
    let longest = dice.pick(&[2000, 100_000, 100_000, LONGEST_STREAM]);
    NOISE.slice(start..start + longest as usize - dice.size(0, longest))
}

/// How it lets go, once `after` bytes have been read and written.
#[derive(Clone, Copy, Debug)]
pub struct Quit {
    pub after: usize,
    pub abort: bool,
}

/// What an end does, and what the other will write.
#[derive(Clone)]
pub struct Script {
    pub writes: Bytes,
    pub reads: Bytes,
    pub quit: Option<Quit>,
    /// The other end may stop early, or the connection may fail.
    pub may_fail: bool,
}

pub struct Peer {
    pub id: ConnectionId,
    script: Script,
    pub read: usize,
    pub written: usize,
    pub saw_end: bool,
    shut: bool,
    pub done: bool,
    pub paused_until: Option<Instant>,
    /// The largest read or write, and how often it pauses, in percent.
    step: u64,
    laziness: u64,
}

impl Peer {
    pub fn new(id: ConnectionId, script: Script, stack: &mut Stack, dice: &mut Dice) -> Peer {
        // Only a keepalive notices a peer whose reset was lost.
        stack
            .set_keepalive(id, Some(Duration::from_secs(300)))
            .unwrap();
        stack.set_nodelay(id, dice.chance(50)).unwrap();
        let length = script.writes.len().max(script.reads.len()) as u64;
        Peer {
            id,
            script,
            read: 0,
            written: 0,
            saw_end: false,
            shut: false,
            done: false,
            paused_until: None,
            step: dice.scale(length / 50 + 2, LONGEST_STREAM),
            laziness: dice.pick(&[0, 0, 2, 20]),
        }
    }

    /// Works until it would block or chooses to pause.
    pub fn act(&mut self, stack: &mut Stack, dice: &mut Dice, now: Instant) {
        self.paused_until.take_if(|until| *until <= now);
        while !self.done && self.paused_until.is_none() {
            let moved = self.read + self.written;
            if let Some(quit) = self.script.quit.filter(|quit| moved >= quit.after) {
                return self.finish(stack, quit.abort);
            }
            match [self.read_some(stack, dice), self.write_some(stack, dice)] {
                [Err(Error::WouldBlock), Err(Error::WouldBlock)] if self.saw_end && self.shut => {
                    self.finish(stack, false);
                }
                [Err(Error::WouldBlock), Err(Error::WouldBlock)] => return,
                [
                    Ok(()) | Err(Error::WouldBlock),
                    Ok(()) | Err(Error::WouldBlock),
                ] => {}
                failure => {
                    assert!(
                        self.script.may_fail,
                        "{failure:?} in {:?}",
                        stack.info(self.id)
                    );
                    self.finish(stack, false);
                }
            }
            if !self.done && dice.chance(self.laziness) {
                self.paused_until = Some(now + dice.millis(1, 3000));
            }
        }
    }

    fn finish(&mut self, stack: &mut Stack, abort: bool) {
        if abort {
            stack.abort(self.id)
        } else {
            stack.close(self.id)
        }
        self.done = true;
    }

    fn read_some(&mut self, stack: &mut Stack, dice: &mut Dice) -> Result<(), Error> {
        if self.saw_end {
            return Err(Error::WouldBlock);
        }
        let piece = match stack.peek(self.id)?.len() {
            _ if dice.chance(30) => stack.read_bytes(self.id)?,
            available => {
                let mut buffer = vec![0; dice.size(1, self.step).min(3 * available + 1)];
                let size = stack.read(self.id, &mut buffer)?;
                Bytes::from(buffer).slice(..size)
            }
        };
        assert!(
            self.script.reads[self.read..].starts_with(&piece),
            "wrong bytes after {}",
            self.read
        );
        self.read += piece.len();
        self.saw_end = piece.is_empty();
        Ok(())
    }

    fn write_some(&mut self, stack: &mut Stack, dice: &mut Dice) -> Result<(), Error> {
        let rest = self.script.writes.slice(self.written..);
        if rest.is_empty() {
            return match std::mem::replace(&mut self.shut, true) {
                true => Err(Error::WouldBlock),
                false => stack.shutdown(self.id),
            };
        }
        let mut piece = rest.slice(..dice.size(1, self.step).min(rest.len()));
        self.written += match dice.chance(50) {
            true => stack.write(self.id, &piece)?,
            false => stack.write_bytes(self.id, &mut piece)?,
        };
        Ok(())
    }
}
