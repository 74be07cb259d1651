//! Between complex floats and 16-bit I/Q, whose full scale is 1.0.

use num_complex::{Complex, Complex32};
use sidecore_host::{Format, Levels, Rounding, Scaling, grouped};

use crate::{Block, Ending, Handle, Io, Item, Result, Sample, Status};

fn full_scale() -> Result<Scaling> {
    Ok(Scaling::new(32_768.0, Rounding::Nearest)?)
}

/// Lets `convert` fill as much of the output as the input can.
fn map<I: Sample, O: Sample>(io: &mut Io<'_>, convert: impl FnOnce(&[I], &mut [O])) -> Status {
    let (input, room) = (io.inputs[0].slice::<I>(), io.outputs[0].slice::<O>());
    let count = input.len().min(room.len());
    convert(&input[..count], &mut room[..count]);
    io.inputs[0].consume::<I>(count);
    io.outputs[0].produce::<O>(count);
    Status::done_if(io.inputs[0].is_spent())
}

/// From 16-bit I/Q to complex floats.
pub struct FromCi16(Scaling);

/// Divides 16-bit I/Q by 32,768.
pub fn ci16_to_complex() -> Result<Handle<FromCi16>> {
    Ok(Handle::new(FromCi16(full_scale()?)))
}

impl Block for FromCi16 {
    fn name(&self) -> &'static str {
        "ci16_to_complex"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![Complex::<i16>::ITEM], vec![Complex32::ITEM])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        Ok(map(io, |input, output| self.0.to_float(input, output)))
    }
}

/// From complex floats to 16-bit I/Q.
pub struct ToCi16(Scaling, Levels);

/// Multiplies by 32,768, rounds and saturates. A run that clipped warns.
pub fn complex_to_ci16() -> Result<Handle<ToCi16>> {
    Ok(Handle::new(ToCi16(full_scale()?, Levels::default())))
}

impl Block for ToCi16 {
    fn name(&self) -> &'static str {
        "complex_to_ci16"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![Complex32::ITEM], vec![Complex::<i16>::ITEM])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        Ok(map(io, |input, output| {
            self.0
                .to_fixed(input, output, Format::Complex16, &mut self.1)
        }))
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
