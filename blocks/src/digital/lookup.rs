//! Replacing each symbol by its entry in a table.

use num_complex::Complex32;

use super::Constellation;
use crate::math::signature::Signature;
use crate::{Block, Error, Handle, Io, Item, Result, Sample, Status};

/// The most items that a symbol can stand for.
const MAX_DIMENSION: usize = 1024;

/// A table of bytes.
pub struct Map([u8; 256]);

/// `map[x]` for each byte. One beyond the end of `map` stays as it is.
pub fn map_bb(map: &[u8]) -> Result<Handle<Map>> {
    let mut block = Map([0; 256]);
    block.set_map(map)?;
    Ok(Handle::new(block))
}

impl Map {
    const SIGNATURE: Signature = Signature::new::<u8, u8>("map_bb");

    /// Changes the table between two bytes.
    pub fn set_map(&mut self, map: &[u8]) -> Result<()> {
        Self::SIGNATURE.within("the map's length", map.len(), 0..=256)?;
        self.0 = std::array::from_fn(|byte| map.get(byte).copied().unwrap_or(byte as u8));
        Ok(())
    }

    /// What each byte becomes.
    pub fn map(&self) -> &[u8; 256] {
        &self.0
    }
}

impl Block for Map {
    fn name(&self) -> &'static str {
        Self::SIGNATURE.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        Self::SIGNATURE.ports()
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        Self::SIGNATURE.map(io, |input: &[u8], output: &mut [u8]| {
            for (result, byte) in output.iter_mut().zip(input) {
                *result = self.0[usize::from(*byte)];
            }
        })
    }
}

/// A table of samples.
pub struct ChunksToSymbols {
    signature: Signature,
    dimension: usize,
    floats: Vec<f32>,
}

/// Gives the `dimension` entries of `table` from x·`dimension` on, for each x of type `I`: `u8`,
/// `i16` or `i32`. The entries are `f32` or `Complex32`. An x beyond the table stops the run.
pub fn chunks_to_symbols<I: Sample + Into<i32>, O: crate::filter::Tap>(
    table: &[O],
    dimension: usize,
) -> Result<Handle<ChunksToSymbols>> {
    let name = match (size_of::<I>(), O::WIDTH) {
        (1, 1) => "chunks_to_symbols_bf",
        (1, _) => "chunks_to_symbols_bc",
        (2, 1) => "chunks_to_symbols_sf",
        (2, _) => "chunks_to_symbols_sc",
        (_, 1) => "chunks_to_symbols_if",
        _ => "chunks_to_symbols_ic",
    };
    ChunksToSymbols::make(
        Signature::new::<I, O>(name),
        bytemuck::cast_slice(table),
        dimension,
    )
}

/// The point of each symbol.
pub fn constellation_encoder_bc(constellation: &Constellation) -> Result<Handle<ChunksToSymbols>> {
    let signature = Signature::new::<u8, Complex32>("constellation_encoder_bc");
    ChunksToSymbols::make(signature, bytemuck::cast_slice(constellation.points()), 1)
}

impl ChunksToSymbols {
    fn make(signature: Signature, floats: &[f32], dimension: usize) -> Result<Handle<Self>> {
        let mut block = Self {
            signature,
            dimension: signature.within("D", dimension, 1..=MAX_DIMENSION)?,
            floats: Vec::new(),
        };
        block.set_symbol_table(floats)?;
        Ok(Handle::new(block))
    }

    /// Changes the table between two symbols. A complex entry is two of `floats`.
    pub fn set_symbol_table(&mut self, floats: &[f32]) -> Result<()> {
        let entries = floats.len() / self.width();
        let expected = format_args!("at least D, which is {}", self.dimension);
        (self.signature).require(
            "the table's length",
            entries,
            entries >= self.dimension,
            expected,
        )?;
        self.floats = floats.to_vec();
        Ok(())
    }

    /// Floats in an entry.
    fn width(&self) -> usize {
        self.signature.output.size() / size_of::<f32>()
    }
}

impl Block for ChunksToSymbols {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some(offset * self.dimension as u64)
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        let (size, length) = (self.signature.input.size(), self.width() * self.dimension);
        let (chunks, room) = (input.slice::<u8>(), output.slice::<f32>());
        let count = (chunks.len() / size).min(room.len() / length);
        for (chunk, slot) in chunks.chunks_exact(size).zip(room.chunks_exact_mut(length)) {
            let symbol = match *chunk {
                [a, b, c, d] => i32::from_ne_bytes([a, b, c, d]),
                [a, b] => i16::from_ne_bytes([a, b]).into(),
                _ => chunk[0].into(),
            };
            let mut entries = self.floats.chunks_exact(length);
            let entry = usize::try_from(symbol).ok().and_then(|at| entries.nth(at));
            slot.copy_from_slice(entry.ok_or_else(|| {
                Error::Run(format!(
                    "it got the symbol {symbol}, and its table has 0 to {}. Unpack the bytes \
                     first, or give a longer table.",
                    self.floats.len() / length - 1
                ))
            })?);
        }
        input.consume::<u8>(count * size);
        output.produce::<f32>(count * length);
        Ok(Status::done_if(input.is_spent()))
    }
}
