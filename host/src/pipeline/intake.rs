//! From the caller's samples into the firmware's buffers.

use sidecore_ipc::program::Format;
use zerocopy::FromBytes;

use super::Meter;
use super::bursts::Bursts;
use super::ranging::Ranging;
use crate::{Channel, DEFAULT_SCALE, Error, Levels, Rounding, Scaling, Signal};

/// How a recording or a radio stores one integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// 16 bits, signed.
    I16,
    /// 8 bits, signed.
    I8,
    /// 8 bits, with 127.5 for zero, as an RTL-SDR gives.
    U8,
}

impl Encoding {
    /// Bytes in one number.
    pub fn size(self) -> usize {
        if self == Self::I16 { 2 } else { 1 }
    }

    /// The least magnitude of either end of its range, once [widened](Encoding::widen).
    fn rail(self) -> u16 {
        match self {
            Self::I16 => 32_767,
            Self::I8 => 127 << 8,
            Self::U8 => 255 << 7,
        }
    }

    /// Brings the numbers in `input` to the top of 16 bits, exactly.
    pub fn widen(self, input: &[u8], output: &mut [i16]) {
        let bytes = output.iter_mut().zip(input);
        match self {
            Self::I16 => zerocopy::IntoBytes::as_mut_bytes(output).copy_from_slice(input),
            Self::I8 => bytes.for_each(|(wide, byte)| *wide = i16::from(*byte as i8) << 8),
            Self::U8 => bytes.for_each(|(wide, byte)| *wide = (2 * i16::from(*byte) - 255) << 7),
        }
    }
}

/// What a [`super::Pipeline`] is fed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feed {
    /// `f32`s, which become 16-bit numbers.
    Floats {
        /// Whether a sample has I and Q.
        complex: bool,
        /// The multiplier, or `None` for one that follows the signal.
        scale: Option<f64>,
        /// How the product becomes an integer.
        rounding: Rounding,
    },
    /// Integers, which cross with no float step.
    Integers {
        /// Whether a sample has I and Q.
        complex: bool,
        /// How they are stored.
        encoding: Encoding,
        /// What 1.0 is, once they are [widened](Encoding::widen).
        scale: f64,
    },
    /// Bytes, such as bits to encode.
    Bytes,
}

impl Feed {
    /// Floats at a fixed scale, rounded to nearest.
    pub fn floats(complex: bool, scale: f64) -> Self {
        Self::Floats {
            complex,
            scale: Some(scale),
            rounding: Rounding::Nearest,
        }
    }

    /// What crosses to the firmware. A scale that follows the signal is given as the default.
    pub fn signal(&self) -> Signal {
        match *self {
            Self::Floats { complex, scale, .. } => {
                // Floats are scaled in `f32`.
                Signal::narrow(complex, f64::from(scale.unwrap_or(DEFAULT_SCALE) as f32))
            }
            Self::Integers { complex, scale, .. } => Signal::narrow(complex, scale),
            Self::Bytes => Signal::BYTES,
        }
    }

    /// Bytes in one of the caller's samples.
    pub fn sample_size(&self) -> usize {
        self.signal().format.components()
            * match self {
                Self::Floats { .. } => size_of::<f32>(),
                Self::Integers { encoding, .. } => encoding.size(),
                Self::Bytes => 1,
            }
    }
}

/// How the scale is chosen.
enum Follower {
    Fixed,
    Stream(Ranging),
    Bursts(Bursts),
}

pub(super) struct Intake {
    pub(super) feed: Feed,
    scaling: Scaling,
    follower: Follower,
    pub(super) levels: Levels,
    pub(super) meter: Option<Meter>,
}

fn floats(input: &[u8]) -> Result<&[f32], Error> {
    <[f32]>::ref_from_bytes(input).map_err(|_| Error::Invalid("the floats are misaligned".into()))
}

impl Intake {
    /// For a chain that takes `bursts`, or not.
    pub(super) fn new(feed: Feed, bursts: bool) -> Result<Self, Error> {
        let (signal, mut follower, mut rounds) =
            (feed.signal(), Follower::Fixed, Rounding::Nearest);
        let bursts = bursts && signal.is_complex();
        if let Feed::Floats {
            scale, rounding, ..
        } = feed
        {
            rounds = rounding;
            follower = match scale {
                Some(_) => Follower::Fixed,
                None if bursts => Follower::Bursts(Bursts::new()),
                None => Follower::Stream(Ranging::new(signal.format.components())),
            };
        }
        Ok(Self {
            feed,
            scaling: Scaling::new(signal.scale, rounds)?,
            follower,
            levels: Levels::default(),
            meter: bursts.then(Meter::default),
        })
    }

