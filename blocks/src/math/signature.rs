//! The name and ports of a block with one input and one output.

use std::fmt::{Debug, Display};
use std::ops::RangeInclusive;

use bytemuck::Pod;

use crate::{Error, Io, Item, Result, Sample, Status};

#[derive(Clone, Copy)]
pub(crate) struct Signature {
    pub(crate) name: &'static str,
    pub(crate) input: Item,
    pub(crate) output: Item,
}

impl Signature {
    pub(crate) const fn new<I: Sample, O: Sample>(name: &'static str) -> Self {
        Self {
            name,
            input: I::ITEM,
            output: O::ITEM,
        }
    }

    /// For a block that does not look inside its items of `size` bytes.
    pub(crate) fn bytes(name: &'static str, size: usize) -> Result<Self> {
        let item = Item::bytes(size).map_err(Error::of(name))?;
        Ok(Self {
            name,
            input: item,
            output: item,
        })
    }

    /// The same, with vectors of `vlen` on both ports.
    pub(crate) fn vectors(self, vlen: usize) -> Result<Self> {
        let vector = |item: Item| item.vector(vlen).map_err(Error::of(self.name));
        Ok(Self {
            input: vector(self.input)?,
            output: vector(self.output)?,
            ..self
        })
    }

    pub(crate) fn ports(self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.input], vec![self.output])
    }

    /// Floats in an input item.
    pub(crate) fn width(self) -> usize {
        self.input.size() / size_of::<f32>()
    }

    /// `value` if it is `good`, or else an error that says what is `expected` of `argument`.
    pub(crate) fn require<V: Debug>(
        self,
        argument: &str,
        value: V,
        good: bool,
        expected: impl Display,
    ) -> Result<V> {
        if good {
            return Ok(value);
        }
        Err(Error::Invalid(format!(
            "{}: {argument} is {value:?}. Use {expected}.",
            self.name
        )))
    }

    /// `value`, if it is in `range`.
    pub(crate) fn within<V: Copy + Debug + Display + PartialOrd>(
        self,
        argument: &str,
        value: V,
        range: RangeInclusive<V>,
    ) -> Result<V> {
        let expected = format_args!("{} to {}", range.start(), range.end());
        self.require(argument, value, range.contains(&value), expected)
    }

    /// `value`, if it is finite as a sample would be.
    pub(crate) fn finite(self, argument: &str, value: f64) -> Result<f64> {
        let good = (value as f32).is_finite();
        self.require(argument, value, good, "a finite 32-bit float")
    }

    /// `value`, if it is finite and above zero.
    pub(crate) fn positive(self, argument: &str, value: f64) -> Result<f64> {
        let good = value > 0.0 && value.is_finite();
        self.require(argument, value, good, "a finite number above 0")
    }

    /// The `work` of a block that gives an item for an item: `convert` gets as many of each.
    pub(crate) fn map<I: Pod, O: Pod>(
        self,
        io: &mut Io<'_>,
        convert: impl FnOnce(&[I], &mut [O]),
    ) -> Result<Status> {
        let (input, room) = (io.inputs[0].slice::<I>(), io.outputs[0].slice::<O>());
        let per_input = self.input.size() / size_of::<I>();
        let per_output = self.output.size() / size_of::<O>();
        let items = (input.len() / per_input).min(room.len() / per_output);
        convert(&input[..items * per_input], &mut room[..items * per_output]);
        io.inputs[0].consume::<I>(items * per_input);
        io.outputs[0].produce::<O>(items * per_output);
        Ok(Status::done_if(io.inputs[0].is_spent()))
    }
}
