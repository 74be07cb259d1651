//! Automatic gain control: y = g x, then g += increment − rate |x| |g|, up to a limit.
//!
//! - Format: samples are `i32`, real or in I/Q pairs. The gain has 57 bits or more under an
//!   exponent of its own, and its top 27 or more multiply the sample.
//! - Rounding: to nearest. A complex magnitude is within 5e-6 and half a unit.
//! - Overflow: outputs saturate at ±2^30, and each sample that did is counted once. The loop sees
//!   them as they would have been.

mod real;

use crate::demod::polar;
use crate::{Error, Isa};
pub use real::Real;

/// The largest output.
pub const PEAK: i32 = 1 << 30;

/// The most magnitudes that are on the stack at once.
const TILE: usize = cfg_select! {
    target_os = "none" => 64,
    _ => 256,
};

/// The gain keeps its exponent while its mantissa stays in this range.
const STEADY: core::ops::Range<i64> = 1 << 56..1 << 61;

/// What the loop computes, in the units of the integers. None of it is negative.
#[derive(Clone, Copy, Debug)]
pub struct Design {
    /// The fraction of the gain that is lost for each unit of a sample's magnitude.
    pub rate: Real,
    /// What is added to the gain for each sample.
    pub increment: Real,
    /// The first gain.
    pub gain: Real,
    /// The largest gain after the first, or 0 for no limit.
    pub limit: Real,
    /// Whether a sample has I and Q.
    pub complex: bool,
}

/// A gain loop.
pub struct Agc {
    isa: Isa,
    design: Design,
    gain: Real,
}

impl Agc {
    /// Checks `design`.
    pub fn new(isa: Isa, design: Design) -> Result<Self, Error> {
        let Design {
            rate,
            increment,
            gain,
            limit,
            ..
        } = design;
        if [rate, increment, gain, limit]
            .iter()
            .any(|real| real.mantissa < 0)
        {
            return Err(Error::OutOfRange);
        }
        let design = Design {
            rate: rate.normal(),
            increment: increment.normal(),
            limit: limit.normal(),
            ..design
        };
        let gain = gain.normal();
        Ok(Self { isa, design, gain })
    }

    /// The next sample's gain, which is all that the loop remembers.
    pub fn gain(&self) -> Real {
        self.gain
    }

    /// Continues with any gain.
    pub fn set_gain(&mut self, gain: Real) {
        let usable = STEADY.contains(&gain.mantissa) && Real::EXPONENTS.contains(&gain.exponent);
        self.gain = if usable { gain } else { gain.normal() };
    }

    /// Amplifies whole samples, and returns how many clipped. `output` is as long as `input`.
    pub fn run(&mut self, input: &[i32], output: &mut [i32]) -> usize {
        if !self.design.complex {
            let (input, output) = (input.as_chunks::<1>().0, output.as_chunks_mut().0);
            return self.amplify(input, |index| input[index][0].unsigned_abs(), output);
        }
        let (mut magnitudes, mut clipped) = ([0; TILE], 0);
        let outputs = output.as_chunks_mut().0.chunks_mut(TILE);
        for (input, output) in input.as_chunks().0.chunks(TILE).zip(outputs) {
            let magnitudes = &mut magnitudes[..input.len()];
            polar::magnitudes(self.isa, input, magnitudes);
            clipped += self.amplify(input, |index| magnitudes[index] as u32, output);
        }
        clipped
    }

    #[inline(always)]
    fn amplify<const C: usize>(
        &mut self,
        input: &[[i32; C]],
        magnitude: impl Fn(usize) -> u32,
        output: &mut [[i32; C]],
    ) -> usize {
        let output = &mut output[..input.len()];
        let (mut index, mut clipped) = (0, 0);
        while index < input.len() {
            if let Some(plan) = Plan::new(&self.design, self.gain) {
                let mut gain = self.gain.mantissa;
                while index < input.len() {
                    let Some(next) =
                        plan.step(gain, magnitude(index), &input[index], &mut output[index])
                    else {
                        break;
                    };
                    (gain, index) = (next, index + 1);
                }
                self.gain.mantissa = gain;
            }
            if index < input.len() {
                clipped +=
                    usize::from(self.step(magnitude(index), &input[index], &mut output[index]));
                index += 1;
            }
        }
        clipped
    }

