//! A filter's taps as vectors of 16-bit numbers, and the order in which a vector kernel takes them.
//!
//! - **Rows.** A row is two sums over the same samples: the parts of an output if the taps are
//!   complex, and otherwise two neighbouring outputs. I and Q meet (re, −im) for a real part, and
//!   (im, re) for an imaginary one.
//! - **Runs.** A run multiplies neighbouring vectors of one plane into 32-bit lanes, and is short
//!   enough that no lane can overflow. Runs add up in 64 bits, the most significant first.
//! - **Wide taps** are two pieces, and the upper ones have runs of their own.
//! - **Alignment.** Zeros in front of the taps move a row's start back to an aligned address. The
//!   pattern repeats after a *period* of some firings, each of which has its own copy of the taps.

use alloc::vec::Vec;
use core::ops::Range;

use super::window::{Aligned, Layout, WIDEST, Window};
use super::{Design, firing};
use crate::{OutOfMemory, with_capacity};

/// 65,535 × 32,768 < 2^31. One vector always fits, since no piece of a tap is −32,768.
const BUDGET: u32 = 65_535;

/// The most tap numbers that copies for alignment may come to, where it is a choice.
const COPIES: usize = 1 << 15;

/// What a plan has to know of an instruction set.
pub(super) struct Shape {
    /// Numbers in a vector.
    pub(super) width: usize,
    /// The periods whose sums of one row are computed at once.
    pub(super) columns: usize,
    /// The 32-bit lane that each of a vector's products is added to. `None` for 64-bit sums.
    pub(super) lane: Option<fn(usize) -> usize>,
    /// What a run adds to a sum besides its products.
    pub(super) bias: i64,
    /// Loads are best at a multiple of this many numbers: a power of two.
    pub(super) alignment: usize,
    /// Whether they fault anywhere else.
    pub(super) strict: bool,
}

impl Shape {
    /// The firings in a period, and in the shortest stretch of them that the rows can repeat after.
    pub(super) fn periods(&self, design: &Design<'_>, layout: Layout) -> [usize; 2] {
        let (parts, (takes, emits)) = (design.components()[1], design.firing());
        let shortest = 1 + emits * parts % 2;
        let aligned = firing(takes * layout.paired, self.alignment)
            .0
            .max(shortest);
        let copy = emits * (design.span() * layout.paired + self.alignment) * parts * layout.halves;
        if self.strict {
            [aligned; 2]
        } else if copy <= COPIES / aligned && aligned * self.columns <= design.pass() {
            [aligned, shortest]
        } else {
            [shortest; 2]
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Run {
    /// Where its samples start in the window, for the first period.
    pub(super) start: usize,
    /// At least 1.
    pub(super) vectors: u16,
    /// How far the totals move left once this run is in them: at most 16.
    pub(super) shift: u16,
}

pub(super) struct Row {
    pub(super) runs: Range<usize>,
    /// Where its taps start: for each vector of each run, a vector for each sum.
    pub(super) taps: usize,
    /// What has to be added to each sum, rounding included.
    pub(super) correction: [i64; 2],
}

/// The rows of one period.
pub(super) struct Plan {
    pub(super) rows: Vec<Row>,
    pub(super) runs: Vec<Run>,
    pub(super) taps: Aligned,
}

/// One row's taps, as they lie against a plane.
struct Response<'a> {
    design: &'a Design<'a>,
    paired: usize,
    /// For each sum: the numbers of the plane that it spans, its phase, and its part of an output.
    sums: [(Range<usize>, usize, usize); 2],
}

impl Response<'_> {
    /// What multiplies number `index` of the plane for one `sum`.
    #[inline(never)]
    fn tap(&self, index: usize, sum: usize) -> i32 {
        let (span, phase, part) = &self.sums[sum];
        if !span.contains(&index) {
            return 0;
        }
        let tap = |part| (self.design).tap(*phase, (span.end - 1 - index) / self.paired, part);
        match (index % self.paired, part) {
            (0, _) => tap(*part),
            (_, 0) => -tap(1),
            _ => tap(0),
        }
    }

    /// The numbers from the first to the last whose tap exceeds `limit`, started on a multiple of
    /// `alignment`.
    fn exceeding(&self, limit: u32, alignment: usize) -> Range<usize> {
        let mut found = 0..0;
        for index in self.sums[0].0.start..self.sums[1].0.end {
            if (0..2).any(|sum| self.tap(index, sum).unsigned_abs() > limit) {
                if found.is_empty() {
                    found.start = index - index % alignment;
                }
                found.end = index + 1;
            }
        }
        found
    }
}

/// A plan in the making.
struct Planner<'a> {
    shape: &'a Shape,
    window: &'a Window,
    /// What runs start on a multiple of.
    alignment: usize,
    /// The bits by which the largest tap exceeds 16: at most 15.
    extra: u32,
    runs: Vec<Run>,
    taps: Vec<i16>,
}

