//! The filter on NEON: one tap times four numbers, added to four 32-bit sums.
//!
//! I and Q are filtered alike, so the window is one flat run of numbers, and it is read in place.
//! A step of the plan takes its pairs' older taps and then their newer ones.
//!
//! The exact sum is `coarse` · 2^15 + `fine`. Products go into `fine`, and after each segment all
//! but its low 15 bits are carried into `coarse`. A segment adds at most 2^31 − 2^15, so `fine`
//! cannot overflow; and |`coarse`| stays under 2^30.

#[cfg_attr(target_arch = "aarch64", path = "neon/aarch64.rs")]
#[cfg_attr(target_arch = "arm", path = "neon/armv7.rs")]
mod arch;

use alloc::vec::Vec;

use super::Design;
use super::plan::{Plan, WIDEST, plan};
use crate::{OutOfMemory, with_capacity};
use arch::BLOCK;

/// Sums in a vector.
const LANES: usize = 4;

/// The bits that stay in `fine`.
const FINE_BITS: i32 = 15;

/// The most numbers that a step loads for its older taps, and again for its newer ones.
const LOADED: usize = BLOCK + WIDEST * LANES;

/// How far past the newest sample a block may read. Those numbers meet only taps of 0, or go into
/// outputs that are dropped.
pub(super) const OVERREAD: usize = LOADED + 2;

/// Made only for an [`crate::Isa`] that has these instructions.
pub(super) struct Kernel {
    phases: Vec<Phase>,
    rounding: Rounding,
}

struct Phase {
    plan: Plan,
    components: usize,
    /// No step's loads go beyond this many numbers from the start of the block.
    reach: usize,
}

/// The constants that take `coarse` and `fine` to the sum over 2^shift, ties to even.
///
/// The two are first joined into 32 bits, saturating, with at least two bits below the rounding
/// point. Bits dropped on the way leave a trace in the lowest one kept, so that a near tie is not
/// taken for a tie. Subtracting 1 above an even number then lets ties round upward.
///
/// Shifts are leftward, as NEON takes them.
#[repr(C)]
struct Rounding {
    coarse_shift: i32,
    fine_shift: i32,
    /// The bits of `fine` that its shift drops.
    dropped: i32,
    /// The bit of the joined sum that becomes the result's lowest.
    unit: i32,
    last_shift: i32,
}

impl Rounding {
    fn new(shift: u32) -> Self {
        let dropped = (shift as i32 - 2).min(FINE_BITS - 1);
        let rest = shift as i32 - dropped;
        Self {
            coarse_shift: FINE_BITS - dropped,
            fine_shift: -dropped,
            dropped: (1 << dropped.max(0)) - 1,
            unit: 1_i32.unbounded_shl(rest as u32),
            last_shift: -rest,
        }
    }
}

impl Kernel {
    pub(super) fn new(design: &Design<'_>) -> Result<Self, OutOfMemory> {
        let mut phases = with_capacity(design.interpolation)?;
        for phase in 0..design.interpolation {
            let plan = plan(design, phase, LANES)?;
            let last = plan.steps.iter().map(|step| step.offset as usize).max();
            phases.push(Phase {
                plan,
                components: design.components,
                reach: last.unwrap_or(0) + design.components + LOADED,
            });
        }
        Ok(Self {
            phases,
            rounding: Rounding::new(design.shift),
        })
    }

    /// Filters the samples that follow the history in `window`, which ends with at least
    /// [`OVERREAD`] more numbers.
    pub(super) fn run(&self, window: &[i16], output: &mut [i16]) -> usize {
        let stride = self.phases.len();
        let (mut results, mut excess) = ([0; BLOCK], [0; BLOCK]);
        let mut clipped = 0;
        for (block, output) in output.chunks_mut(BLOCK * stride).enumerate() {
            let samples = &window[block * BLOCK..];
            for (index, phase) in self.phases.iter().enumerate() {
                let clips = arch::block(phase, &self.rounding, samples, &mut results, &mut excess);
                match (stride, phase.components) {
                    (1, _) => output.copy_from_slice(&results[..output.len()]),
                    (_, 1) => scatter::<1>(&results, &mut output[index..], stride),
                    _ => scatter::<2>(&results, &mut output[2 * index..], stride),
                }
                if clips {
                    let excess = &excess[..output.len() / stride];
                    clipped += match phase.components {
                        1 => count_nonzero::<1>(excess),
                        _ => count_nonzero::<2>(excess),
                    };
                }
            }
        }
        clipped
    }
}

/// Writes every `stride`th sample of `output`.
fn scatter<const C: usize>(results: &[i16], output: &mut [i16], stride: usize) {
    let places = output.as_chunks_mut::<C>().0.iter_mut().step_by(stride);
    for (place, result) in places.zip(results.as_chunks().0) {
        *place = *result;
    }
}

fn count_nonzero<const C: usize>(numbers: &[i16]) -> usize {
    let (samples, _) = numbers.as_chunks::<C>();
    samples.iter().filter(|sample| **sample != [0; C]).count()
}
