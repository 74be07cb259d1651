//! From one type of sample to another.

mod bits;
mod parts;
mod scaled;

use num_complex::{Complex, Complex32};
pub use sidecore_host::Encoding;
use sidecore_host::{Feed, Format, Levels, Rounding, Scaling, grouped};

pub use bits::*;
pub use parts::*;
pub use scaled::*;

use crate::math::signature::Signature;
use crate::{Block, Ending, Error, Handle, Io, Item, Result, Role, Sample, Status, Tag};

fn full_scale() -> Result<Scaling> {
    Ok(Scaling::new(32_768.0, Rounding::Nearest)?)
}

/// From integers to floats. Before a DSP block it does not run: the integers cross as they are.
pub struct FromIntegers {
    name: &'static str,
    /// The type of the input, whose items are samples or single numbers.
    input: Item,
    output: Item,
    encoding: Encoding,
    /// Of the numbers once they are 16 bits wide.
    scaling: Scaling,
    swap: bool,
}

/// From 16-bit I/Q to complex floats.
pub type FromCi16 = FromIntegers;

/// Divides 16-bit I/Q by 32,768.
pub fn ci16_to_complex() -> Result<Handle<FromCi16>> {
    FromIntegers::make(
        "ci16_to_complex",
        Encoding::I16,
        2,
        Complex32::ITEM,
        32_768.0,
    )
}

/// Turns pairs of integers into complex floats whose full scale is 1.0.
pub fn integers_to_complex(encoding: Encoding) -> Result<Handle<FromIntegers>> {
    let name = match encoding {
        Encoding::I16 => "ci16_to_complex",
        Encoding::I8 => "ci8_to_complex",
        Encoding::U8 => "cu8_to_complex",
    };
    FromIntegers::make(name, encoding, 2, Complex32::ITEM, 32_768.0)
}

/// Divides 16-bit I and Q by `scale_factor`. An item is both if `vector_input`, else one.
pub fn interleaved_short_to_complex(
    vector_input: bool,
    scale_factor: f64,
) -> Result<Handle<FromIntegers>> {
    let (name, numbers) = (
        "interleaved_short_to_complex",
        1 + usize::from(vector_input),
    );
    FromIntegers::make(name, Encoding::I16, numbers, Complex32::ITEM, scale_factor)
}

/// As [`interleaved_short_to_complex`], for signed bytes.
pub fn interleaved_char_to_complex(
    vector_input: bool,
    scale_factor: f64,
) -> Result<Handle<FromIntegers>> {
    let (name, numbers) = ("interleaved_char_to_complex", 1 + usize::from(vector_input));
    FromIntegers::make(
        name,
        Encoding::I8,
        numbers,
        Complex32::ITEM,
        scale_factor * 256.0,
    )
}

/// Divides 16-bit numbers, in vectors of `vlen`, by `scale`.
pub fn short_to_float(vlen: usize, scale: f64) -> Result<Handle<FromIntegers>> {
    let name = "short_to_float";
    let output = f32::ITEM.vector(vlen).map_err(Error::of(name))?;
    FromIntegers::make(name, Encoding::I16, vlen, output, scale)
}

impl FromIntegers {
    fn make(
        name: &'static str,
        encoding: Encoding,
        numbers: usize,
        output: Item,
        scale: f64,
    ) -> Result<Handle<Self>> {
        let number = if encoding == Encoding::I16 {
            i16::ITEM
        } else {
            u8::ITEM
        };
        Ok(Handle::new(Self {
            name,
            input: number.vector(numbers)?,
            output,
            encoding,
            scaling: Scaling::new(scale, Rounding::Nearest).map_err(Error::of(name))?,
            swap: false,
        }))
    }

    /// What widening has multiplied the integers by.
    fn gain(&self) -> f64 {
        if self.encoding == Encoding::I16 {
            1.0
        } else {
            256.0
        }
    }

    /// Changes the divisor. Where a DSP block takes the integers, it counts from the next start.
    pub fn set_scale(&mut self, scale: f64) -> Result<()> {
        let scaling = Scaling::new(scale * self.gain(), Rounding::Nearest);
        self.scaling = scaling.map_err(Error::of(self.name))?;
        Ok(())
    }

    /// The divisor.
    pub fn scale(&self) -> f64 {
        f64::from(self.scaling.scale()) / self.gain()
    }

    /// Whether Q comes before I. A block that starts so runs on the CPU, even before a DSP block.
    pub fn set_swap(&mut self, swap: bool) {
        self.swap = swap && self.output == Complex32::ITEM;
    }
}

impl Block for FromIntegers {
    fn name(&self) -> &'static str {
        self.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.input], vec![self.output])
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        let numbers = self.input.size() / self.encoding.size();
        Some(Tag::rescale(
            offset,
            numbers,
            self.output.size() / size_of::<f32>(),
        ))
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        const TILE: usize = 2_048;
        let (input, room) = (io.inputs[0].slice::<u8>(), io.outputs[0].slice::<f32>());
        let (size, width) = (self.encoding.size(), self.output.size() / size_of::<f32>());
        let count = (input.len() / size).min(room.len()) / width * width;
        let mut tile = [0; TILE];
        for (bytes, room) in input
            .chunks(TILE * size)
            .zip(room[..count].chunks_mut(TILE))
        {
            let tile = &mut tile[..room.len()];
            self.encoding.widen(&bytes[..room.len() * size], tile);
            if self.swap {
                tile.chunks_exact_mut(2).for_each(<[_]>::reverse);
            }
            self.scaling.to_float(tile, room);
        }
        io.inputs[0].consume::<u8>(count * size);
        io.outputs[0].produce::<f32>(count);
        Ok(Status::done_if(
            io.inputs[0].is_last() && input.len() / size - count < width,
        ))
    }

    fn role(&self) -> Role {
        if self.swap {
            return Role::Cpu;
        }
        Role::Widens(Feed::Integers {
            complex: self.output.kind() == Complex32::ITEM.kind(),
            encoding: self.encoding,
            scale: self.scaling.scale().into(),
        })
    }
}

/// From complex floats to 16-bit I/Q.
pub struct ToCi16(Scaling, Levels);

const TO_CI16: Signature = Signature::new::<Complex32, Complex<i16>>("complex_to_ci16");

/// Multiplies by 32,768, rounds and saturates. A run that clipped warns.
pub fn complex_to_ci16() -> Result<Handle<ToCi16>> {
    Ok(Handle::new(ToCi16(full_scale()?, Levels::default())))
}

impl Block for ToCi16 {
    fn name(&self) -> &'static str {
        TO_CI16.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        TO_CI16.ports()
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        TO_CI16.map(io, |input, output| {
            self.0
                .to_fixed(input, output, Format::Complex16, &mut self.1)
        })
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        let Levels { peak, clipped, .. } = std::mem::take(&mut self.1);
        Ok((clipped > 0).then(|| {
            format!(
                "{} samples clipped. The peak was {peak:.2}, and ci16 holds only ±1.0. \
                 Write cf32, or lower the gain.",
                grouped(clipped)
            )
        }))
    }
}
