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

    /// The larger of `peaks` and I² + Q², unsigned.
    fn raise(self, peaks: Self::Sums, x: Self::Samples) -> Self::Sums;

    /// The largest, unsigned.
    fn largest(self, peaks: Self::Sums) -> u32;
}

impl Pass<'_> {
    /// The length, once it is certain that the pass stays within its slices.
    #[inline(always)]
    pub(super) fn checked(&self, width: usize, span: usize, factors: usize) -> usize {
        let size = self.input.len();
        let [a, b, c, d] = self.legs;
        assert!(size.is_power_of_two() && size >= 4 * width && self.output.len() == size);
        assert!(span.is_power_of_two() && span <= size / 4 && self.factors.len() >= factors);
        assert!(a | b | c | d <= size / 4 * 3);
        size
    }
}

impl<L: Lanes> Passes for L {
    const WIDTH: usize = L::LANES;
    const FORMS: usize = L::FORMS;

    #[inline(always)]
    fn peak(self, samples: &[Sample]) -> u32 {
        let mut peaks = [self.zero(); 4];
        for vectors in samples.chunks_exact(4 * L::LANES) {
            for (index, peaks) in peaks.iter_mut().enumerate() {
                // SAFETY: the chunk holds four vectors.
                let x = unsafe { self.load(vectors.as_ptr().add(index * L::LANES)) };
                *peaks = self.raise(*peaks, x);
            }
        }
        let [a, b, c, d] = peaks;
        (self.largest(a).max(self.largest(b))).max(self.largest(c).max(self.largest(d)))
    }

    #[inline(always)]
    fn first(self, pass: Pass<'_>, shift: u32) -> u32 {
        let size = pass.checked(L::LANES, 1, pass.input.len());
        let mut peaks = [self.zero(); 2];
        for index in 0..size / 4 / L::LANES {
            let index = index * L::LANES;
            // SAFETY: `index` and its lanes are within a quarter of the checked length.
            unsafe {
                let (input, window) = (pass.input.as_ptr(), pass.factors.as_ptr().add(4 * index));
                let mut x = [self.load(window); 4];
                for (leg, x) in x.iter_mut().enumerate() {
                    let window = self.load(window.add(leg * L::LANES));
                    *x = self.taper(self.load(input.add(pass.legs[leg] + index)), window, shift);
                }
                let (even, odd) = (self.cross(x[0], x[2]), self.cross(x[1], x[3]));
                let ([a, c], [b, d]) = (
                    self.cross(even[0], odd[0]),
                    self.cross_turned(even[1], odd[1]),
                );
                raise(self, &mut peaks, [a, b, c, d]);
                self.weave::<1>(pass.output.as_mut_ptr().add(4 * index), [a, b, c, d]);
            }
        }
        self.largest(peaks[0]).max(self.largest(peaks[1]))
    }

    #[inline(always)]
    fn radix4<const LAST: bool>(self, pass: Pass<'_>, span: usize, lift: u32) -> u32 {
        let size = pass.checked(
            L::LANES,
            span,
            3 * entries_per_leg(span, L::LANES, L::FORMS),
        );
        let (mut input, mut output) = (pass.input.as_ptr(), pass.output.as_mut_ptr());
        let mut peaks = [self.zero(); 2];
        // SAFETY: `input` goes once through the first quarter of the checked length, and `output`
        // through the whole. The factors start again with each transform.
        unsafe {
            let end = input.add(size / 4);
            while L::LANES > 4 && !LAST && span < L::LANES && input < end {
                let results = butterfly(self, input, pass.legs, pass.factors.as_ptr(), lift);
                raise(self, &mut peaks, results);
                self.weave::<4>(output, results);
                (input, output) = (input.add(L::LANES), output.add(4 * L::LANES));
            }
            while input < end {
                let mut factors = pass.factors.as_ptr();
                for _ in 0..span / L::LANES {
                    let results = butterfly(self, input, pass.legs, factors, lift);
                    if !LAST {
                        raise(self, &mut peaks, results);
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
        self.largest(peaks[0]).max(self.largest(peaks[1]))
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

/// Vector units keep two peaks, so that each waits less for the last. A scalar core has no register
/// to spare.
#[inline(always)]
fn raise<L: Lanes>(on: L, peaks: &mut [L::Sums; 2], [a, b, c, d]: [L::Samples; 4]) {
    let other = usize::from(L::LANES > 1);
    peaks[0] = on.raise(on.raise(peaks[0], a), b);
    peaks[other] = on.raise(on.raise(peaks[other], c), d);
}
