//! The transform on AArch64's NEON: `smlal` on samples whose I and Q part as they are loaded.
#![allow(unsafe_code)]

use core::arch::aarch64::*;
use core::arch::asm;

use super::Sample;
use super::lanes::Lanes;
use super::plan::{Entry, Input, Plan};
use super::tables::TWIDDLE_BITS;

/// Eight samples, or for a transform too short for that, four and four zeros.
#[derive(Clone, Copy)]
pub(super) struct Neon<const LANES: usize>;

impl<const LANES: usize> Entry for Neon<LANES> {
    fn transform(plan: &mut Plan, input: Input<'_>, output: &mut [Sample]) -> i32 {
        plan.run(Self, input, output)
    }
}

/// Hides where `x` came from. The compiler would rather redo a narrowing in 32 bits than reuse it.
#[inline(always)]
fn opaque(mut x: int16x8_t) -> int16x8_t {
    // SAFETY: there is no instruction.
    unsafe { asm!("// {:v}", inout(vreg) x, options(pure, nomem, nostack, preserves_flags)) };
    x
}

/// a · b + c · d.
#[inline]
#[target_feature(enable = "neon")]
fn dot([a, b]: [int16x8_t; 2], [c, d]: [int16x8_t; 2]) -> [int32x4_t; 2] {
    let low = vmull_s16(vget_low_s16(a), vget_low_s16(b));
    [
        vmlal_s16(low, vget_low_s16(c), vget_low_s16(d)),
        vmlal_high_s16(vmull_high_s16(a, b), c, d),
    ]
}

/// Unsigned.
#[inline]
#[target_feature(enable = "neon")]
fn larger(a: int32x4_t, b: int32x4_t) -> int32x4_t {
    vreinterpretq_s32_u32(vmaxq_u32(
        vreinterpretq_u32_s32(a),
        vreinterpretq_u32_s32(b),
    ))
}

// SAFETY: in every block, the target has NEON, and the caller answers for the pointers.
#[allow(clippy::undocumented_unsafe_blocks)]
impl<const LANES: usize> Lanes for Neon<LANES> {
    const LANES: usize = LANES;
    const FORMS: usize = 1;
    type Samples = int16x8x2_t;
    type Sums = [int32x4_t; 2];

    #[inline(always)]
    unsafe fn load(self, from: *const Sample) -> int16x8x2_t {
        unsafe {
            if LANES == 8 {
                return vld2q_s16(from.cast());
            }
            let (x, zeros) = (vld2_s16(from.cast()), vdup_n_s16(0));
            int16x8x2_t(vcombine_s16(x.0, zeros), vcombine_s16(x.1, zeros))
        }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut Sample, x: int16x8x2_t) {
        unsafe {
            if LANES == 8 {
                vst2q_s16(to.cast(), x);
            } else {
                vst2_s16(to.cast(), int16x4x2_t(vget_low_s16(x.0), vget_low_s16(x.1)));
            }
        }
    }

