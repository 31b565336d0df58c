//! Data that arrived beyond a hole, and the SACK blocks that report it (RFC 2018 §4).

use std::collections::BTreeMap;
use std::ops::Range;

use super::spares::CHUNK;
use crate::units::Position;

#[derive(Debug, Default)]
pub(super) struct Reassembly {
    /// The data, by where each piece starts. Pieces never overlap.
    pieces: BTreeMap<Position, Vec<u8>>,
    /// The starts and ends of the blocks that adjoining pieces make.
    blocks: BTreeMap<Position, Position>,
    /// A position in each of the blocks that were last added to, latest first.
    recent: [Position; 4],
    bytes: u64,
}

impl Reassembly {
    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn block_at(&self, position: Position) -> Option<Range<Position>> {
        let (&start, &end) = self.blocks.range(..=position).next_back()?;
        (position < end).then_some(start..end)
    }

    /// Stores what is new in `data`, and returns the first part of it that was already here.
    pub fn insert(&mut self, start: Position, data: &[u8]) -> Option<Range<Position>> {
        let end = start + data.len() as u64;
        let (mut block, mut duplicate) = (start..end, None);
        // Everything from here to `end` has been dealt with.
        let mut done = end;
        let part = |range: Range<Position>| {
            &data[(range.start - start) as usize..(range.end - start) as usize]
        };
        while let Some((&left, &right)) = self.blocks.range(..=end).next_back()
            && right >= start
        {
            self.blocks.remove(&left);
            block = block.start.min(left)..block.end.max(right);
            if right < done {
                self.store(right, part(right..done));
            }
            done = left.max(start);
            duplicate = Some(done..right.min(end))
                .filter(|overlap| !overlap.is_empty())
                .or(duplicate);
        }
        if start < done {
            self.store(start, part(start..done));
        }
        self.blocks.insert(block.start, block.end);
        // Move this block to the front, in place of any earlier mention of it.
        let place = self
            .recent
            .iter()
            .position(|position| block.contains(position));
        self.recent[..=place.unwrap_or(3)].rotate_right(1);
        self.recent[0] = start;
        duplicate
    }

    fn store(&mut self, start: Position, data: &[u8]) {
        self.bytes += data.len() as u64;
        match self.pieces.range_mut(..start).next_back() {
            Some((left, piece))
                if left + piece.len() as u64 == start && piece.len() + data.len() <= CHUNK =>
            {
                piece.extend_from_slice(data);
            }
            _ => drop(self.pieces.insert(start, data.to_vec())),
        }
    }

    /// Takes the piece that starts at `position`, if there is one.
    pub fn take(&mut self, position: Position) -> Option<Vec<u8>> {
        let piece = self
            .pieces
            .first_entry()
            .filter(|entry| *entry.key() == position)?
            .remove();
        self.bytes -= piece.len() as u64;
        let next = position + piece.len() as u64;
        if let Some(end) = self.blocks.remove(&position).filter(|&end| end > next) {
            self.blocks.insert(next, end);
        }
        Some(piece)
    }

    /// The blocks to report: those last added to, and then the lowest of the others.
    pub fn sack_blocks(&self) -> impl Iterator<Item = Range<Position>> {
        let recent = self
            .recent
            .iter()
            .filter_map(|&position| self.block_at(position));
        let others = self.blocks.iter().map(|(&start, &end)| start..end);
        let mut seen = [0; 4];
        recent
            .chain(others)
            .filter(move |block| {
                let new = !seen.contains(&block.start);
                if new {
                    seen.rotate_right(1);
                    seen[0] = block.start;
                }
                new
            })
            .take(4)
    }
}

#[cfg(test)]
mod tests;
