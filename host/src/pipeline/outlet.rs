//! From the firmware's buffers to the caller's samples.

use sidecore_ipc::program::Format;
use zerocopy::{FromBytes, IntoBytes};

use crate::{Channel, Error, Number, Rounding, Scaling, Signal};

pub(super) struct Outlet {
    /// As of the first program. Each buffer comes with the exponent that it has by then.
    signal: Signal,
    /// Whether 16-bit numbers are passed on as they are.
    raw: bool,
    scaling: Scaling,
    /// In a block format: the numbers left of the vector, and its exponent.
    left: usize,
    exponent: i32,
}

impl Outlet {
    pub(super) fn new(signal: Signal, raw: bool) -> Result<Self, Error> {
        Ok(Self {
            signal,
            raw: raw && signal.is_narrow(),
            scaling: Scaling::new(1.0, Rounding::Nearest)?,
            left: 0,
            exponent: 0,
        })
    }

    /// Bytes in one of the caller's samples.
    pub(super) fn sample_size(&self) -> usize {
        match self.signal.format {
            format if self.raw || format == Format::Byte => format.size(),
            format => format.components() * size_of::<f32>(),
        }
    }

    /// The items on the last wire that carry `samples`.
    pub(super) fn items(&self, samples: u64) -> u64 {
        let exponents = samples.div_ceil(self.signal.vector as u64);
        samples
            + if self.signal.is_blocks() {
                exponents
            } else {
                0
            }
    }

    /// Takes what output is ready and fits, and returns how many samples that was.
    pub(super) fn receive(
        &mut self,
        channel: &mut Channel,
        room: &mut [u8],
    ) -> Result<usize, Error> {
        let (scaling, size) = (self.scaling, self.sample_size());
        let whole = room.len() / size * size;
        let room = &mut room[..whole];
        let numbers = match self.signal.format {
            Format::Byte => self.take(channel, room, |tile: &[u8], room, _| {
                room.copy_from_slice(tile)
            }),
            _ if self.raw => self.take(channel, room, |tile: &[i16], room, _| {
                room.copy_from_slice(tile)
            }),
            Format::Real16 | Format::Complex16 | Format::ComplexBlock => {
                self.take(channel, room, |tile, room, scale| {
                    scaling.at(scale).to_float(tile, room)
                })
            }
            Format::Real32 | Format::Complex32 | Format::RealBlock => {
                self.take(channel, room, |tile: &[i32], room: &mut [f32], scale| {
                    let step = (scale.recip() as f32).min(f32::MAX);
                    (room.iter_mut().zip(tile)).for_each(|(x, fixed)| *x = *fixed as f32 * step);
                })
            }
        };
        Ok(numbers? / self.signal.format.components())
    }

    /// Throws away what output is ready, and returns whether there was any.
    pub(super) fn discard(&mut self, channel: &mut Channel) -> Result<bool, Error> {
        Ok(self.receive(channel, [0_u64; 512].as_mut_bytes())? > 0)
    }

    /// Lets `convert` fill `room` from runs of numbers that share a scale, and returns how many.
    fn take<T: Number, U: FromBytes + IntoBytes>(
        &mut self,
        channel: &mut Channel,
        room: &mut [u8],
        convert: impl Fn(&[T], &mut [U], f64),
    ) -> Result<usize, Error> {
        let room = <[U]>::mut_from_bytes(room)
            .map_err(|_| Error::Invalid("the room for output is misaligned".into()))?;
        let (signal, width, mut done) = (self.signal, self.signal.format.components(), 0_usize);
        // An exponent takes no room, so one round may not fill it.
        while 0 < channel.receive_with(room.len() - done, |mut tile: &[T], exponent| {
            while !tile.is_empty() {
                if signal.is_blocks() && self.left == 0 {
                    self.exponent = i32::read_from_bytes(tile[..width].as_bytes()).unwrap_or(0);
                    (self.left, tile) = (signal.vector * width, &tile[width..]);
                    continue;
                }
                let count = if signal.is_blocks() {
                    self.left.min(tile.len())
                } else {
                    tile.len()
                };
                let power = i32::from(exponent - signal.exponent()).saturating_sub(self.exponent);
                convert(
                    &tile[..count],
                    &mut room[done..done + count],
                    signal.scale * 2_f64.powi(power),
                );
                (tile, done) = (&tile[count..], done + count);
                self.left = self.left.saturating_sub(count);
            }
        })? {}
        Ok(done)
    }
}
