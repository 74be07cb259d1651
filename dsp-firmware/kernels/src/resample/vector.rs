//! The filter on any vector instruction set.
//!
//! Vectors run along the taps, so that every ratio is the same work. A *tile* is a few sums of one
//! [row](super::plan::Row) in evenly spaced firings, its *columns*: they share each load of the
//! taps, and the cost of adding their lanes up.
#![allow(unsafe_code)]

use core::marker::PhantomData;

use super::plan::{Aligned, Layout, Plan, Run, Shape};
use super::{Design, Numbers};
use crate::OutOfMemory;
use crate::shift::convert;

/// What one tile reads.
#[derive(Clone, Copy)]
pub(super) struct Tile<'a> {
    pub(super) runs: &'a [Run],
    pub(super) taps: *const i16,
    /// What the first column's runs count from.
    pub(super) samples: *const i16,
    /// Numbers from an even column to the next column, and to the next but one.
    pub(super) strides: [usize; 2],
}

impl Tile<'_> {
    /// What a column's runs count from.
    #[inline(always)]
    pub(super) fn column(&self, column: usize) -> *const i16 {
        (self.samples).wrapping_add(column % 2 * self.strides[0] + column / 2 * self.strides[1])
    }
}

/// An instruction set. A [`Kernel`] is made of it only for an [`crate::Isa`] that has it.
pub(super) trait Lanes: Sized {
    const SHAPE: Shape;

    /// A tile's sums, column by column: an even number of them.
    type Sums: AsMut<[i64]>;