    #[inline(always)]
    unsafe fn weave<const RUN: usize>(self, to: *mut Sample, x: [int16x8x2_t; 4]) {
        unsafe {
            for half in 0..LANES / 4 {
                let zip = |x: int16x8x2_t| match half {
                    0 => vreinterpretq_s32_s16(vzip1q_s16(x.0, x.1)),
                    _ => vreinterpretq_s32_s16(vzip2q_s16(x.0, x.1)),
                };
                let samples = int32x4x4_t(zip(x[0]), zip(x[1]), zip(x[2]), zip(x[3]));
                if RUN == 1 {
                    vst4q_s32(to.add(16 * half).cast(), samples);
                } else {
                    vst1q_s32_x4(to.add(16 * half).cast(), samples);
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn rotate(self, x: int16x8x2_t, factors: *const Sample) -> [Self::Sums; 2] {
        unsafe {
            let int16x8x2_t(re, im) = self.load(factors);
            let low = vmull_s16(vget_low_s16(x.0), vget_low_s16(re));
            let i = [
                vmlsl_s16(low, vget_low_s16(x.1), vget_low_s16(im)),
                vmlsl_high_s16(vmull_high_s16(x.0, re), x.1, im),
            ];
            [i, dot([x.0, im], [x.1, re])]
        }
    }

    #[inline(always)]
    fn taper(self, x: int16x8x2_t, window: int16x8x2_t, shift: u32) -> int16x8x2_t {
        unsafe {
            let x = self.lift(x, 16_u32.saturating_sub(shift));
            let rest = vdupq_n_s16(15 - shift.max(16) as i16);
            let taper = |x| vrshlq_s16(vqdmulhq_s16(x, window.0), rest);
            int16x8x2_t(taper(x.0), taper(x.1))
        }
    }

    #[inline(always)]
    fn cross(self, a: int16x8x2_t, b: int16x8x2_t) -> [int16x8x2_t; 2] {
        unsafe {
            [
                int16x8x2_t(vaddq_s16(a.0, b.0), vaddq_s16(a.1, b.1)),
                int16x8x2_t(vsubq_s16(a.0, b.0), vsubq_s16(a.1, b.1)),
            ]
        }
    }

    #[inline(always)]
    fn cross_turned(self, a: int16x8x2_t, b: int16x8x2_t) -> [int16x8x2_t; 2] {
        let [sum, difference] = self.cross(a, int16x8x2_t(b.1, b.0));
        [
            int16x8x2_t(sum.0, difference.1),
            int16x8x2_t(difference.0, sum.1),
        ]
    }

    #[inline(always)]
    fn lift(self, x: int16x8x2_t, bits: u32) -> int16x8x2_t {
        unsafe {
            let bits = vdupq_n_s16(bits as i16);
            int16x8x2_t(vshlq_s16(x.0, bits), vshlq_s16(x.1, bits))
        }
    }

    #[inline(always)]
    fn widen(self, x: int16x8x2_t, offset: i32) -> [Self::Sums; 2] {
        const BITS: i32 = TWIDDLE_BITS as i32;
        unsafe {
            let wide = |x| {
                [
                    vshll_n_s16::<BITS>(vget_low_s16(x)),
                    vshll_high_n_s16::<BITS>(x),
                ]
            };
            let offset = [vdupq_n_s32(offset); 2];
            [self.add(wide(x.0), offset), self.add(wide(x.1), offset)]
        }
    }

    #[inline(always)]
    fn pack(self, i: Self::Sums, q: Self::Sums) -> int16x8x2_t {
        let narrow = |[low, high]: Self::Sums| unsafe {
            opaque(vshrn_high_n_s32::<16>(vshrn_n_s32::<16>(low), high))
        };
        int16x8x2_t(narrow(i), narrow(q))
    }

    #[inline(always)]
    fn zero(self) -> Self::Sums {
        unsafe { [vdupq_n_s32(0); 2] }
    }

    #[inline(always)]
    fn add(self, a: Self::Sums, b: Self::Sums) -> Self::Sums {
        unsafe { [vaddq_s32(a[0], b[0]), vaddq_s32(a[1], b[1])] }
    }

    #[inline(always)]
    fn sub(self, a: Self::Sums, b: Self::Sums) -> Self::Sums {
        unsafe { [vsubq_s32(a[0], b[0]), vsubq_s32(a[1], b[1])] }
    }

    #[inline(always)]
    fn power(self, x: int16x8x2_t) -> Self::Sums {
        unsafe { dot([x.0, x.0], [x.1, x.1]) }
    }

    #[inline(always)]
    fn max(self, a: Self::Sums, b: Self::Sums) -> Self::Sums {
        unsafe { [larger(a[0], b[0]), larger(a[1], b[1])] }
    }

    #[inline(always)]
    fn largest(self, [low, high]: Self::Sums) -> u32 {
        unsafe { vmaxvq_u32(vreinterpretq_u32_s32(larger(low, high))) }
    }
}
