//! The section with look-ahead: each output from the one four numbers back, and five inputs.
//!
//! Four recursions then run side by side. The taps add up to the feedback exactly, and the products
//! are exact, so the gain for a constant is exactly 1.

use super::{Design, FRACTION};
use crate::Isa;
#[cfg(any(target_arch = "x86_64", target_arch = "arm", neon))]
use crate::isa::Set;

/// How many numbers back the feedback comes from.
pub(super) const LAG: usize = 4;

const ONE: i64 = 1 << FRACTION;

/// Below this α, a tap would have fewer than 16 bits.
const SMALLEST: i64 = ONE >> 14;

/// The largest α: a pole at −0.99.
const LARGEST: i64 = ONE * 199 / 100 + 1;

/// The weights, over 2^30, of what is added to a sum.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Weights {
    /// Of the inputs, oldest first.
    pub(super) taps: [i32; LAG + 1],
    /// Of the sum's last output. It is negative.
    pub(super) feedback: i32,
}

pub(super) struct LookAhead {
    isa: Isa,
    weights: Weights,
}

impl LookAhead {
    /// `None` if `design` does not suit it.
    pub(super) fn new(isa: Isa, design: &Design) -> Option<Self> {
        let Design { alpha, zero, width } = *design;
        let alpha = i64::from(alpha.mantissa) >> alpha.shift;
        if width > 2 || !(SMALLEST..=LARGEST).contains(&alpha) {
            return None;
        }
        // With a negative pole the output may reach α times the input's peak, so it is halved.
        let halvings = u32::from(zero) + u32::from(alpha > ONE);
        let (mut taps, mut response, mut feedback) = ([0; LAG + 1], alpha, 0);
        for age in (0..LAG).step_by(width) {
            let tap = (response >> halvings) as i32;
            taps[LAG - age] += tap;
            taps[LAG - age - 1] += if zero { tap } else { 0 };
            feedback -= tap << halvings;
            response = (response * (ONE - alpha)) >> FRACTION;
        }
        let weights = Weights { taps, feedback };
        Some(Self { isa, weights })
    }

    /// Filters `input`, which follows `past`. `sums` are those of the last outputs, oldest first.
    pub(super) fn run(
        &self,
        past: &[i32; LAG],
        sums: &mut [i64; LAG],
        input: &[i32],
        output: &mut [i32],
    ) {
        let (mut head, start) = ([0; 2 * LAG], input.len().min(LAG));
        head[..LAG].copy_from_slice(past);
        head[LAG..LAG + start].copy_from_slice(&input[..start]);
        let (first, output) = output[..input.len()].split_at_mut(start);
        self.weights.singly(sums, &head, first);

        let (groups, rest) = output.as_chunks_mut();
        if !groups.is_empty() {
            self.in_groups(sums, &input[..LAG + groups.len() * LAG], groups);
        }
        self.weights
            .singly(sums, &input[groups.len() * LAG..], rest);
    }

    /// `window` is [`LAG`] past inputs, then one for each output.
    fn in_groups(&self, sums: &mut [i64; LAG], window: &[i32], output: &mut [[i32; LAG]]) {
        let weights = &self.weights;
        match self.isa.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 | Set::Avx512 => super::avx2::run(self.isa, weights, sums, window, output),
            #[cfg(all(neon, target_arch = "aarch64"))]
            Set::Neon => super::aarch64::run(weights, sums, window, output),
            #[cfg(all(neon, target_arch = "arm"))]
            Set::Neon => super::armv7::run(self.isa, weights, sums, window, output),
            #[cfg(target_arch = "arm")]
            Set::Dsp => super::dsp::run(weights, sums, window, output),
            _ => {
                for (results, window) in output.iter_mut().zip(window.windows(2 * LAG).step_by(LAG))
                {
                    for lane in 0..LAG {
                        results[lane] = weights.step(&mut sums[lane], &window[lane..]);
                    }
                }
            }
        }
    }
}

impl Weights {
    #[inline(always)]
    fn step(&self, sum: &mut i64, window: &[i32]) -> i32 {
        let product = |a: i32, b: i32| i64::from(a) * i64::from(b);
        let pushed: i64 = (0..=LAG)
            .map(|tap| product(self.taps[tap], window[tap]))
            .sum();
        // Only a made-up state wraps, and it fades all the same.
        *sum = sum.wrapping_add(pushed + product(self.feedback, (*sum >> FRACTION) as i32));
        (*sum >> FRACTION) as i32
    }

    #[inline(never)]
    fn singly(&self, sums: &mut [i64; LAG], window: &[i32], output: &mut [i32]) {
        for (result, window) in output.iter_mut().zip(window.windows(LAG + 1)) {
            *result = self.step(&mut sums[0], window);
            *sums = [sums[1], sums[2], sums[3], sums[0]];
        }
    }
}
