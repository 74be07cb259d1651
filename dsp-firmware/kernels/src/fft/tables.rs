//! The window and the twiddle factors, in the order in which the passes read them.

use alloc::vec::Vec;

use super::{Design, MAX_SIZE, Sample};
use crate::{OutOfMemory, filled};

/// A twiddle factor's value is its integer over 2 to this power.
pub(super) const TWIDDLE_BITS: u32 = 14;

/// Samples that start on a cache line.
pub(super) struct Aligned {
    storage: Vec<i16>,
    start: usize,
}

impl Aligned {
    /// At least `samples` zeros.
    pub(super) fn new(samples: usize) -> Result<Self, OutOfMemory> {
        const LINE: usize = 64;
        let storage = filled(0, 2 * samples + LINE / 2)?;
        let start = storage.as_ptr().addr().wrapping_neg() % LINE / 2;
        Ok(Self { storage, start })
    }

    #[inline(always)]
    pub(super) fn get(&self) -> &[Sample] {
        self.storage[self.start..].as_chunks().0
    }

    #[inline(always)]
    pub(super) fn get_mut(&mut self) -> &mut [Sample] {
        self.storage[self.start..].as_chunks_mut().0
    }
}

/// For every `width` butterflies of the first pass, the window at each of their `legs`. Each value
/// comes twice, for I and for Q.
pub(super) fn window(
    design: &Design<'_>,
    legs: [usize; 4],
    width: usize,
) -> Result<Aligned, OutOfMemory> {
    let mut table = Aligned::new(design.size)?;
    for (place, entry) in table.get_mut()[..design.size].iter_mut().enumerate() {
        let index = legs[place / width % 4] + place / (4 * width) * width + place % width;
        // Just short of 1, which sends ties towards zero. Sent upward, they would add up to a spur.
        let value = design.window.get(index).map_or(i16::MAX, |value| *value);
        // Alternating signs move the spectrum by half its length.
        let negate = design.forward && design.shift && index % 2 == 1;
        *entry = [if negate { -value } else { value }; 2];
    }
    Ok(table)
}

/// The entries that a pass over transforms of `span` points has for each leg but the first.
pub(super) fn entries_per_leg(span: usize, width: usize, forms: usize) -> usize {
    span.max(width) * forms
}

/// For each pass but the first, for every `width` butterflies, for each leg but the first: the
/// factors w. With two `forms`, they come as (re w, −im w) and then as (im w, re w).
pub(super) fn twiddles(
    design: &Design<'_>,
    width: usize,
    forms: usize,
) -> Result<Aligned, OutOfMemory> {
    let mut table = Aligned::new((design.size + 3 * width) * forms)?;
    let mut vectors = table.get_mut().chunks_exact_mut(width * forms);
    let mut span = 4;
    while span < design.size {
        let legs: &[usize] = match (2 * span == design.size, design.forward) {
            (true, _) => &[1],
            (false, true) => &[1, 2, 3],
            (false, false) => &[3, 2, 1],
        };
        let step = MAX_SIZE / (span * (legs.len() + 1));
        for first in (0..span).step_by(width) {
            for (leg, vector) in legs.iter().zip(&mut vectors) {
                for lane in 0..width {
                    let angle = (first + lane) % span * leg * step;
                    let (mut re, sine) = (sine(angle + MAX_SIZE / 4), sine(angle));
                    let im = if design.forward { -sine } else { sine };
                    // Where every factor is 1, ties are common, and all would go upward. This
                    // breaks them, and is too little to move a result that is a whole number.
                    re -= i16::from(angle == 0 && *leg == 2);
                    if forms == 2 {
                        (vector[lane], vector[width + lane]) = ([re, -im], [im, re]);
                    } else {
                        vector[lane] = [re, im];
                    }
                }
            }
        }
        span *= 4;
    }
    Ok(table)
}

/// sin(2π · `angle` / [`MAX_SIZE`]), from its series in Q30.
fn sine(angle: usize) -> i16 {
    const HALF_TURN: usize = MAX_SIZE / 2;
    const PI: u64 = 3_373_259_426;
    let times = |a: u32, b: u32| ((u64::from(a) * u64::from(b)) >> 30) as u32;
    let folded = (angle % HALF_TURN).min(HALF_TURN - angle % HALF_TURN);
    let x = (folded as u64 * PI / HALF_TURN as u64) as u32;
    let series = (1..=7).rev().fold(1 << 30, |rest, term| {
        (1 << 30) - times(times(x, x), rest) / (2 * term * (2 * term + 1))
    });
    let magnitude = (((times(x, series) >> (29 - TWIDDLE_BITS)) + 1) >> 1) as i16;
    if angle % MAX_SIZE < HALF_TURN {
        magnitude
    } else {
        -magnitude
    }
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use super::*;

    #[test]
    fn every_sine_is_the_nearest_integer() {
        for angle in 0..2 * MAX_SIZE {
            let exact = (core::f64::consts::TAU * angle as f64 / MAX_SIZE as f64).sin() * 16_384.0;
            assert!((f64::from(sine(angle)) - exact).abs() < 0.5001, "{angle}");
        }
    }
}
