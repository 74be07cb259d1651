//! A filter's taps as vectors of 16-bit numbers, and the order in which a vector kernel takes them.
//!
//! - **Planes.** The window holds 16-bit numbers. A 32-bit number's halves lie in two planes. So do
//!   I and Q when the taps are real. With complex taps they stay in pairs, and meet (re, −im) for
//!   the real sum and (im, re) for the imaginary.
//! - **Runs.** A run multiplies neighbouring vectors of one plane into 32-bit lanes, and is short
//!   enough that no lane can overflow. Runs add up in 64 bits, the most significant first.
//! - **Wide taps** are two pieces, and a run of its own takes the upper ones.
//! - **Alignment.** Zeros in front of the taps move a span's start back to an aligned address. The
//!   pattern repeats after a *period* of some firings, each of which has its own copy of the taps.

use alloc::vec::Vec;
use core::ops::Range;

use super::{Design, firing};
use crate::{OutOfMemory, filled, with_capacity};

/// 65,535 × 32,768 < 2^31. One vector always fits, since no piece of a tap is −32,768.
const BUDGET: u32 = 65_535;

/// The most numbers in a vector, and the most lanes.
const WIDEST: usize = 32;

/// The most tap numbers that copies for alignment may come to, where it is a choice.
const COPIES: usize = 1 << 15;

/// What a plan has to know of an instruction set.
pub(super) struct Shape {
    /// Numbers in a vector.
    pub(super) width: usize,
    /// The 32-bit lane that each of a vector's products is added to. `None` for 64-bit sums.
    pub(super) lane: Option<fn(usize) -> usize>,
    /// What a run adds to a sum besides its products.
    pub(super) bias: i64,
    /// Loads are best at a multiple of this many numbers: a power of two.
    pub(super) alignment: usize,
    /// Whether they fault anywhere else.
    pub(super) strict: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Run {
    /// Where its samples start in the window, for the first firing of a period.
    pub(super) start: usize,
    /// At least 1.
    pub(super) vectors: u16,
    /// How far the total moves left once this run is in it.
    pub(super) shift: u16,
}

/// One output of a period.
pub(super) struct Row {
    pub(super) runs: Range<usize>,
    /// For each vector of each run, one vector of taps, or two if they are complex.
    pub(super) taps: Range<usize>,
    /// What has to be added to a sum of even and of odd place, rounding included.
    pub(super) correction: [i64; 2],
}

/// Numbers that start on a multiple of the widest vector.
pub(super) struct Aligned {
    numbers: Vec<i16>,
    start: usize,
}

impl Aligned {
    pub(super) fn zeros(length: usize) -> Result<Self, OutOfMemory> {
        let mut numbers = filled(0, length + WIDEST)?;
        let start = (numbers.as_ptr().addr() / size_of::<i16>()).wrapping_neg() % WIDEST;
        numbers.truncate(start + length);
        Ok(Self { numbers, start })
    }

    #[inline(always)]
    pub(super) fn get(&self) -> &[i16] {
        &self.numbers[self.start..]
    }

    #[inline(always)]
    pub(super) fn get_mut(&mut self) -> &mut [i16] {
        &mut self.numbers[self.start..]
    }
}

/// Where a window keeps its numbers.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// Numbers of a sample in each plane.
    pub(super) paired: usize,
    /// Planes for a half: 2 if I and Q lie apart.
    pub(super) apart: usize,
    /// 2 for 32-bit input, whose lower halves follow all the upper ones.
    pub(super) halves: usize,
    /// Firings in a period.
    pub(super) period: usize,
    /// Numbers in a plane.
    pub(super) plane: usize,
}

impl Layout {
    /// For a kernel that computes `columns` firings, each a period apart, at once.
    pub(super) fn new(design: &Design<'_>, shape: &Shape, wide: bool, columns: usize) -> Self {
        let ([inputs, parts, _], (takes, emits)) = (design.components(), design.firing());
        let (paired, halves) = (inputs.min(parts), 1 + usize::from(wide));
        let period = firing(takes * paired, shape.alignment).0;
        let copy = emits * (design.span() * paired + shape.alignment) * parts * halves;
        let pays = period * copy <= COPIES && period * columns <= design.pass();
        let period = if shape.strict || pays { period } else { 1 };
        let firings = design.pass().next_multiple_of(period * columns) + columns;
        Self {
            paired,
            apart: inputs / paired,
            halves,
            period,
            plane: ((design.span() + firings * takes) * paired + shape.width)
                .next_multiple_of(WIDEST),
        }
    }
}

pub(super) struct Plan {
    pub(super) rows: Vec<Row>,
    pub(super) runs: Vec<Run>,
    pub(super) taps: Aligned,
}

/// One output's taps, as they lie against a plane.
struct Response<'a> {
    design: &'a Design<'a>,
    paired: usize,
    phase: usize,
    /// Where in the plane they start, with their zeros in front; how many those are; and the total.
    start: usize,
    zeros: usize,
    length: usize,
}

impl Response<'_> {
    /// What multiplies number `index` for one `part` of the output.
    #[inline(never)]
    fn tap(&self, index: usize, part: usize) -> i32 {
        if !(self.zeros..self.length).contains(&index) {
            return 0;
        }
        let age = (self.length - 1 - index) / self.paired;
        match ((index - self.zeros) % self.paired, part) {
            (0, _) => self.design.tap(self.phase, age, part),
            (_, 0) => -self.design.tap(self.phase, age, 1),
            _ => self.design.tap(self.phase, age, 0),
        }
    }

    /// The numbers from the first to the last whose tap exceeds `limit`.
    fn exceeding(&self, limit: u32) -> Range<usize> {
        let mut found = 0..0;
        for index in 0..self.length {
            for part in 0..self.design.components()[1] {
                if self.tap(index, part).unsigned_abs() > limit {
                    found = if found.is_empty() { index } else { found.start }..index + 1;
                }
            }
        }
        found
    }
}

