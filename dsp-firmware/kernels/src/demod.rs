//! The quadrature demodulator: how far each sample has turned since the one before.
//!
//! - Format: samples are `i32` pairs of any level. An output is the turn, more than −½ and at
//!   most ½, times the gain. It is 0 if either sample is 0.
//! - Error: under 1e-5 rad. The product with the gain is rounded down.
//! - Overflow: none, since outputs are within ±2^30.

#[cfg(all(neon, target_arch = "arm"))]
mod armv7;
#[cfg(target_arch = "arm")]
mod dsp;
pub(crate) mod polar;

#[cfg(target_arch = "arm")]
use crate::isa::Set;
use crate::lanes::{self, Lanes, Map};
use crate::{Error, Isa};

/// The most angles that are on the stack at once.
const TILE: usize = cfg_select! {
    target_os = "none" => 64,
    _ => 512,
};

/// A demodulator, which starts after a sample of 0.
pub struct Demodulator {
    isa: Isa,
    /// The gain, negated. A difference that wraps is under ½, so turns are measured backwards.
    factor: i32,
    /// The last sample's angle in 2^-32 of a turn, which is odd unless that sample was 0.
    /// It is all that the demodulator remembers, and any value is allowed.
    pub angle: i32,
}

impl Demodulator {
    /// `gain` is the output for a whole turn, within ±(2^31 − 1).
    pub fn new(isa: Isa, gain: i32) -> Result<Self, Error> {
        Ok(Self {
            isa,
            factor: gain.checked_neg().ok_or(Error::OutOfRange)?,
            angle: 0,
        })
    }

    /// Writes one output for each sample.
    pub fn run(&mut self, input: &[[i32; 2]], output: &mut [i32]) {
        let done = match self.isa.0 {
            #[cfg(target_arch = "arm")]
            Set::Dsp => dsp::demodulate(self, input, output),
            #[cfg(all(neon, target_arch = "arm"))]
            Set::Neon => armv7::demodulate(self, input, output),
            _ => 0,
        };
        let (input, output) = (&input[done..], &mut output[done..]);
        if input.is_empty() {
            return;
        }
        // Tiles are alike, since one too short for a vector would be slow.
        let tile = (input.len().div_ceil(input.len().div_ceil(TILE))).next_multiple_of(32);
        let mut angles = [0; 1 + TILE];
        for (input, output) in input.chunks(tile).zip(output.chunks_mut(tile)) {
            angles[0] = self.angle;
            lanes::fill(self.isa, polar::Ratios(input), output);
            lanes::fill(self.isa, polar::Angles(input, output), &mut angles[1..]);
            let turns = Turns {
                before: &angles[..input.len()],
                after: &angles[1..=input.len()],
                factor: self.factor,
            };
            lanes::fill(self.isa, turns, output);
            self.angle = angles[input.len()];
        }
    }
}

struct Turns<'a> {
    before: &'a [i32],
    after: &'a [i32],
    factor: i32,
}

impl Map for Turns<'_> {
    #[inline(always)]
    fn length(&self) -> usize {
        self.before.len().min(self.after.len())
    }

    #[inline(always)]
    fn at<L: Lanes>(&self, index: usize) -> L {
        let (before, after) = (
            L::load(&self.before[index..]),
            L::load(&self.after[index..]),
        );
        let both_odd = before.and(after).shl(L::splat(31));
        (both_odd.if_negative(before.sub(after), L::splat(0))).mul_high(L::splat(self.factor))
    }
}
