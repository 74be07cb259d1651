//! The one block behind all those whose rates are fixed: each supplies ports, a state and a loop.

use std::ops::{Deref, DerefMut, RangeInclusive};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use crate::math::signature::Signature;
use crate::math::simd::Simd;
use crate::{Block, Context, Ending, Error, Handle, Io, Item, Pmt, Result, Status, Tag};

/// The most ports on a side that takes "any number".
pub(crate) const MANY: usize = 1024;

/// The most bytes that a block may wait for at a port, unless they are one item.
pub(crate) const LONGEST_STEP: usize = 128 << 10;

/// What a [`Stepped`] block keeps between calls.
pub trait State: Send + 'static {
    /// The names of the block's message inputs.
    const MESSAGES: &'static [&'static str] = &[];

    /// Acts on a message. An error becomes a warning.
    fn receive(&mut self, _message: &Pmt) -> Result<()> {
        Ok(())
    }

    /// Prepares for a run.
    fn restart(&mut self) {}

    /// What the user should hear when a run ends.
    fn warning(&mut self) -> Option<String> {
        None
    }
}

impl State for () {}

/// A block that takes so many items from each input for so many on each output. Its setters and
/// getters are those of its state, `S`.
pub struct Stepped<S = ()> {
    shape: Shape,
    state: S,
    kernel: fn(&mut S, &mut Slices<'_>),
}

/// How many items make a step.
#[derive(Clone, Copy)]
pub(crate) enum Rate {
    /// One from each input, for so many on each output.
    Emits(usize),
    /// So many from each input, all for the one output.
    Gathers(usize),
    /// So many for each output, all from the one input.
    Deals(usize),
}

/// A block's ports and rate.
pub(crate) struct Shape {
    signature: Signature,
    inputs: RangeInclusive<usize>,
    outputs: RangeInclusive<usize>,
    rate: Rate,
    /// The items in this run's steps, at an input and at an output.
    step: (usize, usize),
    simd: Simd,
}

impl Shape {
    /// One input and one output, item for item.
    pub(crate) fn new(signature: Signature) -> Self {
        Self {
            signature,
            inputs: 1..=1,
            outputs: 1..=1,
            rate: Rate::Emits(1),
            step: (1, 1),
            simd: Simd::detect(),
        }
    }

    pub(crate) fn inputs(self, inputs: RangeInclusive<usize>) -> Self {
        Self { inputs, ..self }
    }

    pub(crate) fn outputs(self, outputs: RangeInclusive<usize>) -> Self {
        Self { outputs, ..self }
    }

    pub(crate) fn rate(self, rate: Rate) -> Self {
        Self { rate, ..self }
    }

    pub(crate) fn block<S: State>(
        self,
        state: S,
        kernel: fn(&mut S, &mut Slices<'_>),
    ) -> Result<Handle<Stepped<S>>> {
        Ok(Handle::new(Stepped {
            shape: self,
            state,
            kernel,
        }))
    }

    fn ports(&self, count: fn(&RangeInclusive<usize>) -> usize) -> (Vec<Item>, Vec<Item>) {
        (
            vec![self.signature.input; count(&self.inputs)],
            vec![self.signature.output; count(&self.outputs)],
        )
    }

    fn start(&mut self, (inputs, outputs): (usize, usize)) -> Result<()> {
        self.step = match self.rate {
            Rate::Emits(items) => (1, items),
            Rate::Gathers(items) => (items, items.saturating_mul(inputs)),
            Rate::Deals(items) => (items.saturating_mul(outputs), items),
        };
        let (items, size) = (self.step.0.max(self.step.1), self.signature.input.size());
        if items > 1 && items.saturating_mul(size) > LONGEST_STEP {
            return Err(Error::Invalid(format!(
                "a round of {items} items of {size} bytes is more than {LONGEST_STEP} bytes. Use \
                 stream_mux or stream_demux."
            )));
        }
        Ok(())
    }

    fn work(&self, io: &mut Io<'_>, kernel: &mut dyn FnMut(&mut Slices<'_>)) -> Status {
        let taken = self.step.0 * self.signature.input.size();
        let emitted = self.step.1 * self.signature.output.size();
        let waiting = io
            .inputs
            .iter()
            .map(|port| port.slice::<u8>().len() / taken);
        let room = (io.outputs.iter_mut()).map(|port| port.slice::<u8>().len() / emitted);
        let steps = waiting.chain(room).min().unwrap_or(0);
        let (read, written) = (steps * taken, steps * emitted);
        if steps > 0 {
            kernel(&mut Slices {
                inputs: io.inputs.iter().map(|port| &port.slice()[..read]).collect(),
                outputs: (io.outputs.iter_mut())
                    .map(|port| &mut port.slice()[..written])
                    .collect(),
                steps,
                simd: self.simd,
            });
        }
        (io.inputs.iter_mut()).for_each(|port| port.consume::<u8>(read));
        (io.outputs.iter_mut()).for_each(|port| port.produce::<u8>(written));
        let mut ended = io.inputs.iter().filter(|port| port.is_last());
        Status::done_if(ended.any(|port| port.slice::<u8>().len() < taken))
    }
}

/// The same number of whole steps, at least one, on every connected port.
pub(crate) struct Slices<'a> {
    pub(crate) inputs: Vec<&'a [u8]>,
    pub(crate) outputs: Vec<&'a mut [u8]>,
    pub(crate) steps: usize,
    pub(crate) simd: Simd,
}

