//! Cuts an offloaded packet into the segments that a wire would carry.

use super::offload::{Checksum, Offload};
use super::raw::{Layout, complete_checksum};

const FIN: u8 = 0x01;
const PSH: u8 = 0x08;
const CWR: u8 = 0x80;

/// Calls `each` with every wire-sized segment of `packet`, with true checksums.
///
/// What cannot be cut (it is not TCP, or is malformed) is passed on whole.
pub(crate) fn split(packet: &[u8], offload: Offload, mut each: impl FnMut(&[u8])) {
    if offload.segment_size.is_none() && offload.checksum != Checksum::Partial {
        return each(packet);
    }
    let mut splitter = Splitter::new(packet, std::iter::empty(), offload);
    let mut segment = Vec::new();
    while !splitter.is_done() {
        if splitter.write_next(&mut segment) == Checksum::Partial {
            complete_checksum(&mut segment);
        }
        each(&segment);
    }
}

/// Writes out the segments of a packet that comes in pieces, copying each payload byte once.
pub(crate) struct Splitter<'a, I> {
    /// The headers that every segment repeats.
    headers: &'a [u8],
    /// Set if there may be more than one segment.
    cut: Option<(Layout, usize)>,
    checksum: Checksum,
    piece: &'a [u8],
    pieces: I,
    written: usize,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Splitter<'a, I> {
    /// `first` holds at least the IP and TCP headers, and `pieces` the rest.
    #[inline]
    pub fn new(first: &'a [u8], pieces: I, offload: Offload) -> Self {
        let cut = offload.segment_size.and_then(|size| {
            let layout = Layout::of(first)?;
            Some((layout, usize::from(size.get()), layout.tcp_payload(first)?))
        });
        let (headers, piece) = first.split_at(cut.map_or(0, |(_, _, payload)| payload));
        Splitter {
            headers,
            cut: cut.map(|(layout, size, _)| (layout, size)),
            checksum: offload.checksum,
            piece,
            pieces,
            written: 0,
        }
    }

    /// Whether every segment has been written. There is always at least one.
    pub fn is_done(&self) -> bool {
        self.written > 0 && self.piece.is_empty()
    }

    /// Replaces `segment` with the next one, and returns the state of its checksum.
    pub fn write_next(&mut self, segment: &mut Vec<u8>) -> Checksum {
        segment.clear();
        segment.extend_from_slice(self.headers);
        self.copy_payload(segment, self.cut.map_or(usize::MAX, |(_, size)| size));
        let index = self.written;
        self.written += 1;
        match self.cut {
            Some((layout, size)) if index > 0 || !self.is_done() => {
                renumber(segment, layout, index, size, self.is_done());
                layout.fit_tcp_segment(segment);
                Checksum::Partial
            }
            _ => self.checksum,
        }
    }

    /// Leaves `piece` empty only when no payload remains.
    fn copy_payload(&mut self, segment: &mut Vec<u8>, mut room: usize) {
        while let Some(room_left) = room.checked_sub(self.piece.len()) {
            segment.extend_from_slice(self.piece);
            room = room_left;
            self.piece = &[];
            match self.pieces.next() {
                Some(piece) => self.piece = piece,
                None => return,
            }
        }
        let (taken, rest) = self.piece.split_at(room);
        segment.extend_from_slice(taken);
        self.piece = rest;
    }
}

/// Gives segment number `index` its own identification, sequence number and flags.
fn renumber(segment: &mut [u8], layout: Layout, index: usize, size: usize, last: bool) {
    if layout.ipv4 {
        let id = u16::from_be_bytes([segment[4], segment[5]]).wrapping_add(index as u16);
        segment[4..6].copy_from_slice(&id.to_be_bytes());
    }
    let tcp = &mut segment[layout.transport..];
    let seq = u32::from_be_bytes([tcp[4], tcp[5], tcp[6], tcp[7]]);
    tcp[4..8].copy_from_slice(&seq.wrapping_add((index * size) as u32).to_be_bytes());
    if index > 0 {
        tcp[13] &= !CWR;
    }
    if !last {
        tcp[13] &= !(FIN | PSH);
    }
}

#[cfg(test)]
mod tests;
