//! One sample at a time, in plain Rust: what every other set has to compute.
#![allow(unsafe_code)]

use super::Sample;
use super::lanes::Lanes;
use super::plan::{Entry, Input, Plan};
use super::tables::TWIDDLE_BITS;

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Entry for Portable {
    fn transform(plan: &mut Plan, input: Input<'_>, output: &mut [Sample]) -> i32 {
        plan.run(Self, input, output)
    }
}

impl Lanes for Portable {
    const LANES: usize = 1;
    const FORMS: usize = 1;
    type Samples = Sample;
    type Sums = i32;

    #[inline(always)]
    unsafe fn load(self, from: *const Sample) -> Sample {
        // SAFETY: the caller's.
        unsafe { *from }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut Sample, x: Sample) {
        // SAFETY: the caller's.
        unsafe { *to = x }
    }

    #[inline(always)]
    unsafe fn weave<const RUN: usize>(self, to: *mut Sample, x: [Sample; 4]) {
        // SAFETY: the caller's.
        unsafe { *to.cast() = x }
    }

    #[inline(always)]
    unsafe fn rotate(self, x: Sample, factors: *const Sample) -> [i32; 2] {
        // SAFETY: the caller's.
        let ([i, q], [re, im]) = (x.map(i32::from), unsafe { *factors }.map(i32::from));
        [i * re - q * im, i * im + q * re]
    }

    #[inline(always)]
    fn taper(self, x: Sample, [window, _]: Sample, shift: u32) -> Sample {
        x.map(|x| ((i32::from(x) * i32::from(window) + (1 << (shift - 1))) >> shift) as i16)
    }

    #[inline(always)]
    fn cross(self, a: Sample, b: Sample) -> [Sample; 2] {
        [
            [a[0].wrapping_add(b[0]), a[1].wrapping_add(b[1])],
            [a[0].wrapping_sub(b[0]), a[1].wrapping_sub(b[1])],
        ]
    }

    #[inline(always)]
    fn cross_turned(self, a: Sample, b: Sample) -> [Sample; 2] {
        self.cross(a, [b[1], b[0].wrapping_neg()])
    }

    #[inline(always)]
    fn lift(self, x: Sample, bits: u32) -> Sample {
        x.map(|x| x << bits)
    }

    #[inline(always)]
    fn widen(self, x: Sample, offset: i32) -> [i32; 2] {
        x.map(|x| (i32::from(x) << TWIDDLE_BITS) + offset)
    }

    #[inline(always)]
    fn pack(self, i: i32, q: i32) -> Sample {
        [(i >> 16) as i16, (q >> 16) as i16]
    }

    #[inline(always)]
    fn zero(self) -> i32 {
        0
    }

    #[inline(always)]
    fn add(self, a: i32, b: i32) -> i32 {
        a.wrapping_add(b)
    }

    #[inline(always)]
    fn sub(self, a: i32, b: i32) -> i32 {
        a.wrapping_sub(b)
    }

    #[inline(always)]
    fn power(self, x: Sample) -> i32 {
        let [i, q] = x.map(i32::from);
        (i * i).wrapping_add(q * q)
    }

    #[inline(always)]
    fn max(self, a: i32, b: i32) -> i32 {
        (a as u32).max(b as u32) as i32
    }

    #[inline(always)]
    fn largest(self, peak: i32) -> u32 {
        peak as u32
    }
}
