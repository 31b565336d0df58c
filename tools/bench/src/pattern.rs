//! The endless stream of bytes that every sender sends.

use std::sync::LazyLock;

use anyhow::{Result, ensure};

/// A prime, so that data misplaced by a segment or by a buffer's size does not match.
const PERIOD: usize = 262_147;

static BYTES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let bytes = noise().map(|number| (number >> 56) as u8);
    bytes.take(PERIOD).collect()
});

/// Numbers that look random, and are the same every time (xorshift).
pub fn noise() -> impl Iterator<Item = u64> {
    std::iter::successors(Some(0x9e37_79b9_7f4a_7c15_u64), |&x| {
        let x = x ^ (x << 13);
        let x = x ^ (x >> 7);
        Some(x ^ (x << 17))
    })
}

/// A place in the stream.
#[derive(Clone, Copy, Default)]
pub struct Pattern {
    pub offset: usize,
}

impl Pattern {
    /// Some of the bytes that come next: never none.
    pub fn ahead(&self) -> &'static [u8] {
        &BYTES[self.offset % PERIOD..]
    }

    /// Moves past `data`, which must be what comes next.
    pub fn check(&mut self, mut data: &[u8]) -> Result<()> {
        while !data.is_empty() {
            let (piece, rest) = data.split_at(data.len().min(self.ahead().len()));
            ensure!(
                self.ahead().starts_with(piece),
                "wrong data among the {} bytes from offset {}",
                piece.len(),
                self.offset
            );
            self.offset += piece.len();
            data = rest;
        }
        Ok(())
    }
}
