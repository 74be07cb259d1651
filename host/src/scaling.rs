//! Between floats and the firmware's 16-bit integers.
//!
//! - To fixed: the product `x · scale` is formed in `f32`, as in GNU Radio, then rounded and
//!   saturated. NaN becomes 0. Samples that saturate, and samples with a NaN, are counted.
//! - To float: `fixed / scale`, in `f32`.

#[cfg(target_arch = "x86_64")]
mod avx2;

use std::str::FromStr;

use sidecore_ipc::program::Format;
use sidecore_kernels::Isa;

use crate::{Error, host_isa};

/// Holds ±2.0, with 14 bits below 1.0.
pub const DEFAULT_SCALE: f64 = 16_384.0;

/// How a scaled float becomes an integer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rounding {
    /// To nearest, ties to even.
    #[default]
    Nearest,
    /// Toward zero, as a C cast does. It costs 6 dB.
    Truncate,
}

impl FromStr for Rounding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "nearest" => Ok(Self::Nearest),
            "truncate" => Ok(Self::Truncate),
            _ => Err(Error::Invalid(format!(
                "there is no rounding {name:?}. Use nearest or truncate."
            ))),
        }
    }
}

/// What conversion has seen of a float stream.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Levels {
    /// The largest finite magnitude of any I or Q, before scaling.
    pub peak: f32,
    /// Samples of which I or Q saturated.
    pub clipped: u64,
    /// Samples of which I or Q was NaN.
    pub nan: u64,
}

/// A checked scale and rounding, and the instruction set that applies them.
#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    scale: f32,
    rounding: Rounding,
    isa: Isa,
}

impl Scaling {
    /// `scale` is a multiplier: fixed = round(x · scale).
    pub fn new(scale: f64, rounding: Rounding) -> Result<Self, Error> {
        if !(1e-30..=1e30).contains(&scale) {
            let bounds = if scale > 0.0 {
                "between 1e-30 and 1e30"
            } else {
                "greater than 0"
            };
            return Err(Error::Invalid(format!(
                "scale is {scale:?}, and must be {bounds}. It is a multiplier: 16384 (2**14) holds ±2.0."
            )));
        }
        Ok(Self {
            scale: scale as f32,
            rounding,
            isa: host_isa()?,
        })
    }

    /// The same, on another instruction set.
    #[must_use]
    pub fn with_isa(self, isa: Isa) -> Self {
        Self { isa, ..self }
    }

    /// The multiplier.
    pub fn scale(&self) -> f32 {
        self.scale
    }

    /// Converts `input` to `output`, which is as long, and adds what it saw to `levels`.
    pub fn to_fixed(&self, input: &[f32], output: &mut [i16], format: Format, levels: &mut Levels) {
        #[cfg(target_arch = "x86_64")]
        if self.isa.has_avx2() {
            return avx2::to_fixed(self, input, output, format, levels);
        }
        self.plain_to_fixed(input, output, format, levels);
    }

    /// Converts `input` to `output`, which is as long.
    pub fn to_float(&self, input: &[i16], output: &mut [f32]) {
        #[cfg(target_arch = "x86_64")]
        if self.isa.has_avx2() {
            return avx2::to_float(self, input, output);
        }
        self.plain_to_float(input, output);
    }

    #[inline(always)]
    fn plain_to_fixed(
        &self,
        input: &[f32],
        output: &mut [i16],
        format: Format,
        levels: &mut Levels,
    ) {
        let width = format.components();
        for (sample, result) in input.chunks(width).zip(output.chunks_mut(width)) {
            let (mut clipped, mut nan) = (false, false);
            for (part, result) in sample.iter().zip(result) {
                let rounded = match self.rounding {
                    Rounding::Nearest => (part * self.scale).round_ties_even(),
                    Rounding::Truncate => (part * self.scale).trunc(),
                };
                *result = rounded as i16;
                nan |= part.is_nan();
                clipped |= !part.is_nan() && f32::from(*result) != rounded;
                if part.is_finite() && part.abs() > levels.peak {
                    levels.peak = part.abs();
                }
            }
            levels.clipped += u64::from(clipped);
            levels.nan += u64::from(nan);
        }
    }

    #[inline(always)]
    fn plain_to_float(&self, input: &[i16], output: &mut [f32]) {
        let pairs = output.iter_mut().zip(input);
        // A power of two has an exact reciprocal, and multiplying is faster.
        if self.scale.to_bits() << 9 == 0 {
            let step = self.scale.recip();
            pairs.for_each(|(result, fixed)| *result = f32::from(*fixed) * step);
        } else {
            pairs.for_each(|(result, fixed)| *result = f32::from(*fixed) / self.scale);
        }
    }
}
