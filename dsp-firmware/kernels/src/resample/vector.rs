//! The filter on any vector instruction set.
//!
//! Vectors run along the taps, so that every ratio is the same work. A *tile* is the two sums of
//! one [row](super::plan) in a few periods, its *columns*. Each vector of samples then serves two
//! multiplications and each vector of taps several, and they share the cost of adding lanes up.
#![allow(unsafe_code)]

use alloc::vec::Vec;
use core::marker::PhantomData;

use super::plan::{Plan, Run, Shape};
use super::window::{Layout, Window};
use super::{Design, Numbers};
use crate::shift::convert;
use crate::{OutOfMemory, filled};

/// What one tile reads and writes.
#[derive(Clone, Copy)]
pub(super) struct Tile<'a> {
    pub(super) runs: &'a [Run],
    pub(super) taps: *const i16,
    pub(super) correction: &'a [i64; 2],
    /// What the first column's runs count from, and the numbers from there to the next column's.
    pub(super) samples: *const i16,
    pub(super) stride: usize,
    /// Where the first column's sums go, and the pairs from there to the next column's.
    pub(super) sums: *mut [i64; 2],
    pub(super) spacing: usize,
}

/// An instruction set. A [`Kernel`] is made of it only for an [`crate::Isa`] that has it.
pub(super) trait Lanes: Sized {
    const SHAPE: Shape;

    /// Writes each column's sums with their correction, modulo 2^64.
    ///
    /// # Safety
    /// The CPU has the set. The taps and every column's samples cover the runs, and are aligned if
    /// the shape is strict. Every column has room for its sums.
    unsafe fn sum(tile: Tile<'_>);

    /// [`Kernel::filter`], compiled for the set.
    #[inline(always)]
    fn enter(kernel: &mut Kernel<Self>, pieces: [Numbers<'_>; 2], output: &mut [i32]) -> usize {
        kernel.filter(pieces, output)
    }
}

pub(super) struct Kernel<V> {
    plan: Plan,
    window: Window,
    /// A pass's sums in the order of the output: those of I, then those of Q if they lie apart.
    sums: Vec<i64>,
    /// See [`Shape::periods`].
    periods: [usize; 2],
    /// The numbers that a firing takes of a plane, and the sums that it makes of them.
    takes: usize,
    emits: usize,
    /// Numbers in an output sample.
    components: usize,
    pass: usize,
    shift: u32,
    set: PhantomData<V>,
}

impl<V: Lanes> Kernel<V> {
    pub(super) fn new(design: &Design<'_>, wide: bool) -> Result<Self, OutOfMemory> {
        let ([_, parts, components], (takes, emits)) = (design.components(), design.firing());
        let layout = Layout::new(design, wide);
        let periods = V::SHAPE.periods(design, layout);
        // Whole tiles of either period end within this, since both are powers of two.
        let firings = design
            .pass()
            .next_multiple_of(periods[0] * V::SHAPE.columns);
        let window = Window::new(layout, design.span() + firings * takes)?;
        Ok(Self {
            plan: Plan::new(design, &V::SHAPE, &window, periods[0])?,
            window,
            sums: filled(0, firings * emits * components)?,
            periods,
            takes: takes * layout.paired,
            emits: emits * parts,
            components,
            pass: design.pass(),
            shift: design.shift,
            set: PhantomData,
        })
    }

    pub(super) fn run(&mut self, pieces: [Numbers<'_>; 2], output: &mut [i32]) -> usize {
        V::enter(self, pieces, output)
    }

    #[inline(always)]
    pub(super) fn filter(&mut self, pieces: [Numbers<'_>; 2], output: &mut [i32]) -> usize {
        self.window.fill(pieces);
        let apart = self.window.layout.apart;
        let firings = output.len() / (self.emits * apart);
        assert!(firings <= self.pass);
        // What is left after whole tiles of periods takes the first rows, unaligned.
        let [period, shortest] = self.periods;
        let aligned = match period > shortest {
            true => firings - firings % (period * V::SHAPE.columns),
            false => firings,
        };
        for (first, end, period) in [(0, aligned, period), (aligned, firings, shortest)] {
            let (spacing, step) = (period * self.emits / 2, period * V::SHAPE.columns);
            let (planes, share) = (self.window.planes.get(), self.sums.len() / apart);
            for (index, row) in self.plan.rows[..spacing].iter().enumerate() {
                let runs = &self.plan.runs[row.runs.clone()];
                let taps = self.plan.taps.get()[row.taps..].as_ptr();
                for part in 0..apart {
                    let mut firing = first;
                    while firing < end {
                        let samples = part * self.window.plane + firing * self.takes;
                        let sums = part * share + firing * self.emits + 2 * index;
                        // SAFETY: a `Kernel` exists only on a CPU that has the set. The taps are
                        // those of the runs. The tile starts within the pass, on a multiple of its
                        // own length, so the window and the sums have room for all of it. In a
                        // strict shape, runs, planes and periods are multiples of the alignment.
                        unsafe {
                            V::sum(Tile {
                                runs,
                                taps,
                                correction: &row.correction,
                                samples: planes.as_ptr().add(samples),
                                stride: period * self.takes,
                                sums: self.sums.as_mut_ptr().add(sums).cast(),
                                spacing,
                            });
                        }
                        firing += step;
                    }
                }
            }
        }
        self.finish(output)
    }

    /// Rounds and saturates the sums, and returns how many samples clipped.
    #[inline(always)]
    fn finish(&self, output: &mut [i32]) -> usize {
        // Biased by 2^63, a sum shifts as an unsigned number, which every set can do.
        let shift = self.shift % 64;
        let (least, mut excess) = (((1_u64 << 63) >> shift).wrapping_sub(1 << 31), 0);
        let mut narrow = |sum: i64| {
            let above = ((sum ^ i64::MIN) as u64 >> shift).wrapping_sub(least);
            excess |= above;
            above as i32 ^ i32::MIN
        };
        if self.window.layout.apart == 1 {
            (output.iter_mut().zip(&self.sums)).for_each(|(result, sum)| *result = narrow(*sum));
        } else {
            let (i, q) = self.sums.split_at(self.sums.len() / 2);
            for (result, (i, q)) in output.as_chunks_mut().0.iter_mut().zip(i.iter().zip(q)) {
                *result = [narrow(*i), narrow(*q)];
            }
        }
        match excess >> 32 {
            0 => 0,
            _ => self.saturate(output),
        }
    }

    #[cold]
    #[inline(never)]
    fn saturate(&self, output: &mut [i32]) -> usize {
        let (step, next) = match self.window.layout.apart {
            1 => (self.components, self.components - 1),
            _ => (1, self.sums.len() / 2),
        };
        let sample = |(index, result): (usize, &mut [i32])| {
            let sums = [0, next].map(|part| self.sums[index * step + part] >> self.shift);
            convert(&sums[..self.components], result, 0, self.components)
        };
        output
            .chunks_mut(self.components)
            .enumerate()
            .map(sample)
            .sum()
    }
}
