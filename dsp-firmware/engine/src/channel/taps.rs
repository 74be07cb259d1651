//! Sending off what a program's taps have kept.

use alloc::collections::VecDeque;
use core::mem::take;

use sidecore_ipc::Region;
use sidecore_ipc::descriptor::Descriptor;
use sidecore_ipc::layout::RING_SLOTS;

use super::Channel;
use crate::{Fault, Hardware, LIVE, pool};

/// The room that the host has offered for taps.
#[derive(Default)]
pub(super) struct Outbox {
    pub(super) rooms: VecDeque<Descriptor>,
    /// Bytes used of the first.
    pub(super) filled: usize,
}

impl Outbox {
    pub(super) fn offer(&mut self, hardware: &impl Hardware, room: Descriptor) {
        if !self.is_used() {
            hardware.in_slow_memory(|| self.rooms.reserve_exact(RING_SLOTS as usize));
        }
        self.rooms.push_back(room);
    }

    /// Whether the host has ever offered any. If not, taps are not looked at.
    pub(super) fn is_used(&self) -> bool {
        LIVE && self.rooms.capacity() > 0
    }

    /// Whether it has this many buffers, or needs none.
    pub(super) fn has(&self, rooms: usize) -> bool {
        !self.is_used() || self.rooms.len() >= rooms
    }
}

impl Channel {
    /// Empties the taps, and hands back each buffer that is full, or the `last`. False if the
    /// buffers ran out first.
    #[inline(never)]
    pub(super) fn empty_taps(
        &mut self,
        region: &Region,
        hardware: &impl Hardware,
        last: bool,
    ) -> Result<bool, Fault> {
        while let Some(room) = self.outbox.rooms.front() {
            let program = self.program.as_mut().ok_or(Fault::NoProgram)?;
            let (room, start, mut is_empty) = (*room, self.outbox.filled, true);
            self.outbox.filled = pool::write(region, &room, |buffer| {
                let mut filled = start;
                program.taps(&mut |tapped| {
                    if !tapped.is_empty() {
                        filled += tapped.pop(&mut buffer[filled..]);
                        is_empty &= tapped.is_empty();
                    }
                });
                hardware.clean(&buffer[start..filled]);
                filled
            })?;
            if !is_empty || last && self.outbox.filled > 0 {
                self.outbox.rooms.pop_front();
                let length = take(&mut self.outbox.filled) as u32;
                self.reply(region, Descriptor { length, ..room })?;
            }
            if is_empty {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
