//! Blocks that choose which stream goes where.

use super::{discard_until, further, in_common, paired, pass};
use crate::math::signature::Signature;
use crate::step::{MANY, message_inputs, obey, truth, whole};
use crate::{Block, Context, Ending, Error, Handle, Input, Io, Item, Output, Result, Status};

/// As [`pass`], with the items' tags.
fn forward(input: &mut Input<'_>, output: &mut Output<'_>, most: usize) -> usize {
    let (first, next) = (input.position(), output.position());
    let earlier = input.consumed_tags().len();
    let bytes = pass(input, output, most);
    for tag in &input.consumed_tags()[earlier..] {
        output.add_tag(tag.at(tag.offset - first + next));
    }
    bytes
}

/// Streams that pass, or are discarded.
pub struct Valve {
    signature: Signature,
    enabled: bool,
    /// The items discarded in this run.
    dropped: u64,
}

/// Passes any number of streams while it is enabled. The message input `en` switches it.
pub fn copy(item_size: usize) -> Result<Handle<Valve>> {
    Ok(Handle::new(Valve {
        signature: Signature::bytes("copy", item_size)?,
        enabled: true,
        dropped: 0,
    }))
}

impl Valve {
    /// Passes the streams, or discards them.
    pub fn set_enabled(&mut self, enabled: bool) {
        self.enabled = enabled;
    }

    /// Whether the streams pass.
    pub fn enabled(&self) -> bool {
        self.enabled
    }
}

impl Block for Valve {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        (further(self.signature.input), further(self.signature.input))
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        message_inputs(&["en"])
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        self.enabled.then(|| offset - self.dropped)
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        self.dropped = 0;
        paired(context).map(drop)
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        obey(io, &mut |_, on| truth(on).map(|on| self.enabled = on));
        let (waiting, room) = in_common(io);
        if self.enabled {
            for (input, output) in io.inputs.iter_mut().zip(&mut io.outputs) {
                pass(input, output, waiting.min(room));
            }
        } else {
            (io.inputs.iter_mut()).for_each(|input| input.consume::<u8>(waiting));
            self.dropped += (waiting / self.signature.input.size()) as u64;
        }
        Ok(Status::done_if(io.inputs.iter().any(Input::is_spent)))
    }
}

/// One of several inputs, to one of several outputs.
pub struct Selector {
    signature: Signature,
    enabled: bool,
    chosen: (usize, usize),
    /// The ports on each side: in a run, those that are connected.
    ports: (usize, usize),
    /// The items of each input that are past in this run, though some may be still to come.
    passed: u64,
}

/// Passes one input to one output, and discards the other inputs at the same pace, without
/// waiting for them. The message inputs `en`, `iindex` and `oindex` switch it.
pub fn selector(item_size: usize, input: usize, output: usize) -> Result<Handle<Selector>> {
    let mut block = Selector {
        signature: Signature::bytes("selector", item_size)?,
        enabled: true,
        chosen: (0, 0),
        ports: (MANY, MANY),
        passed: 0,
    };
    block.choose(input, output)?;
    Ok(Handle::new(block))
}

impl Selector {
    /// Changes the input that passes, and the output that gets it.
    pub fn choose(&mut self, input: usize, output: usize) -> Result<()> {
        self.chosen = (
            (self.signature).within("input_index", input, 0..=self.ports.0 - 1)?,
            (self.signature).within("output_index", output, 0..=self.ports.1 - 1)?,
        );
        Ok(())
    }

    /// That input and that output.
    pub fn chosen(&self) -> (usize, usize) {
        self.chosen
    }

    /// While it is not enabled, it discards every input.
    pub fn set_enabled(&mut self, enabled: bool) {
        self.enabled = enabled;
    }

    /// Whether anything passes.
    pub fn enabled(&self) -> bool {
        self.enabled
    }
}

impl Block for Selector {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        (further(self.signature.input), further(self.signature.input))
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        message_inputs(&["en", "iindex", "oindex"])
    }

    fn carry_tag(&mut self, _: u64) -> Option<u64> {
        None
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        let ((input, output), (inputs, outputs)) = (self.chosen, context.connected());
        if input >= inputs || output >= outputs {
            return Err(Error::Invalid(format!(
                "it is to pass input {input} to output {output}, but has {inputs} inputs and \
                 {outputs} outputs connected. They count from 0."
            )));
        }
        (self.ports, self.passed) = ((inputs, outputs), 0);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        obey(io, &mut |port, message| match port {
            0 => truth(message).map(|on| self.enabled = on),
            1 => self.choose(whole(message)?, self.chosen.1),
            _ => self.choose(self.chosen.0, whole(message)?),
        });
        let ((from, to), size) = (self.chosen, self.signature.input.size());
        let input = &mut io.inputs[from];
        discard_until(input, self.passed, size);
        if self.enabled {
            forward(input, &mut io.outputs[to], usize::MAX);
        } else {
            discard_until(input, u64::MAX, size);
        }
        self.passed = self.passed.max(input.position());
        (io.inputs.iter_mut()).for_each(|input| discard_until(input, self.passed, size));
        Ok(Status::done_if(io.inputs[from].is_spent()))
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        self.ports = (MANY, MANY);
        Ok(None)
    }
}

/// Ports that take turns.
pub struct Turns {
    signature: Signature,
    /// Whether the inputs take turns, or else the outputs.
    joins: bool,
    lengths: Vec<usize>,
    /// Whose turn it is, and the items that it has had.
    port: usize,
    done: usize,
}

/// Takes `lengths[n]` items from input n, in turn. It ends when it waits for an input that has.
pub fn stream_mux(item_size: usize, lengths: &[usize]) -> Result<Handle<Turns>> {
    Turns::make(Signature::bytes("stream_mux", item_size)?, true, lengths)
}

/// Gives `lengths[n]` items to output n, in turn.
pub fn stream_demux(item_size: usize, lengths: &[usize]) -> Result<Handle<Turns>> {
    Turns::make(Signature::bytes("stream_demux", item_size)?, false, lengths)
}

impl Turns {
    fn make(signature: Signature, joins: bool, lengths: &[usize]) -> Result<Handle<Self>> {
        signature.within("the number of lengths", lengths.len(), 1..=MANY)?;
        let good = lengths.iter().any(|length| *length > 0);
        Ok(Handle::new(Self {
            signature,
            joins,
            lengths: signature
                .require("lengths", lengths, good, "at least one above 0")?
                .into(),
            port: 0,
            done: 0,
        }))
    }
}

impl Block for Turns {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        let item = self.signature.input;
        let (many, one) = (vec![item; self.lengths.len()], vec![item]);
        if self.joins { (many, one) } else { (one, many) }
    }

    fn carry_tag(&mut self, _: u64) -> Option<u64> {
        None
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.port, self.done) = (0, 0);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let size = self.signature.input.size();
        loop {
            let (from, to) = if self.joins {
                (self.port, 0)
            } else {
                (0, self.port)
            };
            let (input, length) = (&mut io.inputs[from], self.lengths[self.port]);
            let most = (length - self.done).saturating_mul(size);
            self.done += forward(input, &mut io.outputs[to], most) / size;
            if self.done < length {
                return Ok(Status::done_if(input.is_spent()));
            }
            (self.port, self.done) = ((self.port + 1) % self.lengths.len(), 0);
        }
    }
}
