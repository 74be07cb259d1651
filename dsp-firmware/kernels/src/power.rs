//! Magnitude squared.
//!
//! - Format: samples are pairs of `i16` or `i32`. An output is I² + Q² over 2^shift.
//! - Rounding: once, to nearest, ties upward.
//! - Overflow: outputs saturate at 2^31 − 1.

#[cfg(target_arch = "arm")]
mod arm;

use crate::Isa;
use crate::lanes::{self, Job, Lanes, Map, keep_rolled};

/// The largest shift for 16-bit samples.
pub const MAX_NARROW_SHIFT: u32 = 31;

/// The largest shift for 32-bit samples.
pub const MAX_WIDE_SHIFT: u32 = 63;

/// Writes the power of 16-bit samples. Only the largest, 2^31 with no shift, saturates, and that
/// is no further off than rounding.
pub fn narrow(isa: Isa, input: &[[i16; 2]], output: &mut [i32], shift: u32) {
    let shift = shift.min(MAX_NARROW_SHIFT);
    let done = cfg_select! {
        target_arch = "arm" => arm::narrow(isa, input, output, shift),
        _ => 0,
    };
    let (input, shift) = (&input[done..], shift as i32);
    lanes::fill(isa, Narrow { input, shift }, &mut output[done..]);
}

/// Writes the power of 32-bit samples, and returns how many clipped.
pub fn wide(isa: Isa, input: &[[i32; 2]], output: &mut [i32], shift: u32) -> usize {
    let shift = shift.min(MAX_WIDE_SHIFT);
    lanes::run(
        isa,
        Wide {
            input,
            output,
            shift,
        },
    )
}

struct Narrow<'a> {
    input: &'a [[i16; 2]],
    shift: i32,
}

impl Map for Narrow<'_> {
    #[inline(always)]
    fn length(&self) -> usize {
        self.input.len()
    }

    #[inline(always)]
    fn at<L: Lanes>(&self, index: usize) -> L {
        let half = L::splat(((1_u32 << self.shift) / 2) as i32);
        let power = L::load_powers(&self.input[index..]).add(half);
        (power.shr_unsigned(L::splat(self.shift))).min_unsigned(L::splat(i32::MAX))
    }
}

struct Wide<'a> {
    input: &'a [[i32; 2]],
    output: &'a mut [i32],
    shift: u32,
}

impl Job for Wide<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<L: Lanes>(self) -> usize {
        let (half, mut clipped) = ((1 << self.shift) / 2, 0);
        let square = |part: i32| (i64::from(part) * i64::from(part)) as u64;
        for (result, [i, q]) in self.output.iter_mut().zip(self.input) {
            keep_rolled();
            let power = (square(*i) + square(*q) + half) >> self.shift;
            let clips = power >> 31 != 0;
            clipped += usize::from(clips);
            *result = if clips { i32::MAX } else { power as i32 };
        }
        clipped
    }
}
