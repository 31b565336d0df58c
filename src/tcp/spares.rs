//! Empty chunks, kept for the next connection of the stack that needs one.
//!
//! An allocator gives a window's worth of freed chunks back to the system, and faulting them in
//! again halves the speed of a bulk transfer.

/// The size that both queues gather data into.
pub(super) const CHUNK: usize = 64 << 10;
/// At most this many are kept.
const MOST: usize = 128;
/// A chunk may be this much larger than twice what is wanted of it.
const SLACK: usize = 2 << 10;

#[derive(Debug, Default)]
pub(crate) struct Spares(pub(super) Vec<Vec<u8>>);

impl Spares {
    /// An empty chunk with room for `size` bytes. It is never much larger, or a few unread bytes
    /// could hold memory that no limit counts.
    #[inline]
    pub(super) fn take(&mut self, size: usize) -> Vec<u8> {
        let fits = |chunk: &Vec<u8>| (size..=2 * size + SLACK).contains(&chunk.capacity());
        self.0
            .pop()
            .filter(fits)
            .unwrap_or_else(|| Vec::with_capacity(size))
    }

    #[inline]
    pub(super) fn offer(&mut self, mut chunk: Vec<u8>) {
        if self.0.len() < MOST && (1..=CHUNK).contains(&chunk.capacity()) {
            chunk.clear();
            self.0.push(chunk);
        }
    }
}
