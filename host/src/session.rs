//! The host's end of CHNL: commands out, replies in, and who owns each buffer meanwhile.

use std::task::Waker;
use std::time::{Duration, Instant};

use sidecore_ipc::Words;
use sidecore_ipc::descriptor::{Descriptor, Kind};
use sidecore_ipc::ring::Ring;

use crate::pool::Buffer;
use crate::proc::{Link, Slot};
use crate::{Error, Processor};

const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

/// A reply that matches a command, and the buffer that came back with it.
pub(crate) struct Reply {
    pub(crate) kind: Kind,
    pub(crate) descriptor: Descriptor,
    pub(crate) buffer: Option<Buffer>,
}

/// One use of a channel's rings, from its first command to its `Close`.
pub(crate) struct Session {
    pub(crate) processor: Processor,
    /// `None` only while dropping.
    slot: Option<Slot>,
    index: u32,
    sequence: u32,
    /// The commands not yet answered, oldest first. Their buffers are the firmware's.
    outstanding: Vec<(Kind, Descriptor, Option<Buffer>)>,
    /// The firmware's count of replies when this end last looked.
    seen: u32,
}

impl Session {
    pub(crate) fn open(processor: &Processor) -> Result<Self, Error> {
        let slot = processor.take_slot()?;
        Ok(Self {
            processor: processor.clone(),
            index: slot.index,
            slot: Some(slot),
            sequence: 0,
            outstanding: Vec::new(),
            seen: 0,
        })
    }

    pub(crate) fn link(&self) -> &Link {
        &self.processor.0.link
    }

    pub(crate) fn set_waker(&self, waker: Option<Waker>) {
        self.link().listen(self.index, waker);
    }

    /// How many commands of `kind` await their reply.
    pub(crate) fn pending(&self, kind: Kind) -> usize {
        self.outstanding
            .iter()
            .filter(|(sent, ..)| *sent == kind)
            .count()
    }

    /// Hands the first `length` bytes of `buffer` to the firmware.
    pub(crate) fn issue(
        &mut self,
        kind: Kind,
        flags: u16,
        buffer: Option<Buffer>,
        length: usize,
    ) -> Result<(), Error> {
        let command = Descriptor {
            offset: buffer.as_ref().map_or(0, Buffer::offset),
            length: length as u32,
            sequence: self.sequence,
            kind: kind as u16,
            flags,
            ..Descriptor::default()
        };
        self.sequence = self.sequence.wrapping_add(1);
        self.outstanding.push((kind, command, buffer));
        let shared = &self.processor.0;
        let pushed = self
            .slot
            .as_mut()
            .map(|slot| slot.commands.push(&shared.link.pool.region, &command));
        if pushed != Some(Ok(true)) {
            return Err(self.nonsense("its command ring's tail is impossible"));
        }
        shared.firmware.notify();
        Ok(())
    }

    /// The next reply, if there is one.
    pub(crate) fn reclaim(&mut self) -> Result<Option<Reply>, Error> {
        let link = &self.processor.0.link;
        link.check()?;
        self.seen = link.pool.region.load(Ring::replies(self.index).head);
        let popped = self
            .slot
            .as_mut()
            .map_or(Ok(None), |slot| slot.replies.pop(&link.pool.region));
        let Some(reply) = popped.map_err(|corrupt| self.nonsense(corrupt))? else {
            return Ok(None);
        };
        // Commands of one kind are answered in order.
        let oldest = self
            .outstanding
            .iter()
            .position(|(_, sent, _)| sent.kind == reply.kind);
        let answered = oldest.filter(|index| {
            let sent = &self.outstanding[*index].1;
            (sent.sequence, sent.offset) == (reply.sequence, reply.offset)
                && reply.length <= sent.length
        });
        let index = answered.ok_or_else(|| self.nonsense("a reply matches no command"))?;
        let (kind, _, buffer) = self.outstanding.remove(index);
        Ok(Some(Reply {
            kind,
            descriptor: reply,
            buffer,
        }))
    }

    /// Blocks until a reply has come since the last [`Session::reclaim`], or until `deadline`.
    pub(crate) fn wait(&self, deadline: Option<Instant>) -> Result<bool, Error> {
        let (link, head) = (self.link(), Ring::replies(self.index).head);
        link.wait(deadline, || link.pool.region.load(head) != self.seen)
    }

    pub(crate) fn nonsense(&self, what: impl std::fmt::Display) -> Error {
        self.link().fail(format!("wrote nonsense: {what}"))
    }

    fn close(&mut self) -> Result<bool, Error> {
        self.link().check()?;
        self.issue(Kind::Close, 0, None, 0)?;
        let deadline = Instant::now() + CLOSE_TIMEOUT;
        while !self.outstanding.is_empty() {
            if self.reclaim()?.is_none() && !self.wait(Some(deadline))? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.set_waker(None);
        match (self.close(), self.slot.take()) {
            (Ok(true), Some(slot)) => self.processor.return_slot(slot),
            // The firmware may still write to these, so nobody else may have them.
            _ => self
                .processor
                .quarantine(self.outstanding.drain(..).filter_map(|(.., buffer)| buffer)),
        }
    }
}
