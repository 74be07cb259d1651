//! The transform on 32-bit ARM's DSP instructions, with I and Q in one register.
#![allow(unsafe_code)]

use core::arch::asm;

use super::Sample;
use super::lanes::Lanes;
use super::plan::{Entry, Input, Plan};
use super::portable::Portable;
use super::tables::TWIDDLE_BITS;

/// Made only once every slice is known to be aligned to a word.
#[derive(Clone, Copy)]
pub(super) struct Dsp(());

impl Entry for Dsp {
    fn transform(plan: &mut Plan, input: Input<'_>, output: &mut [Sample]) -> i32 {
        let is_aligned = |samples: &[Sample]| samples.as_ptr().cast::<i32>().is_aligned();
        match input {
            Input::Narrow(samples) if !is_aligned(samples) => {}
            _ if !is_aligned(output) => {}
            _ => return plan.run(Self(()), input, output),
        }
        // Its tables are laid out alike.
        Portable::transform(plan, input, output)
    }
}

/// The result of one instruction on these registers.
macro_rules! op {
    ($instruction:literal, $($operand:expr),+) => {{
        let result: i32;
        // SAFETY: it touches only its registers, and flags that the compiler is told it may.
        unsafe { asm!($instruction, lateout(reg) result, $(in(reg) $operand,)+ options(pure, nomem, nostack)) };
        result
    }};
}

impl Lanes for Dsp {
    const LANES: usize = 1;
    const FORMS: usize = 1;
    type Samples = i32;
    type Sums = i32;

    #[inline(always)]
    unsafe fn load(self, from: *const Sample) -> i32 {
        // SAFETY: the caller's, and `self` proves the alignment.
        unsafe { *from.cast() }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut Sample, x: i32) {
        // SAFETY: the caller's, and `self` proves the alignment.
        unsafe { *to.cast() = x }
    }

    #[inline(always)]
    unsafe fn weave<const RUN: usize>(self, to: *mut Sample, x: [i32; 4]) {
        // SAFETY: the caller's, and `self` proves the alignment.
        unsafe { *to.cast() = x }
    }

    #[inline(always)]
    unsafe fn rotate(self, x: i32, factors: *const Sample) -> [i32; 2] {
        // SAFETY: the caller's.
        let factor = unsafe { self.load(factors) };
        [
            op!("smusd {}, {}, {}", x, factor),
            op!("smuadx {}, {}, {}", x, factor),
        ]
    }

    #[inline(always)]
    fn taper(self, x: i32, window: i32, shift: u32) -> i32 {
        let half = 1 << (shift - 1);
        let i = op!("smlabb {}, {}, {}, {}", x, window, half);
        let q = op!("smlatb {}, {}, {}, {}", x, window, half);
        op!("pkhbt {}, {}, {}, lsl #16", i >> shift, q >> shift)
    }

    #[inline(always)]
    fn cross(self, a: i32, b: i32) -> [i32; 2] {
        [
            op!("sadd16 {}, {}, {}", a, b),
            op!("ssub16 {}, {}, {}", a, b),
        ]
    }

    #[inline(always)]
    fn cross_turned(self, a: i32, b: i32) -> [i32; 2] {
        [op!("ssax {}, {}, {}", a, b), op!("sasx {}, {}, {}", a, b)]
    }

    #[inline(always)]
    fn lift(self, x: i32, bits: u32) -> i32 {
        (x << bits) & !(((1 << bits) - 1) << 16)
    }

    #[inline(always)]
    fn widen(self, x: i32, offset: i32) -> [i32; 2] {
        [x << 16, x & !0xffff].map(|x| (x >> (16 - TWIDDLE_BITS)) + offset)
    }

    #[inline(always)]
    fn pack(self, i: i32, q: i32) -> i32 {
        op!("pkhtb {}, {}, {}, asr #16", q, i)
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
    fn raise(self, peak: i32, x: i32) -> i32 {
        (peak as u32).max(op!("smuad {0}, {1}, {1}", x) as u32) as i32
    }

    #[inline(always)]
    fn largest(self, peak: i32) -> u32 {
        peak as u32
    }
}