impl Plan {
    pub(super) fn new(
        design: &Design<'_>,
        shape: &Shape,
        window: &Window,
        period: usize,
    ) -> Result<Self, OutOfMemory> {
        let (parts, (takes, emits)) = (design.components()[1], design.firing());
        let paired = window.layout.paired;
        let bits = (design.taps.iter()).fold(0, |bits, tap| bits | tap.unsigned_abs());
        let aligns = (period * takes * paired).is_multiple_of(shape.alignment);
        let mut planner = Planner {
            shape,
            window,
            alignment: if aligns { shape.alignment } else { 1 },
            extra: 17_u32.saturating_sub(bits.leading_zeros()),
            runs: Vec::new(),
            taps: Vec::new(),
        };
        let count = period * emits * parts / 2;
        let mut rows = with_capacity(count)?;
        for row in 0..count {
            let sums = [2 * row, 2 * row + 1].map(|sum| {
                let (start, phase) = design.place(sum / parts);
                let span = start * paired..(start + design.span()) * paired;
                (span, phase, sum % parts)
            });
            rows.push(planner.row(&Response {
                design,
                paired,
                sums,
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
        let (first_run, taps, layout) = (self.runs.len(), self.taps.len(), self.window.layout);
        let all = response.exceeding(0, self.alignment);
        let mut wide = response.exceeding(i16::MAX as u32, self.alignment);
        wide.end = wide.start + wide.len().next_multiple_of(self.shape.width);
        let unit = 1 << self.extra;
        let upper = |index, sum| response.tap(index, sum) / unit;
        let lower = |index, sum| match response.tap(index, sum) {
            tap if wide.contains(&index) => tap % unit,
            tap => tap,
        };

        let (mut bias, mut last_power) = (0_i64, 0);
        for half in 0..layout.halves {
            let plane = half * layout.apart * self.window.plane;
            let above = 16 * (layout.halves - 1 - half) as u32;
            let pieces: [(_, &dyn Fn(usize, usize) -> i32, _); 2] =
                [(&wide, &upper, above + self.extra), (&all, &lower, above)];
            for (numbers, piece, power) in pieces {
                let before = self.runs.len();
                self.add_runs(plane, numbers.clone(), piece)?;
                let added = (self.runs.len() - before) as i64;
                if added > 0 {
                    if before > first_run {
                        self.runs[before - 1].shift = (last_power - power) as u16;
                    }
                    last_power = power;
                    bias = bias.wrapping_add((added * self.shape.bias) << power);
                }
            }
        }

        let correction = [0, 1].map(|sum| {
            let taps = all.clone().map(|index| i64::from(response.tap(index, sum)));
            let lower_halves = taps.sum::<i64>() * 32_768 * (layout.halves as i64 - 1);
            (lower_halves + (1 << response.design.shift) / 2).wrapping_sub(bias)
        });
        Ok(Row {
            runs: first_run..self.runs.len(),
            taps,
            correction,
        })
    }

    /// Covers `numbers` of the plane that starts at `plane` with as few runs as the lanes allow.
    fn add_runs(
        &mut self,
        plane: usize,
        numbers: Range<usize>,
        piece: &dyn Fn(usize, usize) -> i32,
    ) -> Result<(), OutOfMemory> {
        let (width, mut loads) = (self.shape.width, [0; WIDEST]);
        for first in numbers.clone().step_by(width) {
            self.taps.try_reserve(2 * width).or(Err(OutOfMemory))?;
            let mut weights = [0; WIDEST];
            for index in 0..2 * width {
                let (sum, place) = (index / width, index % width);
                let tap = piece(first + place, sum);
                self.taps.push(tap as i16);
                if let Some(lane) = self.shape.lane {
                    weights[2 * lane(place) + sum] += tap.unsigned_abs();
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
                        start: plane + first,
                        vectors: 1,
                        shift: 0,
                    });
                }
            }
        }
        Ok(())
    }
}
