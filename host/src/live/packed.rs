//! Tapped items as the channel's thread keeps them: end to end, in memory that is used again. That
//! thread so neither allocates for a chunk nor faults on new pages. The reader makes the chunks.

use super::Chunk;
use crate::Format;
use crate::program::TapScale;

/// The bytes of memory that a tap may keep for later items, however few have come of late.
const KEPT: usize = 1 << 20;

/// How many of the latest scales are searched, before one is added again.
const RECENT: usize = 32;

/// A [`Chunk`] whose scale and bytes lie elsewhere.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub(super) index: u64,
    pub(super) position: u64,
    pub(super) idle: u32,
    pub(super) format: Format,
    pub(super) width: u32,
    /// Its place among the scales, and among the bytes.
    pub(super) scale: u32,
    pub(super) start: usize,
    pub(super) length: usize,
}

impl Piece {
    pub(super) fn items(&self) -> u64 {
        (self.length / self.format.size()) as u64
    }

    pub(super) fn scale<'a>(&self, scales: &'a [TapScale]) -> &'a TapScale {
        &scales[self.scale as usize]
    }

    fn bytes<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        &bytes[self.start..][..self.length]
    }

    fn is_continued_by(&self, next: &Self) -> bool {
        let kind = |piece: &Self| (piece.position, piece.idle, piece.width, piece.scale);
        kind(self) == kind(next) && self.index + self.items() == next.index
    }
}

#[derive(Default)]
pub(super) struct Packed {
    pieces: Vec<Piece>,
    scales: Vec<TapScale>,
    bytes: Vec<u8>,
}

impl Packed {
    pub(super) fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    /// Copies in a piece of these `scales` and `bytes`. True if that began another chunk.
    #[inline]
    pub(super) fn push(&mut self, piece: Piece, scales: &[TapScale], bytes: &[u8]) -> bool {
        let (scale, count) = (piece.scale(scales), self.scales.len());
        let known = (0..count)
            .rev()
            .take(RECENT)
            .find(|at| self.scales[*at] == *scale);
        if known.is_none() {
            self.scales.push(scale.clone());
        }
        let own = Piece {
            scale: known.unwrap_or(count) as u32,
            start: self.bytes.len(),
            ..piece
        };
        let last = self
            .pieces
            .last_mut()
            .filter(|last| last.is_continued_by(&own));
        let is_new = last.map(|last| last.length += own.length).is_none();
        if is_new {
            self.pieces.push(own);
        }
        self.bytes.extend_from_slice(piece.bytes(bytes));
        is_new
    }

    /// Takes everything out.
    pub(super) fn unpack(&mut self) -> Vec<Chunk> {
        let chunk = |piece: Piece| {
            let scale = piece.scale(&self.scales);
            Chunk {
                bytes: piece.bytes(&self.bytes).into(),
                format: piece.format,
                width: piece.width as usize,
                unit: scale.unit,
                scale: scale.input,
                index: piece.index,
                position: piece.position,
                state: scale.state.as_ref().map(|(_, name)| name.clone()),
            }
        };
        let chunks = self.pieces.iter().copied().map(chunk).collect();
        recycle(&mut self.pieces);
        recycle(&mut self.scales);
        recycle(&mut self.bytes);
        chunks
    }
}

/// Empties `items`. The memory that a backlog took is given back once the reader keeps up again.
fn recycle<T>(items: &mut Vec<T>) {
    let kept = items.len().saturating_mul(4).max(KEPT / size_of::<T>());
    items.clear();
    items.shrink_to(kept);
}
