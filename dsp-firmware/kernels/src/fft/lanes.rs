//! The passes, written once over the operations that each instruction set supplies.
#![allow(unsafe_code)]

use super::Sample;
use super::plan::{Pass, Passes};
use super::tables::entries_per_leg;

/// Half of the unit that [`Lanes::pack`] keeps.
const HALF: i32 = 1 << 15;

/// Arithmetic on `LANES` samples at once. Holding a value is the proof that the CPU can do it.
///
/// Sums wrap. The plan's scaling sees to it that none has to.
pub(super) trait Lanes: Copy {
    /// 1, or a multiple of 4.
    const LANES: usize;
    /// Vectors that [`Lanes::rotate`] reads.
    const FORMS: usize;
    /// 16-bit I and Q.
    type Samples: Copy;
    /// 32-bit numbers.
    type Sums: Copy;

    /// # Safety
    /// `from` starts `LANES` samples.
    unsafe fn load(self, from: *const Sample) -> Self::Samples;

    /// # Safety
    /// `to` starts room for `LANES` samples.
    unsafe fn store(self, to: *mut Sample, x: Self::Samples);

    /// Stores `RUN` samples of each vector in turn, until all are stored. `RUN` is 1, or else 4 and
    /// less than `LANES`.
    ///
    /// # Safety
    /// `to` starts room for 4 · `LANES` samples.
    unsafe fn weave<const RUN: usize>(self, to: *mut Sample, x: [Self::Samples; 4]);

    /// x times the twiddle factors, as I and Q.
    ///
    /// # Safety
    /// `factors` starts `FORMS` · `LANES` entries.
    unsafe fn rotate(self, x: Self::Samples, factors: *const Sample) -> [Self::Sums; 2];

    /// x · `window` / 2^`shift`, with ties upward. x · 2^(16 − `shift`) fits 16 bits.
    fn taper(self, x: Self::Samples, window: Self::Samples, shift: u32) -> Self::Samples;

    /// a + b and a − b.
    fn cross(self, a: Self::Samples, b: Self::Samples) -> [Self::Samples; 2];

    /// a − jb and a + jb.
    fn cross_turned(self, a: Self::Samples, b: Self::Samples) -> [Self::Samples; 2];

    /// x · 2^`bits`.
    fn lift(self, x: Self::Samples, bits: u32) -> Self::Samples;

    /// x times a twiddle factor of 1, plus `offset`, as I and Q.
    fn widen(self, x: Self::Samples, offset: i32) -> [Self::Sums; 2];

    /// The upper 16 bits of each.
    fn pack(self, i: Self::Sums, q: Self::Sums) -> Self::Samples;

    fn zero(self) -> Self::Sums;

    fn add(self, a: Self::Sums, b: Self::Sums) -> Self::Sums;

    fn sub(self, a: Self::Sums, b: Self::Sums) -> Self::Sums;

    /// I² + Q², unsigned.
    fn power(self, x: Self::Samples) -> Self::Sums;

    /// The larger, unsigned.
    fn max(self, a: Self::Sums, b: Self::Sums) -> Self::Sums;

    /// The largest, unsigned.
    fn largest(self, peaks: Self::Sums) -> u32;
}

impl<L: Lanes> Passes for L {
    const WIDTH: usize = L::LANES;
    const FORMS: usize = L::FORMS;

    #[inline(always)]
    fn peak(self, samples: &[Sample]) -> u32 {
        let mut peaks = self.zero();
        for vectors in samples.chunks_exact(4 * L::LANES) {
            // SAFETY: the chunk holds four vectors.
            let x =
                unsafe { load_four(self, vectors.as_ptr(), [0, 1, 2, 3].map(|n| n * L::LANES)) };
            peaks = raise(self, peaks, x);
        }
        self.largest(peaks)
    }

    #[inline(always)]
    fn first(self, pass: Pass<'_>, shift: u32) -> u32 {
        let size = pass.checked(L::LANES, 1, pass.input.len());
        let mut peaks = self.zero();
        for index in 0..size / 4 / L::LANES {
            let index = index * L::LANES;
            // SAFETY: `index` and its lanes are within a quarter of the checked length.
            unsafe {
                let mut x = load_four(self, pass.input.as_ptr().add(index), pass.legs);
                for (leg, x) in x.iter_mut().enumerate() {
                    let window = self.load(pass.factors.as_ptr().add(4 * index + leg * L::LANES));
                    *x = self.taper(*x, window, shift);
                }
                let (even, odd) = (self.cross(x[0], x[2]), self.cross(x[1], x[3]));
                let ([a, c], [b, d]) = (
                    self.cross(even[0], odd[0]),
                    self.cross_turned(even[1], odd[1]),
                );
                peaks = raise(self, peaks, [a, b, c, d]);
                self.weave::<1>(pass.output.as_mut_ptr().add(4 * index), [a, b, c, d]);
            }
        }
        self.largest(peaks)
    }