    /// Says that the chain remembers `memory` samples.
    pub(super) fn outlast(&mut self, memory: u64) {
        match &mut self.follower {
            Follower::Fixed => {}
            Follower::Stream(ranging) => ranging.outlast(memory),
            Follower::Bursts(bursts) => bursts.outlast(memory),
        }
    }

    /// What crosses now.
    pub(super) fn signal(&self) -> Signal {
        let signal = self.feed.signal();
        match &self.follower {
            Follower::Fixed => signal,
            Follower::Stream(ranging) => Signal::narrow(signal.is_complex(), ranging.scale()),
            Follower::Bursts(bursts) => Signal::narrow(true, bursts.scale()),
        }
    }

    /// Settles the signal for the start of `input`, and returns the part that shares it.
    pub(super) fn prepare<'a>(&mut self, input: &'a [u8]) -> Result<&'a [u8], Error> {
        let numbers = match &mut self.follower {
            Follower::Fixed => return Ok(input),
            Follower::Stream(ranging) => ranging.prepare(floats(input)?),
            Follower::Bursts(bursts) => bursts.prepare(floats(input)?),
        };
        Ok(&input[..numbers * size_of::<f32>()])
    }

    /// Sends a prepared `input` that one buffer holds, or none of it, and returns how many samples.
    pub(super) fn send(&mut self, channel: &mut Channel, input: &[u8]) -> Result<usize, Error> {
        let (signal, mut levels) = (self.signal(), Levels::default());
        let numbers = match self.feed {
            Feed::Floats { .. } => {
                let (input, scaling) = (floats(input)?, self.scaling.at(signal.scale));
                channel.send_with(input.len(), |part, tile| {
                    scaling.to_fixed(&input[part], tile, signal.format, &mut levels);
                    if let Some(meter) = &mut self.meter {
                        meter.add(tile, signal.scale);
                    }
                })?
            }
            Feed::Integers { encoding, .. } => {
                let (size, mut range) = (encoding.size(), (0, 0));
                let sent = channel.send_with(input.len() / size, |part, tile| {
                    encoding.widen(&input[part.start * size..part.end * size], tile);
                    let spread = |(low, high): (i16, i16), x: &i16| (low.min(*x), high.max(*x));
                    range = tile.iter().fold(range, spread);
                    if let Some(meter) = &mut self.meter {
                        meter.add(tile, signal.scale);
                        if range.0.unsigned_abs().max(range.1.unsigned_abs()) >= encoding.rail() {
                            meter.count_clipped(tile, encoding.rail());
                        }
                    }
                })?;
                levels.peak = f32::from(range.1).max(-f32::from(range.0)) / signal.scale as f32;
                sent
            }
            Feed::Bytes => {
                channel.send_with(input.len(), |part, tile| tile.copy_from_slice(&input[part]))?
            }
        };
        match &mut self.follower {
            Follower::Stream(ranging) => ranging.advance(numbers, levels.peak),
            Follower::Bursts(bursts) if numbers > 0 => bursts.advance(),
            _ => {}
        }
        if let Some(meter) = &mut self.meter {
            meter.integers = matches!(self.feed, Feed::Integers { .. });
            meter.peak = meter.peak.max(levels.peak);
            meter.clipped += levels.clipped;
        }
        self.levels.peak = self.levels.peak.max(levels.peak);
        self.levels.clipped += levels.clipped;
        self.levels.nan += levels.nan;
        Ok(numbers / signal.format.components())
    }

    /// Sends up to `samples` of zeros, and returns how many.
    pub(super) fn pad(&self, channel: &mut Channel, samples: u64) -> Result<usize, Error> {
        let format = self.feed.signal().format;
        let numbers = samples.min(1 << 24) as usize * format.components();
        let sent = match format {
            Format::Byte => channel.send_with(numbers, |_, tile| tile.fill(0_u8)),
            _ => channel.send_with(numbers, |_, tile| tile.fill(0_i16)),
        };
        Ok(sent? / format.components())
    }
}