    /// The sums, modulo 2^64, for taps of `PARTS` parts.
    ///
    /// # Safety
    /// The CPU has the set. The taps and every column's samples cover the runs, and are aligned if
    /// the shape is strict.
    unsafe fn sums<const PARTS: usize>(tile: Tile<'_>) -> Self::Sums;

    /// [`Kernel::filter`], compiled for the set.
    #[inline(always)]
    fn enter(kernel: &mut Kernel<Self>, pieces: [Numbers<'_>; 2], output: &mut [i32]) -> usize {
        kernel.filter(pieces, output)
    }
}

pub(super) struct Kernel<V> {
    plan: Plan,
    layout: Layout,
    window: Aligned,
    components: [usize; 3],
    /// The numbers that a firing takes of a plane, and the samples that it emits.
    takes: usize,
    emits: usize,
    pass: usize,
    shift: u32,
    set: PhantomData<V>,
}

impl<V: Lanes> Kernel<V> {
    const SUMS: usize = size_of::<V::Sums>() / size_of::<i64>();

    pub(super) fn new(design: &Design<'_>, wide: bool) -> Result<Self, OutOfMemory> {
        let (components, (takes, emits)) = (design.components(), design.firing());
        let layout = Layout::new(design, &V::SHAPE, wide, Self::SUMS / components[2]);
        Ok(Self {
            plan: Plan::new(design, &V::SHAPE, &layout)?,
            window: Aligned::zeros(layout.plane * layout.apart * layout.halves)?,
            layout,
            components,
            takes: takes * layout.paired,
            emits,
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
        let mut filled = 0;
        for piece in pieces {
            let (window, plane) = (&mut self.window.get_mut()[filled..], self.layout.plane);
            filled += match self.layout.apart {
                1 => split::<1>(piece, window, plane),
                _ => split::<2>(piece, window, plane),
            };
        }
        match self.components {
            [.., 1] => self.rows::<1, 1>(output.as_chunks_mut().0),
            [_, 1, _] => self.rows::<1, 2>(output.as_chunks_mut().0),
            _ => self.rows::<2, 2>(output.as_chunks_mut().0),
        }
    }

    #[inline(always)]
    fn rows<const PARTS: usize, const C: usize>(&self, output: &mut [[i32; C]]) -> usize {
        let (firings, period) = (output.len() / self.emits, self.layout.period);
        assert!(firings <= self.pass);
        // What is left after whole tiles of periods takes the first firing's rows, unaligned.
        let aligned = match V::SHAPE.strict || period == 1 {
            true => firings,
            false => firings - firings % (period * Self::SUMS / C),
        };
        let (whole, rest) = output.split_at_mut(aligned * self.emits);
        let mut clipped = 0;
        for (output, first, period) in [(whole, 0, period), (rest, aligned, 1)] {
            let (stride, spacing) = (period * self.takes, period * self.emits);
            let strides = match C / PARTS {
                1 => [stride, 2 * stride],
                _ => [self.layout.plane, stride],
            };
            for (index, row) in self.plan.rows[..spacing].iter().enumerate() {
                let mut tile = Tile {
                    runs: &self.plan.runs[row.runs.clone()],
                    taps: self.plan.taps.get()[row.taps.clone()].as_ptr(),
                    samples: self.window.get()[first * self.takes..].as_ptr(),
                    strides,
                };
                let mut at = index;
                while at < output.len() {
                    // SAFETY: a `Kernel` exists only on a CPU that has the set. The row's taps are
                    // those of its runs. The first column is a firing of the pass, and a plane has
                    // room for a whole tile from there, with its last vector. In a strict shape,
                    // runs, planes and strides are all multiples of the alignment.
                    let mut sums = unsafe { V::sums::<PARTS>(tile) };
                    let sums = sums.as_mut();
                    clipped += self.finish(sums, row.correction, &mut output[at..], spacing);
                    tile.samples = tile.samples.wrapping_add(Self::SUMS / C * stride);
                    at += Self::SUMS / C * spacing;
                }
            }
        }
        clipped
    }

    /// Rounds and saturates into every `spacing`th sample of `output`, as far as it goes, and
    /// returns how many clipped.
    #[inline(always)]
    fn finish<const C: usize>(
        &self,
        sums: &mut [i64],
        correction: [i64; 2],
        output: &mut [[i32; C]],
        spacing: usize,
    ) -> usize {
        let mut excess = 0;
        for (index, sum) in sums.iter_mut().enumerate() {
            *sum = sum.wrapping_add(correction[index % 2]) >> self.shift;
            excess |= sum.wrapping_add(1 << 31);
        }
        let samples = sums.as_chunks::<C>().0;
        if excess >> 32 != 0 {
            return saturate(samples, output, spacing);
        }
        for (column, sample) in samples.iter().enumerate() {
            if let Some(result) = output.get_mut(column * spacing) {
                *result = sample.map(|sum| sum as i32);
            }
        }
        0
    }
}

#[cold]
#[inline(never)]
fn saturate<const C: usize>(sums: &[[i64; C]], output: &mut [[i32; C]], spacing: usize) -> usize {
    (sums.iter().zip(output.iter_mut().step_by(spacing)))
        .map(|(sums, result)| convert(sums, result, 0, C))
        .sum()
}

/// Deals `numbers` out to planes that lie `plane` apart in `window`: to `APART` of them in turn,
/// for each half. Returns how many each plane got.
#[inline(always)]
fn split<const APART: usize>(numbers: Numbers<'_>, window: &mut [i16], plane: usize) -> usize {
    #[inline(always)]
    fn deal<T: Copy, const APART: usize>(
        numbers: &[T],
        window: &mut [i16],
        plane: usize,
        half: impl Fn(T) -> i16,
    ) -> usize {
        let samples = numbers.as_chunks::<APART>().0;
        for part in 0..APART {
            for (kept, sample) in window[part * plane..].iter_mut().zip(samples) {
                *kept = half(sample[part]);
            }
        }
        samples.len()
    }
    match numbers {
        Numbers::Narrow(numbers) => deal::<_, APART>(numbers, window, plane, |x| x),
        Numbers::Wide(numbers) => {
            deal::<_, APART>(numbers, window, plane, |x| (x >> 16) as i16);
            let lower = &mut window[APART * plane..];
            deal::<_, APART>(numbers, lower, plane, |x| x as i16 ^ i16::MIN)
        }
    }
}