    #[inline(always)]
    fn radix4<const LAST: bool>(self, pass: Pass<'_>, span: usize, lift: u32) -> u32 {
        let size = pass.checked(
            L::LANES,
            span,
            3 * entries_per_leg(span, L::LANES, L::FORMS),
        );
        let (mut input, mut output) = (pass.input.as_ptr(), pass.output.as_mut_ptr());
        let mut peaks = self.zero();
        // SAFETY: `input` goes once through the first quarter of the checked length, and `output`
        // through the whole. The factors start again with each transform.
        unsafe {
            let end = input.add(size / 4);
            while L::LANES > 4 && !LAST && span < L::LANES && input < end {
                let results = butterfly(self, input, pass.legs, pass.factors.as_ptr(), lift);
                peaks = raise(self, peaks, results);
                self.weave::<4>(output, results);
                (input, output) = (input.add(L::LANES), output.add(4 * L::LANES));
            }
            while input < end {
                let mut factors = pass.factors.as_ptr();
                for _ in 0..span / L::LANES {
                    let results = butterfly(self, input, pass.legs, factors, lift);
                    if !LAST {
                        peaks = raise(self, peaks, results);
                    }
                    for (place, result) in results.into_iter().enumerate() {
                        self.store(output.add(place * span), result);
                    }
                    (input, output) = (input.add(L::LANES), output.add(L::LANES));
                    factors = factors.add(3 * L::FORMS * L::LANES);
                }
                output = output.add(3 * span);
            }
        }
        self.largest(peaks)
    }

    #[inline(always)]
    fn radix2(self, pass: Pass<'_>, lift: u32) {
        let half = pass.checked(L::LANES, 1, pass.input.len() / 2 * L::FORMS) / 2;
        for index in 0..half / L::LANES {
            let index = index * L::LANES;
            // SAFETY: `index` and its lanes are within half of the checked length.
            unsafe {
                let (input, output) = (
                    pass.input.as_ptr().add(index),
                    pass.output.as_mut_ptr().add(index),
                );
                let factors = pass.factors.as_ptr().add(index * L::FORMS);
                let a = self.widen(self.lift(self.load(input), lift), HALF / 2);
                let b = self.rotate(self.lift(self.load(input.add(half)), lift), factors);
                for (place, [i, q]) in cross(self, a, b).into_iter().enumerate() {
                    self.store(
                        output.add(place * half),
                        self.pack(self.add(i, i), self.add(q, q)),
                    );
                }
            }
        }
    }
}

/// # Safety
/// Each of `legs` from `input` starts a vector, and `factors` starts those of three legs.
#[inline(always)]
unsafe fn butterfly<L: Lanes>(
    on: L,
    input: *const Sample,
    legs: [usize; 4],
    factors: *const Sample,
    lift: u32,
) -> [L::Samples; 4] {
    let step = L::FORMS * L::LANES;
    // SAFETY: the caller's.
    let ([even_sum, even], [odd_sum, odd]) = unsafe {
        let a = on.widen(on.lift(on.load(input), lift), HALF);
        let c = on.rotate(
            on.lift(on.load(input.add(legs[2])), lift),
            factors.add(step),
        );
        let even = cross(on, a, c);
        let b = on.rotate(on.lift(on.load(input.add(legs[1])), lift), factors);
        let d = on.rotate(
            on.lift(on.load(input.add(legs[3])), lift),
            factors.add(2 * step),
        );
        (even, cross(on, b, d))
    };
    let [sum, difference] = cross(on, even_sum, odd_sum);
    [
        on.pack(sum[0], sum[1]),
        on.pack(on.add(even[0], odd[1]), on.sub(even[1], odd[0])),
        on.pack(difference[0], difference[1]),
        on.pack(on.sub(even[0], odd[1]), on.add(even[1], odd[0])),
    ]
}

/// a + b and a − b.
#[inline(always)]
fn cross<L: Lanes>(on: L, a: [L::Sums; 2], b: [L::Sums; 2]) -> [[L::Sums; 2]; 2] {
    [
        [on.add(a[0], b[0]), on.add(a[1], b[1])],
        [on.sub(a[0], b[0]), on.sub(a[1], b[1])],
    ]
}

/// # Safety
/// Each of `offsets` from `from` starts a vector.
#[inline(always)]
unsafe fn load_four<L: Lanes>(on: L, from: *const Sample, offsets: [usize; 4]) -> [L::Samples; 4] {
    let [a, b, c, d] = offsets;
    // SAFETY: the caller's.
    unsafe {
        [
            on.load(from.add(a)),
            on.load(from.add(b)),
            on.load(from.add(c)),
            on.load(from.add(d)),
        ]
    }
}

/// The largest of `peaks` and of each vector's I² + Q².
#[inline(always)]
fn raise<L: Lanes>(on: L, peaks: L::Sums, [a, b, c, d]: [L::Samples; 4]) -> L::Sums {
    let pairs = (
        on.max(on.power(a), on.power(b)),
        on.max(on.power(c), on.power(d)),
    );
    on.max(peaks, on.max(pairs.0, pairs.1))
}