    /// One sample with any gain, in floating point. Returns whether it clipped.
    #[inline(never)]
    fn step(&mut self, magnitude: u32, sample: &[i32], results: &mut [i32]) -> bool {
        let Design {
            rate,
            increment,
            limit,
            ..
        } = self.design;
        let (gain, mut clips) = (self.gain.normal(), false);
        for (result, part) in results.iter_mut().zip(sample) {
            let exact = gain.times(*part);
            *result = exact.clamp((-PEAK).into(), PEAK.into()) as i32;
            clips |= i64::from(*result) != exact;
        }
        let loss = gain
            .abs()
            .mul(rate.mul(Real::new(magnitude.into(), 0).normal()));
        self.gain = gain.add(loss.neg()).add(increment);
        if limit.mantissa != 0 && self.gain.add(limit.neg()).mantissa > 0 {
            self.gain = limit;
        }
        clips
    }
}

/// The loop in plain integers, for as long as the gain keeps one exponent. Only two shifts, a
/// product and a difference then lie between one gain and the next.
struct Plan {
    /// The gain's top bits times a sample, shifted right by this, is the output.
    output_shift: u32,
    /// A magnitude times `rate`, shifted right by `rate_shift`, is the pull: under 2^32. The
    /// gain's top bits times the pull, shifted right by `loss_shift`, is what the gain loses.
    rate: u32,
    rate_shift: u32,
    loss_shift: u32,
    /// From this pull on, a sample would take all the gain.
    overload: u64,
    increment: i64,
    limit: i64,
    /// How many gains, from the lowest steady one on, are steady and within the limit.
    leeway: u64,
}

impl Plan {
    /// `None` if the gain is not positive, or is far out of proportion.
    fn new(design: &Design, gain: Real) -> Option<Self> {
        let output_shift = -(gain.exponent + 30);
        let increment = design.increment.at(gain.exponent);
        if !STEADY.contains(&gain.mantissa) || output_shift < 1 || increment >= STEADY.end {
            return None;
        }
        // The top bits of the gain and of the rate are each 30 short.
        let shift = -(design.rate.exponent + 60);
        let (rate, shift) = match design.rate.mantissa {
            0 => (0, 30),
            mantissa => ((mantissa >> 30) as u32, u32::try_from(shift).ok()?),
        };
        let loss_shift = shift.saturating_sub(30).min(63);
        let limit = match design.limit.mantissa {
            0 => i64::MAX,
            _ => design.limit.at(gain.exponent),
        };
        Some(Self {
            output_shift: output_shift.min(63) as u32,
            rate,
            rate_shift: (shift - loss_shift).min(63),
            loss_shift,
            overload: 1 << (30 + loss_shift).min(32),
            increment,
            limit,
            leeway: (limit.clamp(STEADY.start - 1, STEADY.end - 1) + 1 - STEADY.start) as u64,
        })
    }

    /// The next gain; or `None`, and any results, if the sample clips or needs another exponent.
    #[inline(always)]
    fn step<const C: usize>(
        &self,
        gain: i64,
        magnitude: u32,
        sample: &[i32; C],
        results: &mut [i32; C],
    ) -> Option<i64> {
        let top = (gain >> 30) as i32;
        let mut range = 0;
        for (result, part) in results.iter_mut().zip(sample) {
            let half = 1 << (self.output_shift - 1);
            let exact = (i64::from(*part) * i64::from(top) + half) >> self.output_shift;
            range |= exact + i64::from(PEAK);
            *result = exact as i32;
        }
        let pull = (u64::from(magnitude) * u64::from(self.rate) + (1 << self.rate_shift) / 2)
            >> self.rate_shift;
        if pull >= self.overload || range >> 31 != 0 {
            return None;
        }
        let loss = ((gain as u64 >> 30) * pull) >> self.loss_shift;
        let next = gain + self.increment - loss as i64;
        // One branch for the range and the limit, so that neither lengthens the recursion.
        if ((next - STEADY.start) as u64) < self.leeway {
            return Some(next);
        }
        core::hint::cold_path();
        (next > self.limit && STEADY.contains(&self.limit)).then_some(self.limit)
    }
}
