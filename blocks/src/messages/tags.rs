//! Blocks that pass a stream on, and change only its tags.

use crate::{Block, Context, Error, Handle, Io, Item, Pmt, Result, Status, Tag};

fn pass(io: &mut Io<'_>) -> Status {
    let (input, room) = (io.inputs[0].slice::<u8>(), io.outputs[0].slice::<u8>());
    let bytes = input.len().min(room.len());
    room[..bytes].copy_from_slice(&input[..bytes]);
    io.inputs[0].consume::<u8>(bytes);
    io.outputs[0].produce::<u8>(bytes);
    Status::done_if(io.inputs[0].is_spent())
}

/// Removes tags.
pub struct TagGate {
    /// Whether every tag passes.
    pub propagates: bool,
    /// The only key that it removes, unless this is empty.
    pub single_key: String,
    item: Item,
}

/// Passes items of `item_size` bytes, and their tags only if it `propagates`.
pub fn tag_gate(item_size: usize, propagates: bool) -> Result<Handle<TagGate>> {
    Ok(Handle::new(TagGate {
        propagates,
        single_key: String::new(),
        item: Item::bytes(item_size).map_err(Error::of("tag_gate"))?,
    }))
}

impl Block for TagGate {
    fn name(&self) -> &'static str {
        "tag_gate"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![self.item])
    }

    fn carry_tag(&mut self, _: u64) -> Option<u64> {
        None
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (status, key) = (pass(io), self.single_key.as_str());
        for tag in io.inputs[0].consumed_tags() {
            if self.propagates || !key.is_empty() && tag.key.text() != Some(key) {
                io.outputs[0].add_tag(tag.clone());
            }
        }
        Ok(status)
    }
}

/// Cuts a stream into packets.
pub struct StreamToTaggedStream {
    item: Item,
    key: Pmt,
    length: u32,
    /// Where the next packet starts.
    next: u64,
}

/// Passes vectors of `vlen` items of `item_size` bytes, and tags the first of every `length` with
/// that number, under `key`.
pub fn stream_to_tagged_stream(
    item_size: usize,
    vlen: usize,
    length: u64,
    key: &str,
) -> Result<Handle<StreamToTaggedStream>> {
    let item = Item::bytes(item_size).and_then(|item| item.vector(vlen));
    let mut block = StreamToTaggedStream {
        item: item.map_err(Error::of("stream_to_tagged_stream"))?,
        key: key.into(),
        length: 1,
        next: 0,
    };
    block.set_length(length)?;
    Ok(Handle::new(block))
}

impl StreamToTaggedStream {
    /// Changes the length, from the next packet.
    pub fn set_length(&mut self, length: u64) -> Result<()> {
        let fitting = u32::try_from(length).ok().filter(|length| *length > 0);
        self.length = fitting.ok_or_else(|| {
            Error::Invalid(format!(
                "stream_to_tagged_stream: packet_len is {length}, and must be from 1 to {}",
                u32::MAX
            ))
        })?;
        Ok(())
    }
}

impl Block for StreamToTaggedStream {
    fn name(&self) -> &'static str {
        "stream_to_tagged_stream"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![self.item])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.next = 0;
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (status, output) = (pass(io), &mut io.outputs[0]);
        while self.next < output.position() {
            let length = i64::from(self.length);
            output.add_tag(Tag::new(self.next, self.key.clone(), length));
            self.next += u64::from(self.length);
        }
        Ok(status)
    }
}
