//! Multiplying complex samples by an oscillator that does not drift.
//!
//! The phase is a 64-bit count, of which 2^64 is a turn. In each block of 64 samples the oscillator
//! is the [`phasor`] of the block's first phase times a table's, so no error outlives a block.
//!
//! - Format: samples are `i32` pairs. The oscillator is Q30, and within 2^−27 of its ideal.
//! - Rounding: the oscillator once, and each result once; to nearest, ties upward.
//! - Overflow: outputs saturate, and each sample that did is counted once.

#[cfg(all(neon, target_arch = "aarch64"))]
mod aarch64;
#[cfg(all(neon, target_arch = "arm"))]
mod armv7;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "arm")]
mod dsp;

use alloc::vec::Vec;

use crate::isa::Set;
use crate::shift::{convert, shifted};
use crate::{Error, Isa, with_capacity};

/// The fractional bits of a [`phasor`].
pub const UNIT_BITS: u32 = 30;

/// The largest shift. One bit is room for any rotation.
pub const MAX_SHIFT: u32 = 1;

/// Samples that share one evaluation of [`phasor`]. It divides 2^64, at which the count wraps.
const BLOCK: usize = 64;

/// I, then Q.
type Pair = [i32; 2];

/// The cosine and sine of `phase`, each within 2^−29, and exact at the quarter turns.
pub fn phasor(phase: u64) -> Pair {
    /// Taylor's series in x, for an angle of x · π/4. They are Q31, and each is good to 2^−33.
    const SINE: [i64; 6] = [1_686_629_713, -173_399_667, 5_348_082, -78_547, 673, -4];
    const COSINE: [i64; 6] = [1 << 31, -662_337_939, 34_046_945, -700_062, 7_711, -53];

    let quadrant = phase.wrapping_add(1 << 61) >> 62;
    let x = (phase << 2) as i64 >> 32;
    let times = |a: i64, b: i64| (a * b + (1 << 30)) >> 31;
    let square = times(x, x);
    let series = |terms: &[i64]| (terms.iter()).rfold(0, |sum, term| term + times(sum, square));
    let cosine = ((series(&COSINE) + 1) >> 1) as i32;
    let sine = ((series(&SINE) * x + (1 << 31)) >> 32) as i32;
    match quadrant {
        0 => [cosine, sine],
        1 => [-sine, cosine],
        2 => [-cosine, -sine],
        _ => [sine, -cosine],
    }
}

/// `a` · `b`, exactly, where `b` is a phasor.
#[inline(always)]
fn product(a: Pair, b: Pair) -> [i64; 2] {
    let ([i, q], [re, im]) = (a.map(i64::from), b.map(i64::from));
    [i * re - q * im, q * re + i * im]
}

/// Some of a block's samples.
struct Block<'a> {
    /// The oscillator at the block's first sample, and how far it has turned at each of these.
    base: Pair,
    turns: &'a [Pair],
    input: &'a [Pair],
    output: &'a mut [Pair],
    /// The bits that a result drops: [`UNIT_BITS`] and the shift.
    dropped: u32,
}

impl Block<'_> {
    /// The definition, from sample `first` on. Returns how many samples clipped.
    fn portable(&mut self, first: usize) -> usize {
        let mut clipped = 0;
        let sources = self.input.iter().zip(self.turns);
        for (result, (sample, turn)) in self.output.iter_mut().zip(sources).skip(first) {
            let oscillator =
                product(self.base, *turn).map(|x| shifted(x, -(UNIT_BITS as i32)) as i32);
            let rounded = product(*sample, oscillator).map(|x| shifted(x, -(self.dropped as i32)));
            *result = rounded.map(|x| x as i32);
            if result.map(i64::from) != rounded {
                core::hint::cold_path();
                clipped += convert(&rounded, result, 0, 2);
            }
        }
        clipped
    }

    /// Returns how many samples clipped.
    ///
    /// An instruction set's kernel does not saturate. It says how many samples it has done, which
    /// is none if any number was outside ±2^30: only those can clip.
    fn run(&mut self, isa: Isa) -> usize {
        let done = match isa.0 {
            Set::Portable => 0,
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 | Set::Avx512 => avx2::rotate(self),
            #[cfg(target_arch = "arm")]
            Set::Dsp => dsp::rotate(self),
            #[cfg(all(neon, target_arch = "aarch64"))]
            Set::Neon => aarch64::rotate(self),
            #[cfg(all(neon, target_arch = "arm"))]
            Set::Neon => armv7::rotate(self),
        };
        self.portable(done)
    }
}

/// An oscillator, which starts at a phase of 0, and its mixer.
pub struct Rotator {
    isa: Isa,
    step: u64,
    shift: u32,
    /// The phasor of each multiple of `step` in a block.
    turns: Vec<Pair>,
    /// The next sample's phase, and its place in the stream.
    state: [u64; 2],
}

impl Rotator {
    /// Each sample turns `step` further than the last, and is divided by 2^`shift`.
    pub fn new(isa: Isa, step: u64, shift: u32) -> Result<Self, Error> {
        if shift > MAX_SHIFT {
            return Err(Error::OutOfRange);
        }
        let mut turns = with_capacity(BLOCK)?;
        turns.extend((0..BLOCK as u64).map(|steps| phasor(step.wrapping_mul(steps))));
        Ok(Self {
            isa,
            step,
            shift,
            turns,
            state: [0; 2],
        })
    }

    /// Rotates whole samples into an `output` of the same length, and returns how many clipped.
    pub fn run(&mut self, input: &[i32], output: &mut [i32]) -> usize {
        let (mut input, mut output) = (input.as_chunks().0, output.as_chunks_mut().0);
        let mut clipped = 0;
        while !input.is_empty() {
            let [phase, place] = self.state;
            let into = place as usize % BLOCK;
            let count = input.len().min(BLOCK - into);
            let (now, later) = output.split_at_mut(count);
            let mut block = Block {
                base: phasor(phase.wrapping_sub(self.step.wrapping_mul(into as u64))),
                turns: &self.turns[into..into + count],
                input: &input[..count],
                output: now,
                dropped: UNIT_BITS + self.shift,
            };
            clipped += block.run(self.isa);
            (input, output) = (&input[count..], later);
            self.state = [
                phase.wrapping_add(self.step.wrapping_mul(count as u64)),
                place.wrapping_add(count as u64),
            ];
        }
        clipped
    }

    /// The next sample's phase, and its place in the stream.
    pub fn state(&self) -> &[u64; 2] {
        &self.state
    }

    /// Continues from the [`Rotator::state`] of one with any step, with no jump in phase.
    pub fn set_state(&mut self, state: [u64; 2]) {
        self.state = state;
    }
}
