//! From the bytes that the firmware's taps send to chunks.

use std::collections::BTreeMap;

use sidecore_ipc::live::Record;
use zerocopy::FromBytes;

use super::packed::Piece;
use crate::Format;
use crate::program::TapScale;

/// Bytes of one input's records that are put in order together, at most.
const MOST_BYTES: usize = 8 << 20;

/// The items that each tap has sent.
pub(crate) type Counts = BTreeMap<u32, u64>;

#[derive(Default)]
pub(crate) struct Records {
    /// Those of the running program start at `current`. Pieces may still refer to the others.
    scales: Vec<TapScale>,
    current: usize,
    pub(crate) counts: Counts,
    /// What has come, and how much of it has been read.
    pub(crate) bytes: Vec<u8>,
    used: usize,
    /// Their indices count as `counts` does.
    pieces: Vec<Piece>,
}

impl Records {
    /// Later records are those of a program with these `scales`.
    pub(crate) fn set_scales(&mut self, scales: Vec<TapScale>) {
        if self.pieces.is_empty() {
            self.scales.clear();
        }
        self.current = self.scales.len();
        self.scales.extend(scales);
    }

    /// Reads the whole records, if an input `has_ended` or there are many. False if they are wrong.
    #[must_use]
    pub(crate) fn read(&mut self, has_ended: bool) -> bool {
        let mut rest = &self.bytes[self.used..];
        if rest.is_empty() || !has_ended && rest.len() < MOST_BYTES {
            return true;
        }
        let first = self.pieces.len();
        while let Ok((record, after)) = Record::read_from_prefix(rest)
            && let Some((bytes, after)) = after.split_at_checked(record.bytes as usize)
        {
            let is_whole = |format: &Format| {
                let firing = (record.width as usize).saturating_mul(format.size());
                firing > 0 && bytes.len().is_multiple_of(firing)
            };
            let Some(format) = Format::from_code(record.format).filter(is_whole) else {
                self.pieces.truncate(first);
                return false;
            };
            rest = after;
            let is_it = |scale: &TapScale| {
                let is_here = |(state, _): &(u32, _)| *state == record.visit.state;
                scale.tap == record.tap && scale.state.as_ref().is_none_or(is_here)
            };
            if let Some(scale) = self.scales[self.current..].iter().position(is_it) {
                self.pieces.push(Piece {
                    index: 0,
                    position: record.visit.position,
                    idle: record.visit.idle,
                    format,
                    width: record.width,
                    scale: (self.current + scale) as u32,
                    start: self.bytes.len() - rest.len() - bytes.len(),
                    length: bytes.len(),
                });
            }
        }
        // The states of one tap may have atoms of their own, which are emptied one after another.
        let (pieces, tap) = (&mut self.pieces[first..], |piece: &Piece| {
            piece.scale(&self.scales).tap
        });
        pieces.sort_by_key(|piece| (tap(piece), piece.position, piece.idle));
        for run in pieces.chunk_by_mut(|one, next| tap(one) == tap(next)) {
            let count = self.counts.entry(tap(&run[0])).or_default();
            for piece in run {
                piece.index = *count;
                *count += piece.items();
            }
        }
        self.used = self.bytes.len() - rest.len();
        !has_ended || rest.is_empty()
    }

    /// Gives `each` the pieces that have been read, a run of one tap's at a time, with the scales
    /// and the bytes that they refer to.
    pub(super) fn drain(&mut self, mut each: impl FnMut(u32, &mut [Piece], &[TapScale], &[u8])) {
        if self.used == 0 {
            return;
        }
        let tap = |piece: &Piece| piece.scale(&self.scales).tap;
        for run in self.pieces.chunk_by_mut(|one, next| tap(one) == tap(next)) {
            each(tap(&run[0]), run, &self.scales, &self.bytes);
        }
        self.pieces.clear();
        self.bytes.drain(..std::mem::take(&mut self.used));
    }
}
