//! Blocks that start, cut, regroup and end a stream without looking inside it.

mod rates;
mod switches;
mod timing;
mod weave;

pub use rates::{Keep, Repeat, keep_m_in_n, keep_one_in_n, repeat};
pub use switches::*;
pub use timing::*;
pub use weave::*;

use crate::step::{LONGEST_STEP, MANY};
use crate::{Block, Context, Error, Handle, Input, Io, Item, Output, Result, Role, Status, Tag};

/// Copies up to `most` bytes, in whole items if `most` allows, and gives how many.
fn pass(input: &mut Input<'_>, output: &mut Output<'_>, most: usize) -> usize {
    let (waiting, room) = (input.slice::<u8>(), output.slice::<u8>());
    let bytes = waiting.len().min(room.len()).min(most);
    room[..bytes].copy_from_slice(&waiting[..bytes]);
    input.consume::<u8>(bytes);
    output.produce::<u8>(bytes);
    bytes
}

/// Discards the waiting items, of `size` bytes, whose offsets are below `end`.
fn discard_until(input: &mut Input<'_>, end: u64, size: usize) {
    let waiting = (input.slice::<u8>().len() / size) as u64;
    let items = end.saturating_sub(input.position()).min(waiting);
    input.consume::<u8>(items as usize * size);
}

/// The bytes that wait at every input, and those that every output has room for.
fn in_common(io: &mut Io<'_>) -> (usize, usize) {
    let waiting = io.inputs.iter().map(|port| port.slice::<u8>().len()).min();
    let room = io
        .outputs
        .iter_mut()
        .map(|port| port.slice::<u8>().len())
        .min();
    (waiting.unwrap_or(0), room.unwrap_or(0))
}

/// The optional ports of a side that takes any number.
fn further(item: Item) -> Vec<Item> {
    vec![item; MANY - 1]
}

/// The number of streams through a block that has an output for each input.
fn paired(context: &Context) -> Result<usize> {
    match context.connected() {
        (inputs, outputs) if inputs == outputs => Ok(inputs),
        (inputs, outputs) => Err(Error::Invalid(format!(
            "it has {inputs} inputs and {outputs} outputs connected. Connect as many of each."
        ))),
    }
}

/// Endless zeros.
pub struct NullSource(Item);

/// Emits zeros, in items of `item_size` bytes, for ever, on any number of outputs.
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

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], further(self.0))
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        for output in &mut io.outputs {
            let room = output.slice::<u8>();
            room.fill(0);
            let length = room.len();
            output.produce::<u8>(length);
        }
        Ok(Status::Open)
    }
}

/// Discards its input.
pub struct NullSink(Item);

/// Discards items of `item_size` bytes, from any number of inputs.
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

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        (further(self.0), vec![])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        for input in &mut io.inputs {
            input.consume::<u8>(input.slice::<u8>().len());
        }
        Ok(Status::done_if(io.inputs.iter().all(Input::is_spent)))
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
        let size = self.item.size() as u64;
        let most = self.length.saturating_sub(self.passed).saturating_mul(size);
        let most = most.try_into().unwrap_or(usize::MAX);
        self.passed += pass(&mut io.inputs[0], &mut io.outputs[0], most) as u64 / size;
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
    /// A vector too long to wait at a port, while it is gathered and then emitted.
    staged: Vec<u8>,
    emitted: usize,
}

/// Makes vectors of `length` items of `item_size` bytes. A last partial vector is dropped.
pub fn stream_to_vector(item_size: usize, length: usize) -> Result<Handle<Regroup>> {
    let name = "stream_to_vector";
    let (input, output) = item_and_vector(item_size, length).map_err(Error::of(name))?;
    Ok(Regroup::make(name, input, output))
}

/// Takes vectors of `length` items of `item_size` bytes apart.
pub fn vector_to_stream(item_size: usize, length: usize) -> Result<Handle<Regroup>> {
    let name = "vector_to_stream";
    let (output, input) = item_and_vector(item_size, length).map_err(Error::of(name))?;
    Ok(Regroup::make(name, input, output))
}

fn item_and_vector(item_size: usize, length: usize) -> Result<(Item, Item)> {
    let item = Item::bytes(item_size)?;
    Ok((item, item.vector(length)?))
}

impl Regroup {
    fn make(name: &'static str, input: Item, output: Item) -> Handle<Self> {
        Handle::new(Self {
            name,
            input,
            output,
            staged: Vec::new(),
            emitted: 0,
        })
    }

    fn stage(&mut self, io: &mut Io<'_>, vector: usize) -> Status {
        let (input, room) = (io.inputs[0].slice::<u8>(), io.outputs[0].slice::<u8>());
        let taken = input.len().min(vector - self.staged.len());
        self.staged.extend_from_slice(&input[..taken]);
        io.inputs[0].consume::<u8>(taken);
        if self.staged.len() == vector {
            let bytes = room.len().min(vector - self.emitted);
            room[..bytes].copy_from_slice(&self.staged[self.emitted..][..bytes]);
            io.outputs[0].produce::<u8>(bytes);
            self.emitted += bytes;
            if self.emitted == vector {
                self.emitted = 0;
                self.staged.clear();
            }
        }
        Status::done_if(io.inputs[0].is_spent() && self.staged.len() < vector)
    }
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

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.staged, self.emitted) = (Vec::new(), 0);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        // The vectors' side is whole already, and the other has to be cut to match.
        let vector = self.input.size().max(self.output.size());
        if vector > LONGEST_STEP {
            return Ok(self.stage(io, vector));
        }
        let (input, room) = (io.inputs[0].slice::<u8>(), io.outputs[0].slice::<u8>());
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
