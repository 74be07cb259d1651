//! The transform on AArch64's NEON: `smlal` on four samples, whose I and Q part as they are loaded.
#![allow(unsafe_code)]

use core::arch::aarch64::*;

use super::Sample;
use super::lanes::Lanes;
use super::plan::{Entry, Input, Plan};
use super::tables::TWIDDLE_BITS;

#[derive(Clone, Copy)]
pub(super) struct Neon;

impl Entry for Neon {
    fn transform(plan: &mut Plan, input: Input<'_>, output: &mut [Sample]) -> i32 {
        plan.run(Self, input, output)
    }
}

// SAFETY: in every block, the target has NEON, and the caller answers for the pointers.
#[allow(clippy::undocumented_unsafe_blocks)]
impl Lanes for Neon {
    const LANES: usize = 4;
    const FORMS: usize = 1;
    type Samples = int16x4x2_t;
    type Sums = int32x4_t;

    #[inline(always)]
    unsafe fn load(self, from: *const Sample) -> int16x4x2_t {
        unsafe { vld2_s16(from.cast()) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut Sample, x: int16x4x2_t) {
        unsafe { vst2_s16(to.cast(), x) }
    }

    #[inline(always)]
    unsafe fn weave<const RUN: usize>(self, to: *mut Sample, x: [int16x4x2_t; 4]) {
        unsafe {
            let [a, b, c, d] = x.map(|x| {
                vreinterpretq_s32_s16(vzip1q_s16(vcombine_s16(x.0, x.0), vcombine_s16(x.1, x.1)))
            });
            let mut woven = [0; 16];
            vst4q_s32(woven.as_mut_ptr(), int32x4x4_t(a, b, c, d));
            to.cast::<[i32; 16]>().write_unaligned(woven);
        }
    }

    #[inline(always)]
    unsafe fn rotate(self, x: int16x4x2_t, factors: *const Sample) -> [int32x4_t; 2] {
        unsafe {
            let int16x4x2_t(re, im) = self.load(factors);
            [
                vmlsl_s16(vmull_s16(x.0, re), x.1, im),
                vmlal_s16(vmull_s16(x.0, im), x.1, re),
            ]
        }
    }

    #[inline(always)]
    fn taper(self, x: int16x4x2_t, window: int16x4x2_t, shift: u32) -> int16x4x2_t {
        unsafe {
            let x = self.lift(x, 16_u32.saturating_sub(shift));
            let rest = vdup_n_s16(15 - shift.max(16) as i16);
            let taper = |x| vrshl_s16(vqdmulh_s16(x, window.0), rest);
            int16x4x2_t(taper(x.0), taper(x.1))
        }
    }

    #[inline(always)]
    fn cross(self, a: int16x4x2_t, b: int16x4x2_t) -> [int16x4x2_t; 2] {
        unsafe {
            [
                int16x4x2_t(vadd_s16(a.0, b.0), vadd_s16(a.1, b.1)),
                int16x4x2_t(vsub_s16(a.0, b.0), vsub_s16(a.1, b.1)),
            ]
        }
    }

    #[inline(always)]
    fn cross_turned(self, a: int16x4x2_t, b: int16x4x2_t) -> [int16x4x2_t; 2] {
        let [sum, difference] = self.cross(a, int16x4x2_t(b.1, b.0));
        [
            int16x4x2_t(sum.0, difference.1),
            int16x4x2_t(difference.0, sum.1),
        ]
    }

    #[inline(always)]
    fn lift(self, x: int16x4x2_t, bits: u32) -> int16x4x2_t {
        unsafe {
            let bits = vdup_n_s16(bits as i16);
            int16x4x2_t(vshl_s16(x.0, bits), vshl_s16(x.1, bits))
        }
    }

    #[inline(always)]
    fn widen(self, x: int16x4x2_t, offset: i32) -> [int32x4_t; 2] {
        unsafe { [x.0, x.1].map(|x| vmlal_n_s16(vdupq_n_s32(offset), x, 1 << TWIDDLE_BITS)) }
    }

    #[inline(always)]
    fn pack(self, i: int32x4_t, q: int32x4_t) -> int16x4x2_t {
        unsafe { int16x4x2_t(vshrn_n_s32::<16>(i), vshrn_n_s32::<16>(q)) }
    }

    #[inline(always)]
    fn zero(self) -> int32x4_t {
        unsafe { vdupq_n_s32(0) }
    }

    #[inline(always)]
    fn add(self, a: int32x4_t, b: int32x4_t) -> int32x4_t {
        unsafe { vaddq_s32(a, b) }
    }

    #[inline(always)]
    fn sub(self, a: int32x4_t, b: int32x4_t) -> int32x4_t {
        unsafe { vsubq_s32(a, b) }
    }

    #[inline(always)]
    fn raise(self, peaks: int32x4_t, x: int16x4x2_t) -> int32x4_t {
        unsafe {
            let powers = vreinterpretq_u32_s32(vmlal_s16(vmull_s16(x.0, x.0), x.1, x.1));
            vreinterpretq_s32_u32(vmaxq_u32(vreinterpretq_u32_s32(peaks), powers))
        }
    }

    #[inline(always)]
    fn largest(self, peaks: int32x4_t) -> u32 {
        unsafe { vmaxvq_u32(vreinterpretq_u32_s32(peaks)) }
    }
}
