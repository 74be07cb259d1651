//! The order in which a vector kernel takes one phase's taps.
//!
//! A *pair* of neighbouring taps is multiplied into a vector of outputs, by one instruction on x86
//! and by two on NEON. Two things then decide the speed:
//!
//! - **Loads.** Pairs that lie a whole vector apart read the same vectors of samples, one
//!   accumulator further on. A [`Step`] takes up to four such pairs and loads each vector once.
//! - **Overflow.** A 32-bit sum is safe while its taps' magnitudes add up to at most [`BUDGET`].
//!   Addition commutes, so steps are packed into as few such *segments* as is easy.

use alloc::vec::Vec;
use core::cmp::Reverse;

use super::Design;
use crate::{OutOfMemory, with_capacity};

/// 65,535 × 32,768 < 2^31. One pair always fits, since no tap is −32,768.
const BUDGET: u32 = 65_535;

/// The most pairs in a step.
pub(super) const WIDEST: usize = 4;

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Step {
    /// Each pair's older tap in the low half, its newer tap in the high half.
    pub(super) pairs: [i32; WIDEST],
    /// Where the first pair's samples start, in numbers from the start of the span.
    pub(super) offset: u32,
    /// How many of `pairs` count: 1, 2 or 4.
    width: u8,
}

/// One phase's steps, segment by segment.
pub(super) struct Plan {
    pub(super) steps: Vec<Step>,
    /// How many steps of four pairs, then of two, then of one, each segment has.
    pub(super) segments: Vec<[u16; 3]>,
}

impl Step {
    fn weight(&self) -> u32 {
        let halves = self
            .pairs
            .iter()
            .flat_map(|pair| [*pair as i16, (pair >> 16) as i16]);
        halves.map(|tap| u32::from(tap.unsigned_abs())).sum()
    }
}

/// Plans one phase, for vectors of `lanes` sums. Taps of 0 cost nothing.
pub(super) fn plan(design: &Design<'_>, phase: usize, lanes: usize) -> Result<Plan, OutOfMemory> {
    let count = design.span().div_ceil(2);
    let stride = lanes / (2 * design.components);
    let pair = |index: usize| {
        let [older, newer] = [2 * index, 2 * index + 1].map(|at| design.tap(phase, at));
        i32::from(older as u16) | i32::from(newer) << 16
    };
    let step = |first: usize, width: usize| Step {
        pairs: core::array::from_fn(|k| {
            if k < width {
                pair(first + k * stride)
            } else {
                0
            }
        }),
        offset: (2 * first * design.components) as u32,
        width: width as u8,
    };

    let mut steps = with_capacity(count)?;
    for column in 0..stride {
        let mut first = column;
        while first < count {
            let widest = [WIDEST, 2]
                .into_iter()
                .map(|width| step(first, width))
                .find(|step| {
                    first + usize::from(step.width - 1) * stride < count && step.weight() <= BUDGET
                });
            let next = widest.unwrap_or_else(|| step(first, 1));
            first += usize::from(next.width) * stride;
            if next.weight() > 0 {
                steps.push(next);
            }
        }
    }
    pack(steps)
}

/// Starts each segment with the heaviest step left, and fills it with the heaviest that fit.
fn pack(mut left: Vec<Step>) -> Result<Plan, OutOfMemory> {
    let mut steps: Vec<Step> = with_capacity(left.len())?;
    let mut segments = with_capacity(left.len())?;
    left.sort_unstable_by_key(Step::weight);
    while !left.is_empty() {
        let (start, mut room) = (steps.len(), BUDGET);
        while let Some(fits) = left
            .partition_point(|step| step.weight() <= room)
            .checked_sub(1)
        {
            room -= left[fits].weight();
            steps.push(left.remove(fits));
        }
        let segment = &mut steps[start..];
        segment.sort_unstable_by_key(|step| (Reverse(step.width), step.offset));
        let count = |width| segment.iter().filter(|step| step.width == width).count() as u16;
        segments.push([4, 2, 1].map(count));
    }
    Ok(Plan { steps, segments })
}