impl<'a> Slices<'a> {
    pub(crate) fn input<T: Pod>(&self, port: usize) -> &'a [T] {
        cast_slice(self.inputs[port])
    }

    pub(crate) fn output<T: Pod>(&mut self, port: usize) -> &mut [T] {
        cast_slice_mut(self.outputs[port])
    }

    /// Fills the first output from the first input.
    pub(crate) fn map<I: Pod, O: Pod>(&mut self, function: impl FnMut(I) -> O) {
        self.map_to(0, function);
    }

    /// Fills an output from the first input, if it is connected.
    pub(crate) fn map_to<I: Pod, O: Pod>(&mut self, port: usize, mut function: impl FnMut(I) -> O) {
        if port < self.outputs.len() {
            let (simd, input, output) = (self.simd, self.input(0), self.output(port));
            simd.run(
                #[inline(always)]
                move || {
                    for (y, &x) in output.iter_mut().zip(input) {
                        *y = function(x);
                    }
                },
            );
        }
    }

    /// Fills the first output from the first two inputs.
    pub(crate) fn zip<I: Pod, O: Pod>(&mut self, mut function: impl FnMut(I, I) -> O) {
        let (simd, first, second) = (self.simd, self.input(0), self.input(1));
        let output = self.output(0);
        simd.run(
            #[inline(always)]
            move || {
                for ((y, &a), &b) in output.iter_mut().zip(first).zip(second) {
                    *y = function(a, b);
                }
            },
        );
    }

    /// Combines all the inputs, from the left.
    pub(crate) fn fold<T: Pod>(&mut self, function: impl Fn(T, T) -> T + Copy) {
        match self.inputs[..] {
            [only] => self.outputs[0].copy_from_slice(only),
            _ => self.zip(function),
        }
        for port in 2..self.inputs.len() {
            self.update(port, function);
        }
    }

    /// Combines the first output with an input.
    pub(crate) fn update<T: Pod>(&mut self, port: usize, function: impl Fn(T, T) -> T) {
        let (simd, input, output) = (self.simd, self.input(port), self.output(0));
        simd.run(
            #[inline(always)]
            move || {
                for (y, &x) in output.iter_mut().zip(input) {
                    *y = function(*y, x);
                }
            },
        );
    }
}

/// Hands each message to `receive`, with its port. One that is refused becomes a warning.
pub(crate) fn obey(io: &mut Io<'_>, receive: &mut dyn FnMut(usize, &Pmt) -> Result<()>) {
    for (port, message) in std::mem::take(&mut io.messages) {
        if let Err(error) = receive(port, &message) {
            io.warn(format!("a message was ignored: {error}"));
        }
    }
}

/// The value in a message, which may be the second of a pair.
fn payload(message: &Pmt) -> &Pmt {
    match message {
        Pmt::Pair(pair) => &pair.1,
        value => value,
    }
}

/// The truth in a message.
pub(crate) fn truth(message: &Pmt) -> Result<bool> {
    match payload(message) {
        Pmt::Bool(truth) => Ok(*truth),
        _ => Err(Error::Invalid("it has to be true or false".into())),
    }
}

/// The count in a message or a tag.
pub(crate) fn whole(message: &Pmt) -> Result<usize> {
    let number = payload(message).number();
    let count = number.filter(|number| *number >= 0.0 && number.fract() == 0.0);
    let refusal = || Error::Invalid("it has to be a whole number that is not negative".into());
    count.map(|count| count as usize).ok_or_else(refusal)
}

/// A block's `message_ports`, when it has only inputs.
pub(crate) fn message_inputs(names: &[&str]) -> (Vec<String>, Vec<String>) {
    (names.iter().map(|name| (*name).into()).collect(), vec![])
}

impl<S> Deref for Stepped<S> {
    type Target = S;

    fn deref(&self) -> &S {
        &self.state
    }
}

impl<S> DerefMut for Stepped<S> {
    fn deref_mut(&mut self) -> &mut S {
        &mut self.state
    }
}

impl<S: State> Block for Stepped<S> {
    fn name(&self) -> &'static str {
        self.shape.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.shape.ports(|range| *range.start())
    }

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.shape.ports(|range| range.end() - range.start())
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        message_inputs(S::MESSAGES)
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some(Tag::rescale(offset, self.shape.step.1, self.shape.step.0))
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        self.state.restart();
        self.shape.start(context.connected())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        obey(io, &mut |_, message| self.state.receive(message));
        Ok((self.shape).work(io, &mut |slices| (self.kernel)(&mut self.state, slices)))
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        Ok(self.state.warning())
    }
}
