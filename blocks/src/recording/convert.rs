//! Between complex floats and the datatypes that have no converter of their own.

use num_complex::Complex32;
use sidecore_host::grouped;

use super::Datatype;
use super::datatype::Kind;
use crate::{Block, Ending, Io, Item, Result, Sample, Status, Tag};

/// From any datatype to complex floats. A real sample gets a Q of zero.
pub(super) struct Decoder(pub(super) Datatype, pub(super) Item);

impl Block for Decoder {
    fn name(&self) -> &'static str {
        "recording_to_complex"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.1], vec![Complex32::ITEM])
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some(Tag::rescale(offset, self.1.size(), self.0.size()))
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (datatype, size) = (self.0, self.0.size());
        let (input, room) = (io.inputs[0].slice::<u8>(), io.outputs[0].slice());
        let count = room.len().min(input.len() / size);
        let mut numbers = datatype.numbers(input);
        let mut next = || numbers.next().unwrap_or(0.0) as f32;
        room[..count]
            .fill_with(|| Complex32::new(next(), if datatype.complex { next() } else { 0.0 }));
        io.inputs[0].consume::<u8>(count * size);
        io.outputs[0].produce::<Complex32>(count);
        Ok(Status::done_if(io.inputs[0].is_spent()))
    }
}

/// From floats to little-endian integers: rounds to even, saturates, and turns NaN into zero.
pub(super) struct Encoder {
    datatype: Datatype,
    stored: Item,
    peak: f32,
    clipped: u64,
}

impl Encoder {
    pub(super) fn new(datatype: Datatype) -> Result<Self> {
        Ok(Self {
            datatype,
            stored: Item::bytes(datatype.size())?,
            peak: 0.0,
            clipped: 0,
        })
    }
}

impl Block for Encoder {
    fn name(&self) -> &'static str {
        "recording_encoder"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        let floats = match self.datatype.complex {
            true => Complex32::ITEM,
            false => f32::ITEM,
        };
        (vec![floats], vec![self.stored])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (size, width) = (self.datatype.size(), self.datatype.width);
        let (parts, scale) = (size / width, self.datatype.full_scale() as f32);
        let (zero, lowest) = match self.datatype.kind {
            Kind::Unsigned => (scale - 0.5, 0.0),
            _ => (0.0, -scale),
        };
        let (input, room) = (io.inputs[0].slice::<f32>(), io.outputs[0].slice::<u8>());
        let count = (input.len() / parts).min(room.len() / size);
        for (sample, stored) in input.chunks_exact(parts).zip(room.chunks_exact_mut(size)) {
            let mut clipped = false;
            for (number, stored) in sample.iter().zip(stored.chunks_exact_mut(width)) {
                let number = if number.is_nan() { 0.0 } else { *number };
                let code = (number * scale + zero).round_ties_even();
                let held = code.clamp(lowest, lowest + 2.0 * scale - 1.0);
                stored.copy_from_slice(&(held as i32).to_le_bytes()[..width]);
                self.peak = self.peak.max(number.abs());
                clipped |= held != code;
            }
            self.clipped += u64::from(clipped);
        }
        io.inputs[0].consume::<f32>(count * parts);
        io.outputs[0].produce::<u8>(count * size);
        Ok(Status::done_if(io.inputs[0].is_spent()))
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        let (peak, clipped) = (
            std::mem::take(&mut self.peak),
            std::mem::take(&mut self.clipped),
        );
        Ok((clipped > 0).then(|| {
            let (holder, way_out) = match self.datatype.complex {
                true => (self.datatype.to_string(), "Write cf32, or lower the gain."),
                false => ("audio".into(), "Lower the volume."),
            };
            format!(
                "{} samples clipped. The peak was {peak:.2}, and {holder} holds only ±1.0. {way_out}",
                grouped(clipped)
            )
        }))
    }
}
