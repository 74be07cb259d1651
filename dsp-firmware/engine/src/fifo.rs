//! The queue on a wire.

use alloc::vec::Vec;

use sidecore_ipc::program::Format;
use sidecore_kernels::shift::rescale;
use sidecore_kernels::{OutOfMemory, filled};
use zerocopy::{FromBytes, IntoBytes};

/// A byte queue whose contents, and whose room, are each one slice: a firing never straddles a
/// wrap. Making room moves what is left to the front, which is less than one firing when the
/// reader keeps up.
#[derive(Default)]
pub(crate) struct Fifo {
    pub(crate) format: Option<Format>,
    pub(crate) exponent: i16,
    /// Words, so that every format is aligned.
    storage: Vec<u32>,
    start: usize,
    end: usize,
}

impl Fifo {
    pub(crate) fn new(format: Format, exponent: i16, bytes: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            format: Some(format),
            exponent,
            storage: filled(0, bytes.div_ceil(4))?,
            start: 0,
            end: 0,
        })
    }

    pub(crate) fn contents(&self) -> &[u8] {
        &self.storage.as_bytes()[self.start..self.end]
    }

    pub(crate) fn capacity(&self) -> usize {
        self.storage.as_bytes().len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.start == self.end
    }

    pub(crate) fn consume(&mut self, bytes: usize) {
        self.start += bytes;
    }

    pub(crate) fn clear(&mut self) {
        (self.start, self.end) = (0, 0);
    }

    /// The bytes that [`Fifo::room`] will move.
    pub(crate) fn displaced(&self) -> usize {
        usize::from(self.start > 0) * (self.end - self.start)
    }

    pub(crate) fn room(&mut self) -> &mut [u8] {
        let storage = self.storage.as_mut_bytes();
        if self.start > 0 {
            storage.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        &mut storage[self.end..]
    }

    pub(crate) fn produce(&mut self, bytes: usize) {
        self.end += bytes;
    }

    /// Adds `bytes`, for which there is room, for the caller to fill.
    pub(crate) fn append(&mut self, bytes: usize) -> &mut [u8] {
        self.room();
        self.end += bytes;
        self.last(bytes)
    }

    /// Appends as much of `bytes` as fits, and returns how much that was.
    pub(crate) fn push(&mut self, bytes: &[u8]) -> usize {
        let moved = copy_prefix(bytes, self.room());
        self.produce(moved);
        moved
    }

    /// Multiplies the contents by 2^`bits`.
    pub(crate) fn rescale(&mut self, bits: i32) {
        self.rescale_last(self.end - self.start, bits);
    }

    /// The same for the newest `bytes`.
    pub(crate) fn rescale_last(&mut self, bytes: usize, bits: i32) {
        if let Some(format) = self.format {
            rescale_items(self.last(bytes), format, bits);
        }
    }

    /// The newest `bytes` of the contents.
    pub(crate) fn last(&mut self, bytes: usize) -> &mut [u8] {
        &mut self.storage.as_mut_bytes()[self.end - bytes..self.end]
    }

    /// Moves as much as fits into `bytes`, and returns how much that was.
    pub(crate) fn pop(&mut self, bytes: &mut [u8]) -> usize {
        let moved = copy_prefix(self.contents(), bytes);
        self.consume(moved);
        moved
    }
}

/// Multiplies `items` by 2^`bits`. Bytes have no scale, and vectors wait on no wire between two
/// inputs.
pub(crate) fn rescale_items(items: &mut [u8], format: Format, bits: i32) {
    match format {
        Format::Real16 | Format::Complex16 => {
            rescale(<[i16]>::mut_from_bytes(items).unwrap_or_default(), bits);
        }
        Format::Real32 | Format::Complex32 => {
            rescale(<[i32]>::mut_from_bytes(items).unwrap_or_default(), bits);
        }
        _ => {}
    }
}

fn copy_prefix(from: &[u8], to: &mut [u8]) -> usize {
    let length = from.len().min(to.len());
    to[..length].copy_from_slice(&from[..length]);
    length
}
