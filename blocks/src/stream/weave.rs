//! Between several streams and one, in whole rounds. A last partial round is dropped.

use super::rates::copy_item;
use crate::math::signature::Signature;
use crate::step::{LONGEST_STEP, MANY, Rate, Shape, Slices, Stepped};
use crate::{Error, Handle, Result};

type Made = Result<Handle<Stepped>>;

fn gather((): &mut (), io: &mut Slices<'_>) {
    let (piece, round) = (
        io.inputs[0].len() / io.steps,
        io.outputs[0].len() / io.steps,
    );
    for (port, input) in io.inputs.iter().enumerate() {
        let places = io.outputs[0][port * piece..].chunks_mut(round);
        (places.zip(input.chunks_exact(piece))).for_each(|(to, from)| copy_item(to, from));
    }
}

fn deal((): &mut (), io: &mut Slices<'_>) {
    let (piece, round) = (
        io.outputs[0].len() / io.steps,
        io.inputs[0].len() / io.steps,
    );
    for (port, output) in io.outputs.iter_mut().enumerate() {
        let places = io.inputs[0][port * piece..].chunks(round);
        let pieces = output.chunks_exact_mut(piece).zip(places);
        pieces.for_each(|(to, from)| copy_item(to, &from[..piece]));
    }
}

/// The signature of a block whose `argument`, `value`, is from 1 to `most`.
fn counted(
    name: &'static str,
    item_size: usize,
    (argument, value, most): (&str, usize, usize),
) -> Result<Signature> {
    let signature = Signature::bytes(name, item_size)?;
    signature
        .within(argument, value, 1..=most)
        .map(|_| signature)
}

/// Takes `blocksize` items from each of any number of inputs, in turn.
pub fn interleave(item_size: usize, blocksize: usize) -> Made {
    let signature = counted(
        "interleave",
        item_size,
        ("blocksize", blocksize, LONGEST_STEP),
    )?;
    let shape = Shape::new(signature).inputs(1..=MANY);
    shape.rate(Rate::Gathers(blocksize)).block((), gather)
}

/// Gives `blocksize` items to each of any number of outputs, in turn.
pub fn deinterleave(item_size: usize, blocksize: usize) -> Made {
    let signature = counted(
        "deinterleave",
        item_size,
        ("blocksize", blocksize, LONGEST_STEP),
    )?;
    let shape = Shape::new(signature).outputs(1..=MANY);
    shape.rate(Rate::Deals(blocksize)).block((), deal)
}

/// Takes an item from each of `streams` inputs, in turn.
pub fn streams_to_stream(item_size: usize, streams: usize) -> Made {
    let signature = counted("streams_to_stream", item_size, ("nstreams", streams, MANY))?;
    let shape = Shape::new(signature).inputs(streams..=streams);
    shape.rate(Rate::Gathers(1)).block((), gather)
}

/// Gives an item to each of `streams` outputs, in turn.
pub fn stream_to_streams(item_size: usize, streams: usize) -> Made {
    let signature = counted("stream_to_streams", item_size, ("nstreams", streams, MANY))?;
    let shape = Shape::new(signature).outputs(streams..=streams);
    shape.rate(Rate::Deals(1)).block((), deal)
}

/// Makes vectors of an item from each of `streams` inputs.
pub fn streams_to_vector(item_size: usize, streams: usize) -> Made {
    let mut signature = counted("streams_to_vector", item_size, ("nstreams", streams, MANY))?;
    signature.output = (signature.input.vector(streams)).map_err(Error::of(signature.name))?;
    (Shape::new(signature).inputs(streams..=streams)).block((), gather)
}

/// Gives each place of a vector to one of `streams` outputs.
pub fn vector_to_streams(item_size: usize, streams: usize) -> Made {
    let mut signature = counted("vector_to_streams", item_size, ("nstreams", streams, MANY))?;
    signature.input = (signature.output.vector(streams)).map_err(Error::of(signature.name))?;
    (Shape::new(signature).outputs(streams..=streams)).block((), deal)
}
