//! Four lanes on AArch64's NEON, which the target always has.
#![allow(unsafe_code)]

use core::arch::aarch64::*;

use super::{Job, Lanes};

#[derive(Clone, Copy)]
struct Vector(int32x4_t);

pub(super) fn run<J: Job>(job: J) -> J::Output {
    job.run::<(Vector, Vector)>()
}

/// Implements methods on the registers inside their arguments.
macro_rules! methods {
    ($(fn $method:ident($this:ident $(, $other:ident)*) = $result:expr;)+) => {$(
        #[inline(always)]
        fn $method(self $(, Self($other): Self)*) -> Self {
            let Self($this) = self;
            // SAFETY: the target has NEON.
            Self(unsafe { $result })
        }
    )+};
}

use {vreinterpretq_s32_u32 as signed, vreinterpretq_u32_s32 as unsigned};

impl Lanes for Vector {
    const COUNT: usize = 4;

    #[inline(always)]
    fn splat(value: i32) -> Self {
        // SAFETY: the target has NEON.
        Self(unsafe { vdupq_n_s32(value) })
    }
    #[inline(always)]
    fn load(numbers: &[i32]) -> Self {
        // SAFETY: the target has NEON, and the slice is four numbers.
        Self(unsafe { vld1q_s32(numbers[..4].as_ptr()) })
    }
    #[inline(always)]
    fn load_pairs(samples: &[[i32; 2]]) -> (Self, Self) {
        // SAFETY: the target has NEON, and the slice is eight numbers.
        let parts = unsafe { vld2q_s32(samples[..4].as_ptr().cast()) };
        (Self(parts.0), Self(parts.1))
    }
    #[inline(always)]
    fn load_powers(samples: &[[i16; 2]]) -> Self {
        // SAFETY: the target has NEON, and the slice is eight numbers.
        Self(unsafe {
            let int16x4x2_t(i, q) = vld2_s16(samples[..4].as_ptr().cast());
            vmlal_s16(vmull_s16(i, i), q, q)
        })
    }
    #[inline(always)]
    fn store(self, numbers: &mut [i32]) {
        // SAFETY: the target has NEON, and the slice is four numbers.
        unsafe { vst1q_s32(numbers[..4].as_mut_ptr(), self.0) }
    }
    #[inline(always)]
    fn look_up(self, table: &[i32; 8]) -> Self {
        let bytes = self
            .mul_low(Self::splat(0x0404_0404))
            .add(Self::splat(0x0302_0100));
        // SAFETY: the target has NEON, and the table is 32 bytes.
        Self(unsafe {
            let table = vld1q_u8_x2(table.as_ptr().cast());
            vreinterpretq_s32_u8(vqtbl2q_u8(table, vreinterpretq_u8_s32(bytes.0)))
        })
    }

    methods! {
        fn abs(a) = vabsq_s32(a);
        fn leading_zeros(a) = vclzq_s32(a);
        fn add(a, b) = vaddq_s32(a, b);
        fn sub(a, b) = vsubq_s32(a, b);
        fn and(a, b) = vandq_s32(a, b);
        fn or(a, b) = vorrq_s32(a, b);
        fn min_unsigned(a, b) = signed(vminq_u32(unsigned(a), unsigned(b)));
        fn max_unsigned(a, b) = signed(vmaxq_u32(unsigned(a), unsigned(b)));
        fn shl(a, bits) = vshlq_s32(a, bits);
        fn shr_unsigned(a, bits) = signed(vshlq_u32(unsigned(a), vnegq_s32(bits)));
        fn shr(a, bits) = vshlq_s32(a, vnegq_s32(bits));
        fn mul_low(a, b) = vmulq_s32(a, b);
        fn mul_tops(a, b) = vmulq_s32(vshrq_n_s32::<16>(a), vshrq_n_s32::<16>(b));
        fn mul_high(a, b) = vshrq_n_s32::<1>(vqdmulhq_s32(a, b));
        fn if_negative(a, then, otherwise) = vbslq_s32(vcltzq_s32(a), then, otherwise);
    }
}
