//! The parts of a checkpoint: each a `u32` length and that many bytes, padded to a multiple of four.

use sidecore_ipc::program::Refusal;
use zerocopy::FromBytes;

const LENGTH: usize = size_of::<u32>();

/// The room that a part of `bytes` takes.
pub(crate) fn stored_size(bytes: usize) -> usize {
    LENGTH + bytes.next_multiple_of(4)
}

/// The parts of a checkpoint, up to the first that is cut short.
#[derive(Clone)]
pub(crate) struct Parts<'a>(pub(crate) &'a [u8]);

impl<'a> Iterator for Parts<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let (length, rest) = u32::read_from_prefix(self.0).ok()?;
        let part = rest.get(..length as usize)?;
        self.0 = rest.get(part.len().next_multiple_of(4)..)?;
        Some(part)
    }
}

/// Puts parts one after another.
pub(crate) struct Writer<'a> {
    room: &'a mut [u8],
    used: usize,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(room: &'a mut [u8]) -> Self {
        Self { room, used: 0 }
    }

    pub(crate) fn length(&self) -> usize {
        self.used
    }

    pub(crate) fn put(&mut self, part: &[u8]) -> Result<(), Refusal> {
        self.fill(|room| {
            let room = room.get_mut(..part.len()).ok_or(Refusal::Memory)?;
            room.copy_from_slice(part);
            Ok(part.len())
        })
    }

    /// Adds the part that `write` puts at the start of its room, and whose length it returns.
    pub(crate) fn fill(
        &mut self,
        write: impl FnOnce(&mut [u8]) -> Result<usize, Refusal>,
    ) -> Result<(), Refusal> {
        let rest = self.room[self.used..].split_first_chunk_mut::<LENGTH>();
        let (length, room) = rest.ok_or(Refusal::Memory)?;
        let bytes = write(room)?;
        let padding = room.get_mut(bytes..bytes.next_multiple_of(4));
        padding.ok_or(Refusal::Memory)?.fill(0);
        *length = (bytes as u32).to_le_bytes();
        self.used += stored_size(bytes);
        Ok(())
    }
}
