//! The blocks that carry a stream, and perhaps its tags.

use std::collections::VecDeque;

use super::inbox::{Arrival, BATCH, Inbox};
use super::libzmq::Frame;
use super::outbox::Outbox;
use super::{Options, Pattern, header};
use crate::network::{Networked, Traffic, vectors};
use crate::{Block, Context, Ending, Error, Handle, Io, Item, Output, Result, Status, Tag};

/// The bytes of items in a message, while twice as many wait. It bounds a full queue's memory.
const MESSAGE: usize = 1 << 16;

/// Sends its input.
pub struct Sink {
    name: &'static str,
    item: Item,
    outbox: Outbox,
    /// The items in the message that is being sent.
    sending: usize,
}

/// Sends vectors of `vlen` items. Its run ends once they are written out, or a peer has taken none
/// of what is queued for it in 5 s.
pub fn sink(
    pattern: Pattern,
    itemsize: usize,
    vlen: usize,
    address: &str,
    options: &Options,
) -> Result<Handle<Sink>> {
    let name = ["pub_sink", "push_sink", "rep_sink"][pattern as usize];
    Ok(Handle::new(Sink {
        name,
        item: vectors(itemsize, vlen).map_err(Error::of(name))?,
        outbox: Outbox::new(pattern, address, options).map_err(Error::of(name))?,
        sending: 0,
    }))
}

impl Sink {
    /// Its address, with the port that a wildcard got.
    pub fn last_endpoint(&self) -> &str {
        &self.outbox.endpoint.address
    }
}

impl Block for Sink {
    fn name(&self) -> &'static str {
        self.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.outbox.start()
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, size) = (&mut io.inputs[0], self.item.size());
        let bytes = input.slice::<u8>();
        if input.is_spent() {
            let drained = self.outbox.drain(io.stopping);
            return Ok(if drained { Status::Done } else { Status::Again });
        } else if bytes.is_empty() {
            return Ok(Status::Open);
        }
        let pass_tags = self.outbox.endpoint.options.pass_tags;
        let sent = self.outbox.send(|most| {
            // libzmq copies a short message before writing it, so a drain cannot follow that one
            // all the way. Leave no short one for the end.
            let share = if bytes.len() < 2 * MESSAGE {
                bytes.len()
            } else {
                MESSAGE
            };
            self.sending = (share / size).max(1).min(most);
            let mut body = Vec::new();
            if pass_tags {
                let (first, tags) = (input.position(), input.tags());
                let ours = tags.partition_point(|tag| tag.offset < first + self.sending as u64);
                header::write(first, &tags[..ours], &mut body)?;
            }
            body.extend(&bytes[..self.sending * size]);
            Ok(body)
        })?;
        if sent {
            self.outbox.ledger.packet(self.sending);
            input.consume::<u8>(self.sending * size);
        }
        // A peer that asks for nothing, over and over, is as good as absent.
        if (!sent || self.sending == 0) && self.outbox.patience.has_run_out(io.stopping) {
            self.outbox.ledger.0.dropped += (bytes.len() / size) as u64;
            return Ok(Status::Done);
        }
        Ok(Status::Again)
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        Ok(self.outbox.finish())
    }

    fn may_wait(&self) -> bool {
        true
    }
}

impl Networked for Sink {
    fn stats(&self) -> Traffic {
        self.outbox.ledger.0
    }
}

/// Emits what it receives, and never ends by itself.
pub struct Source {
    name: &'static str,
    item: Item,
    inbox: Inbox,
    unread: Option<Unread>,
}

/// A frame whose items have yet to fit.
struct Unread {
    frame: Frame,
    /// Where in it the next item is, and that item's number.
    start: usize,
    number: u64,
    tags: VecDeque<Tag>,
}

/// Receives vectors of `vlen` items. Each tag stays on its item, wherever the stream was joined.
pub fn source(
    pattern: Pattern,
    itemsize: usize,
    vlen: usize,
    address: &str,
    options: &Options,
) -> Result<Handle<Source>> {
    let name = ["sub_source", "pull_source", "req_source"][pattern as usize];
    Ok(Handle::new(Source {
        name,
        item: vectors(itemsize, vlen).map_err(Error::of(name))?,
        inbox: Inbox::new(pattern, address, options).map_err(Error::of(name))?,
        unread: None,
    }))
}

impl Source {
    /// Its address, with the port that a wildcard got.
    pub fn last_endpoint(&self) -> &str {
        &self.inbox.endpoint.address
    }

    /// Emits what it can of the latest frame, and says for how many more items there is room.
    fn emit(&mut self, output: &mut Output<'_>) -> usize {
        let size = self.item.size();
        if let Some(unread) = &mut self.unread {
            let (bytes, room) = (&unread.frame.bytes()[unread.start..], output.slice::<u8>());
            let (count, left) = (bytes.len().min(room.len()), bytes.len());
            room[..count].copy_from_slice(&bytes[..count]);
            let end = unread.number + (count / size) as u64;
            while let Some(mut tag) = unread.tags.pop_front_if(|tag| tag.offset < end) {
                tag.offset = output.position() + (tag.offset - unread.number);
                output.add_tag(tag);
            }
            output.produce::<u8>(count);
            (unread.start, unread.number) = (unread.start + count, end);
            self.unread.take_if(|_| count == left);
        }
        output.slice::<u8>().len() / size
    }

    fn open(&mut self, mut frame: Frame, is_first: bool, io: &mut Io<'_>) {
        let (bytes, size) = (frame.bytes(), self.item.size());
        let (tags, items) = match is_first && self.inbox.endpoint.options.pass_tags {
            false => (Vec::new(), bytes),
            true => match header::read(bytes) {
                Ok(parts) => parts,
                Err(why) => {
                    self.inbox.skip_message();
                    return self.inbox.ledger.malformed(io, why);
                }
            },
        };
        let (length, count) = (items.len(), items.len() / size);
        if !length.is_multiple_of(size) {
            let why = format!(
                "its {length} bytes are not whole items of {size}. Both ends need the same item \
                 size, vlen, pass_tags and key."
            );
            return self.inbox.ledger.malformed(io, why);
        }
        if tags.last().is_some_and(|tag| tag.offset >= count as u64) {
            let why = "a tag is on none of its items. Only such tags are left out.";
            self.inbox.ledger.malformed(io, why);
        }
        self.inbox.ledger.packet(count);
        self.unread = Some(Unread {
            start: bytes.len() - length,
            number: 0,
            tags: tags.into(),
            frame,
        });
    }
}

impl Block for Source {
    fn name(&self) -> &'static str {
        self.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], vec![self.item])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.inbox.start()
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let start = io.outputs[0].position();
        for round in 0..BATCH {
            let room = self.emit(&mut io.outputs[0]);
            if room == 0 {
                return Ok(Status::Open);
            }
            let wait = round == 0 && io.outputs[0].position() == start;
            match self.inbox.receive(room, wait, io)? {
                Arrival::Nothing => break,
                Arrival::Skipped => {}
                Arrival::Body(frame, is_first) => self.open(frame, is_first, io),
            }
        }
        // What it has counted, it has emitted if there was room.
        self.emit(&mut io.outputs[0]);
        Ok(Status::Again)
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        Ok(self.inbox.ledger.summary(false))
    }

    fn may_wait(&self) -> bool {
        true
    }
}

impl Networked for Source {
    fn stats(&self) -> Traffic {
        self.inbox.ledger.0
    }
}