/// A plan in the making.
struct Planner<'a> {
    shape: &'a Shape,
    layout: &'a Layout,
    /// The bits by which the largest tap exceeds 16.
    extra: u32,
    runs: Vec<Run>,
    taps: Vec<i16>,
}

impl Plan {
    pub(super) fn new(
        design: &Design<'_>,
        shape: &Shape,
        layout: &Layout,
    ) -> Result<Self, OutOfMemory> {
        let (takes, emits) = design.firing();
        let bits = (design.taps.iter()).fold(0, |bits, tap| bits | tap.unsigned_abs());
        let mut planner = Planner {
            shape,
            layout,
            extra: 17_u32.saturating_sub(bits.leading_zeros()),
            runs: Vec::new(),
            taps: Vec::new(),
        };
        let aligns = (layout.period * takes * layout.paired).is_multiple_of(shape.alignment);
        let mut rows = with_capacity(layout.period * emits)?;
        for output in 0..layout.period * emits {
            let (start, phase) = design.place(output);
            let start = start * layout.paired;
            let zeros = if aligns { start % shape.alignment } else { 0 };
            rows.push(planner.row(&Response {
                design,
                paired: layout.paired,
                phase,
                start: start - zeros,
                zeros,
                length: zeros + design.span() * layout.paired,
            })?);
        }
        let mut taps = Aligned::zeros(planner.taps.len())?;
        taps.get_mut().copy_from_slice(&planner.taps);
        let runs = planner.runs;
        Ok(Self { rows, runs, taps })
    }
}

impl Planner<'_> {
    fn row(&mut self, response: &Response<'_>) -> Result<Row, OutOfMemory> {
        let (first_run, first_tap) = (self.runs.len(), self.taps.len());
        let (all, mut wide) = (response.exceeding(0), response.exceeding(i16::MAX as u32));
        wide.start -= wide.start % self.shape.alignment;
        wide.end = wide.start + wide.len().next_multiple_of(self.shape.width);
        let all = all.start - all.start % self.shape.alignment..all.end;
        let unit = 1 << self.extra;
        let upper = |index, part| response.tap(index, part) / unit;
        let lower = |index, part| match response.tap(index, part) {
            tap if wide.contains(&index) => tap % unit,
            tap => tap,
        };

        // Descending powers of two: `extra` is at most 15.
        let (mut bias, mut exponent) = (0_i64, 0);
        for half in 0..self.layout.halves {
            let plane = half * self.layout.apart * self.layout.plane;
            let above = 16 * (self.layout.halves - 1 - half) as u32;
            let pieces: [(_, &dyn Fn(usize, usize) -> i32, _); 2] =
                [(&wide, &upper, above + self.extra), (&all, &lower, above)];
            for (numbers, piece, power) in pieces {
                let before = self.runs.len();
                self.add_runs(response, plane, numbers.clone(), piece)?;
                let added = (self.runs.len() - before) as i64;
                if added > 0 {
                    if before > first_run {
                        self.runs[before - 1].shift = (exponent - power) as u16;
                    }
                    exponent = power;
                    bias = bias.wrapping_add(added.wrapping_mul(self.shape.bias) << power);
                }
            }
        }

        let design = response.design;
        let correction = [0, design.components()[1] - 1].map(|part| {
            // A lower half is stored less 32,768, to make it signed.
            let taps = (0..response.length).map(|index| i64::from(response.tap(index, part)));
            let stored = taps.sum::<i64>() * 32_768 * (self.layout.halves as i64 - 1);
            (stored + (1 << design.shift) / 2).wrapping_sub(bias)
        });
        Ok(Row {
            runs: first_run..self.runs.len(),
            taps: first_tap..self.taps.len(),
            correction,
        })
    }

    /// Covers `numbers` of the response with as few runs as the lanes allow.
    fn add_runs(
        &mut self,
        response: &Response<'_>,
        plane: usize,
        numbers: Range<usize>,
        piece: &dyn Fn(usize, usize) -> i32,
    ) -> Result<(), OutOfMemory> {
        let (width, parts) = (self.shape.width, response.design.components()[1]);
        let mut loads = [0; WIDEST];
        for first in numbers.clone().step_by(width) {
            self.taps.try_reserve(parts * width).or(Err(OutOfMemory))?;
            let mut weights = [0; WIDEST];
            for index in 0..parts * width {
                let (part, place) = (index / width, index % width);
                let tap = piece(first + place, part);
                self.taps.push(tap as i16);
                if let Some(lane) = self.shape.lane {
                    weights[2 * lane(place) + part] += tap.unsigned_abs();
                }
            }
            (loads.iter_mut().zip(&weights)).for_each(|(load, weight)| *load += weight);
            let fits = first > numbers.start && loads.iter().all(|load| *load <= BUDGET);
            match self.runs.last_mut() {
                Some(run) if fits => run.vectors += 1,
                _ => {
                    loads = weights;
                    self.runs.try_reserve(1).or(Err(OutOfMemory))?;
                    self.runs.push(Run {
                        start: plane + response.start + first,
                        vectors: 1,
                        shift: 0,
                    });
                }
            }
        }
        Ok(())
    }
}
