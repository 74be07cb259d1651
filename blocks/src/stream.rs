//! Blocks that start, cut, regroup and end a stream without looking inside it.

use crate::{Block, Error, Handle, Io, Item, Result, Role, Status, Tag};

/// Endless zeros.
pub struct NullSource(Item);

/// Emits zeros, in items of `item_size` bytes, for ever.
pub fn null_source(item_size: usize) -> Result<Handle<NullSource>> {
    Ok(Handle::new(NullSource(
        Item::bytes(item_size).map_err(Error::of("null_source"))?,
    )))
}

impl Block for NullSource {
    fn name(&self) -> &'static str {
        "null_source"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], vec![self.0])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let room = io.outputs[0].slice::<u8>();
        room.fill(0);
        let length = room.len();
        io.outputs[0].produce::<u8>(length);
        Ok(Status::Open)
    }
}

/// Discards its input.
pub struct NullSink(Item);

/// Discards items of `item_size` bytes.
pub fn null_sink(item_size: usize) -> Result<Handle<NullSink>> {
    Ok(Handle::new(NullSink(
        Item::bytes(item_size).map_err(Error::of("null_sink"))?,
    )))
}

impl Block for NullSink {
    fn name(&self) -> &'static str {
        "null_sink"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.0], vec![])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let input = &mut io.inputs[0];
        input.consume::<u8>(input.slice::<u8>().len());
        Ok(Status::done_if(input.is_spent()))
    }
}

/// The start of a stream.
pub struct Head {
    item: Item,
    length: u64,
    passed: u64,
}

/// Passes the first `length` items of `item_size` bytes, and then ends.
pub fn head(item_size: usize, length: u64) -> Result<Handle<Head>> {
    let item = Item::bytes(item_size).map_err(Error::of("head"))?;
    Ok(Handle::new(Head {
        item,
        length,
        passed: 0,
    }))
}

impl Head {
    /// Starts counting again.
    pub fn reset(&mut self) {
        self.passed = 0;
    }

    /// Changes how many items pass in all.
    pub fn set_length(&mut self, length: u64) {
        self.length = length;
    }
}

impl Block for Head {
    fn name(&self) -> &'static str {
        "head"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![self.item])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, room) = (io.inputs[0].slice::<u8>(), io.outputs[0].slice::<u8>());
        let possible = input.len().min(room.len()) / self.item.size();
        let items = self.length.saturating_sub(self.passed).min(possible as u64);
        let bytes = items as usize * self.item.size();
        room[..bytes].copy_from_slice(&input[..bytes]);
        io.inputs[0].consume::<u8>(bytes);
        io.outputs[0].produce::<u8>(bytes);
        self.passed += items;
        Ok(Status::done_if(
            self.passed >= self.length || io.inputs[0].is_spent(),
        ))
    }

    fn seek(&mut self, position: u64) -> Option<u64> {
        Some(std::mem::replace(&mut self.passed, position))
    }
}

/// The same bytes, in items of another size.
pub struct Regroup {
    name: &'static str,
    input: Item,
    output: Item,
}

/// Makes vectors of `length` items of `item_size` bytes. A last partial vector is dropped.
pub fn stream_to_vector(item_size: usize, length: usize) -> Result<Handle<Regroup>> {
    let name = "stream_to_vector";
    let (input, output) = item_and_vector(item_size, length).map_err(Error::of(name))?;
    Ok(Handle::new(Regroup {
        name,
        input,
        output,
    }))
}

/// Takes vectors of `length` items of `item_size` bytes apart.
pub fn vector_to_stream(item_size: usize, length: usize) -> Result<Handle<Regroup>> {
    let name = "vector_to_stream";
    let (output, input) = item_and_vector(item_size, length).map_err(Error::of(name))?;
    Ok(Handle::new(Regroup {
        name,
        input,
        output,
    }))
}

fn item_and_vector(item_size: usize, length: usize) -> Result<(Item, Item)> {
    let item = Item::bytes(item_size)?;
    Ok((item, item.vector(length)?))
}

impl Block for Regroup {
    fn name(&self) -> &'static str {
        self.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.input], vec![self.output])
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some(Tag::rescale(offset, self.input.size(), self.output.size()))
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, room) = (io.inputs[0].slice::<u8>(), io.outputs[0].slice::<u8>());
        // The vectors' side is whole already, and the other has to be cut to match.
        let (taken, emitted) = (self.input.size(), self.output.size());
        let vector = taken.max(emitted);
        let bytes = input.len().min(room.len()) / vector * vector;
        room[..bytes].copy_from_slice(&input[..bytes]);
        io.inputs[0].consume::<u8>(bytes);
        io.outputs[0].produce::<u8>(bytes);
        Ok(Status::done_if(
            io.inputs[0].is_last() && input.len() - bytes < vector,
        ))
    }

    fn role(&self) -> Role {
        Role::Regroups
    }
}
