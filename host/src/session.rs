//! The host's end of CHNL: commands out, replies in, and who owns each buffer meanwhile.

use std::task::Waker;

use sidecore_ipc::Words;
use sidecore_ipc::descriptor::{Descriptor, Kind};
use sidecore_ipc::ring::Ring;

use crate::pool::Buffer;
use crate::proc::{Link, Slot};
use crate::{Error, Processor};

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

    /// Hands the first `length` bytes of `buffer` to the firmware. If the ring is broken, the next
    /// [`Session::reclaim`] says so.
    pub(crate) fn issue(&mut self, kind: Kind, flags: u16, buffer: Option<Buffer>, length: usize) {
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
        if pushed == Some(Ok(true)) {
            self.note_what_is_owed();
            shared.firmware.notify();
        } else {
            self.nonsense("its command ring's tail is impossible");
        }
    }

    /// Copies `bytes` into a new buffer, and hands that over.
    pub(crate) fn issue_bytes(
        &mut self,
        kind: Kind,
        flags: u16,
        bytes: &[u8],
    ) -> Result<(), Error> {
        let mut buffer = self.link().pool.allocate(bytes.len())?;
        buffer.fill(bytes);
        self.issue(kind, flags, Some(buffer), bytes.len());
        Ok(())
    }

    /// Hands over a new buffer of `size` bytes, for the firmware to fill.
    pub(crate) fn issue_room(&mut self, kind: Kind, size: usize) -> Result<(), Error> {
        let buffer = self.link().pool.allocate(size)?;
        self.issue(kind, 0, Some(buffer), size);
        Ok(())
    }

    /// Whether any command but a `Space` or a `Tap` awaits its reply.
    pub(crate) fn is_busy(&self) -> bool {
        self.outstanding.len() > self.pending(Kind::Space) + self.pending(Kind::Tap)
    }

    fn taken(&self) -> u32 {
        self.slot.as_ref().map_or(0, |slot| slot.replies.count())
    }

    /// Lets the watcher know whether silence from the firmware is a fault.
    fn note_what_is_owed(&self) {
        let next = self
            .outstanding
            .iter()
            .find(|(kind, ..)| !matches!(kind, Kind::Space | Kind::Tap));
        let owed = next
            .is_some_and(|(kind, ..)| *kind != Kind::Data || self.pending(Kind::Space) > 0)
            || self.pending(Kind::Close) > 0;
        self.link().expect(self.index, owed.then(|| self.taken()));
    }

    /// The next reply, if there is one.
    pub(crate) fn reclaim(&mut self) -> Result<Option<Reply>, Error> {
        let link = &self.processor.0.link;
        link.check()?;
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
        self.note_what_is_owed();
        Ok(Some(Reply {
            kind,
            descriptor: reply,
            buffer,
        }))
    }

    /// Blocks until there is a reply. A firmware that owes one and stays silent is failed.
    pub(crate) fn wait(&self) -> Result<(), Error> {
        let (link, head) = (self.link(), Ring::replies(self.index).head);
        link.wait(None, || link.pool.region.load(head) != self.taken())
            .map(drop)
    }

    /// The next reply, once it has come.
    pub(crate) fn next(&mut self) -> Result<Reply, Error> {
        loop {
            match self.reclaim()? {
                Some(reply) => return Ok(reply),
                None => self.wait()?,
            }
        }
    }

    pub(crate) fn nonsense(&self, what: impl std::fmt::Display) -> Error {
        self.link().fail(format!("wrote nonsense: {what}"))
    }

    fn close(&mut self) -> Result<(), Error> {
        self.link().check()?;
        self.issue(Kind::Close, 0, None, 0);
        while self.next()?.kind != Kind::Close {}
        match self.outstanding.len() {
            0 => Ok(()),
            left => Err(self.nonsense(format!(
                "it closed a channel with {left} commands unanswered"
            ))),
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.set_waker(None);
        match (self.close(), self.slot.take()) {
            (Ok(()), Some(slot)) => self.processor.return_slot(slot),
            // The firmware may still write to these, so nobody else may have them.
            _ => self
                .processor
                .quarantine(self.outstanding.drain(..).filter_map(|(.., buffer)| buffer)),
        }
    }
}
