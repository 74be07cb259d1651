//! The first-order low-pass section: y += α (u − y), where u is the input or, with a zero at half
//! the sample rate, the mean of the last two.
//!
//! - Format: numbers are `i32`. Outputs keep the input's scale, or half of it if α is over 1.
//! - Accumulation: 64 bits, of which 30 lie below the output.
//! - Rounding: what an output drops stays in the sum. So there is no bias, dead band or limit
//!   cycle: the output comes to equal a constant input.
//! - Overflow: none, for any input.

#[cfg(all(neon, target_arch = "aarch64"))]
mod aarch64;
mod ahead;
#[cfg(all(neon, target_arch = "arm"))]
mod armv7;
#[cfg(target_arch = "x86_64")]
mod avx2;
mod blocks;
#[cfg(target_arch = "arm")]
mod dsp;

use alloc::vec::Vec;

use crate::lanes::keep_rolled;
use crate::shift::shifted;
use crate::{Error, Isa, filled};
use ahead::{LAG, LookAhead};
pub use blocks::Averager;

/// The most numbers in a vector.
pub const MAX_WIDTH: usize = 1 << 21;

/// The largest [`Alpha::shift`].
pub const MAX_SHIFT: u32 = 62;

/// Bits of a sum that lie below the output.
const FRACTION: u32 = 30;

/// α, as `mantissa` over 2^(30 + `shift`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Alpha {
    /// From 0 to 2^30; or, with a zero and no shift, to 1.99 times that.
    pub mantissa: i32,
    /// At most [`MAX_SHIFT`].
    pub shift: u32,
}

impl Alpha {
    fn word(self) -> i64 {
        i64::from(self.shift) << 32 | i64::from(self.mantissa)
    }

    fn is_at_most_one(self) -> bool {
        (0..=1 << FRACTION).contains(&self.mantissa) && self.shift <= MAX_SHIFT
    }
}

/// What a section computes.
#[derive(Clone, Copy, Debug)]
pub struct Design {
    /// 1 minus the pole.
    pub alpha: Alpha,
    /// Whether it has the zero. Only a `width` of 1 may.
    pub zero: bool,
    /// How many signals are interleaved: the numbers in one sample or vector.
    pub width: usize,
}

/// A section and its state, which starts at rest.
pub struct Section {
    design: Design,
    ahead: Option<LookAhead>,
    /// α, the last [`LAG`] inputs, and the sums of the last `LAG` or `width` outputs, oldest first.
    state: Vec<i64>,
}

/// Words of state before the sums.
const HEADER: usize = 1 + LAG;

impl Section {
    /// Plans `design` for `isa`.
    pub fn new(isa: Isa, design: Design) -> Result<Self, Error> {
        let Design { alpha, zero, width } = design;
        if !(1..=if zero { 1 } else { MAX_WIDTH }).contains(&width) || alpha.shift > MAX_SHIFT {
            return Err(Error::OutOfRange);
        }
        let ahead = LookAhead::new(isa, &design);
        if !(alpha.is_at_most_one() || (zero && alpha.shift == 0 && ahead.is_some())) {
            return Err(Error::OutOfRange);
        }
        let mut state = filled(0, HEADER + if width <= 2 { LAG } else { width })?;
        state[0] = alpha.word();
        Ok(Self {
            design,
            ahead,
            state,
        })
    }

    /// Filters whole samples or vectors. `output` is as long as `input`.
    pub fn run(&mut self, input: &[i32], output: &mut [i32]) {
        if self.state[0] != self.design.alpha.word() {
            self.settle();
        }
        let (past, sums) = self.state[1..].split_at_mut(LAG);
        let mut recent: [_; LAG] = core::array::from_fn(|index| past[index] as i32);
        match (&self.ahead, sums.first_chunk_mut()) {
            (Some(ahead), Some(sums)) => ahead.run(&recent, sums, input, output),
            _ => step_by_step(&self.design, recent[LAG - 1], sums, input, output),
        }
        for number in &input[input.len().saturating_sub(LAG)..] {
            recent = [recent[1], recent[2], recent[3], *number];
        }
        past.copy_from_slice(&recent.map(i64::from));
    }

    /// What it remembers.
    pub fn state(&self) -> &[i64] {
        &self.state
    }

    /// Lets `write` replace the state with anything, such as that of a section with another α.
    pub fn restore(&mut self, write: impl FnOnce(&mut [i64])) {
        write(&mut self.state);
        for sum in &mut self.state[HEADER..] {
            keep_rolled();
            // The bits above an output's do not count.
            *sum = *sum << (32 - FRACTION) >> (32 - FRACTION);
        }
        self.rescale(0, 0);
    }

    /// Looking ahead needs a past that this α could have made. A steady one at the last output is
    /// such a past, and leads to the same outputs, though a zero misses half of one input.
    #[cold]
    fn settle(&mut self) {
        let Design { alpha, width, .. } = self.design;
        self.state[0] = alpha.word();
        if width <= 2 {
            let (past, sums) = self.state[1..].split_at_mut(LAG);
            for index in 0..LAG {
                sums[index] = sums[LAG - width + index % width];
                past[index] = sums[index] >> (FRACTION - u32::from(!alpha.is_at_most_one()));
            }
            self.rescale(0, 0);
        }
    }

    /// Multiplies past inputs by 2^`input`, and past outputs by 2^`output`.
    #[inline(never)]
    pub fn rescale(&mut self, input: i32, output: i32) {
        let (past, sums) = self.state[1..].split_at_mut(LAG);
        for (numbers, bits, limit) in [(past, input, 1 << 31), (sums, output, 1 << (31 + FRACTION))]
        {
            for number in numbers {
                keep_rolled();
                *number = shifted(*number, bits).clamp(-limit, limit - 1);
            }
        }
    }
}

/// The plain recursion, on the last `width` of `sums`: for vectors, and for an α so small that it
/// needs its shift.
fn step_by_step(
    design: &Design,
    mut last: i32,
    sums: &mut [i64],
    input: &[i32],
    output: &mut [i32],
) {
    let Design { alpha, zero, width } = *design;
    let pull = |number: i32, sum: i64| {
        ((i64::from(number) - (sum >> FRACTION)) * i64::from(alpha.mantissa)) >> alpha.shift
    };
    let first = sums.len() - width;
    let sums = &mut sums[first..];
    if let [stored] = sums {
        let mut sum = *stored;
        for (result, number) in output.iter_mut().zip(input) {
            keep_rolled();
            sum += match zero {
                true => (pull(*number, sum) + pull(last, sum)) >> 1,
                false => pull(*number, sum),
            };
            (*result, last) = ((sum >> FRACTION) as i32, *number);
        }
        *stored = sum;
        return;
    }
    for (results, numbers) in output.chunks_mut(width).zip(input.chunks(width)) {
        for ((result, number), sum) in results.iter_mut().zip(numbers).zip(&mut *sums) {
            keep_rolled();
            *sum += pull(*number, *sum);
            *result = (*sum >> FRACTION) as i32;
        }
    }
}
