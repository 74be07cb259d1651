//! Between floats and the firmware's 16-bit integers.
//!
//! - To fixed: the product `x · scale` is formed in `f32`, as in GNU Radio, then rounded and
//!   saturated. NaN becomes 0. Samples that saturate, and samples with a NaN, are counted.
//! - To float: `fixed / scale`, in `f32`.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(any(target_arch = "aarch64", target_arch = "arm"))]
mod neon;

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

    /// The same at another scale, which is not checked.
    pub(crate) fn at(self, scale: f64) -> Self {
        let scale = (scale as f32).clamp(f32::MIN_POSITIVE, f32::MAX);
        Self { scale, ..self }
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
        #[cfg(any(target_arch = "aarch64", target_arch = "arm"))]
        if let Some(neon) = neon::Neon::of(self.isa) {
            return neon.to_fixed(self, input, output, format, levels);
        }
        self.plain_to_fixed(input, output, format, levels);
    }

    /// Converts `input` to `output`, which is as long.
    pub fn to_float(&self, input: &[i16], output: &mut [f32]) {
        #[cfg(target_arch = "x86_64")]
        if self.isa.has_avx2() {
            return avx2::to_float(self, input, output);
        }
        #[cfg(any(target_arch = "aarch64", target_arch = "arm"))]
        if let Some(neon) = neon::Neon::of(self.isa) {
            return neon.to_float(self, input, output);
        }
        self.plain_to_float(input, output);
    }

    /// Converts as if nothing clipped, and lets the plain code redo the runs where something may
    /// have.
    ///
    /// `convert` takes groups of `N` numbers, and returns the bits of the largest magnitude. As
    /// integers, magnitudes sort like floats, with infinity and then NaN above them all.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "arm"))]
    #[inline(always)]
    fn vector_to_fixed<const N: usize>(
        &self,
        input: &[f32],
        output: &mut [i16],
        format: Format,
        levels: &mut Levels,
        convert: impl Fn(&[[f32; N]], &mut [[i16; N]]) -> u32,
    ) {
        /// Numbers that share one test for clipping and NaN.
        const RUN: usize = 256;

        for (input, output) in input.chunks(RUN).zip(output.chunks_mut(RUN)) {
            let (groups, _) = input.as_chunks();
            let peak = f32::from_bits(convert(groups, output.as_chunks_mut().0));
            let mut done = 0;
            if peak * self.scale <= f32::from(i16::MAX) {
                levels.peak = levels.peak.max(peak);
                done = groups.len() * N;
            }
            self.plain_to_fixed(&input[done..], &mut output[done..], format, levels);
        }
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
        if let Some(step) = self.exact_reciprocal() {
            pairs.for_each(|(result, fixed)| *result = f32::from(*fixed) * step);
        } else {
            pairs.for_each(|(result, fixed)| *result = f32::from(*fixed) / self.scale);
        }
    }

    /// A power of two has one, and multiplying is faster than dividing.
    fn exact_reciprocal(&self) -> Option<f32> {
        (self.scale.to_bits() << 9 == 0).then(|| self.scale.recip())
    }
}
