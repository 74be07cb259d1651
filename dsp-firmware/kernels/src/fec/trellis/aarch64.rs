//! The trellis on AArch64's NEON: one window in eight registers.
#![allow(unsafe_code)]

use core::arch::aarch64::*;

use super::vector::{Lane, Lanes, Plan, WEIGHTS};
use super::{Code, Metrics, Origins};

pub(super) struct Kernel(Plan);

impl Kernel {
    pub(super) fn new(code: &Code) -> Self {
        Self(Plan::new(code))
    }

    pub(super) fn run<const STRIDE: usize>(
        &self,
        soft: &[i8],
        steps: usize,
        metrics: &mut Metrics,
        origins: &mut [Origins],
    ) {
        let metrics = core::slice::from_mut(metrics);
        (self.0).run::<_, 1, STRIDE>(Neon, &[soft], steps, metrics, origins);
    }
}

#[derive(Clone, Copy)]
struct Neon;

/// Operations of [`Lanes`], each with its body.
macro_rules! operations {
    ($(fn $name:ident($($argument:tt: $type:ty),+) -> $result:ty $body:block)+) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $type),+) -> $result {
            // SAFETY: this module is built only for a target that has NEON, and each load or store
            // is of one array of 16 bytes.
            unsafe { $body }
        }
    )+};
}

impl Lanes<1> for Neon {
    type Vector = int16x8_t;

    operations! {
        fn join(lanes: [Lane; 1]) -> int16x8_t { vld1q_s16(lanes[0].as_ptr()) }
        fn split(vector: int16x8_t) -> [Lane; 1] {
            let mut lane = [0; 8];
            vst1q_s16(lane.as_mut_ptr(), vector);
            [lane]
        }
        fn load(lanes: [&[i8; 16]; 1]) -> int16x8_t {
            vreinterpretq_s16_s8(vld1q_s8(lanes[0].as_ptr()))
        }
        fn store_bytes(a: int16x8_t, b: int16x8_t, lanes: [&mut [u8; 16]; 1]) -> () {
            let bytes = vuzp1q_u8(vreinterpretq_u8_s16(a), vreinterpretq_u8_s16(b));
            vst1q_u8(lanes[0].as_mut_ptr(), bytes);
        }
        fn add(a: int16x8_t, b: int16x8_t) -> int16x8_t { vaddq_s16(a, b) }
        fn sub(a: int16x8_t, b: int16x8_t) -> int16x8_t { vsubq_s16(a, b) }
        fn min(a: int16x8_t, b: int16x8_t) -> int16x8_t { vminq_s16(a, b) }
        fn and(a: int16x8_t, b: int16x8_t) -> int16x8_t { vandq_s16(a, b) }
        fn zip(a: int16x8_t, b: int16x8_t) -> [int16x8_t; 2] {
            [vzip1q_s16(a, b), vzip2q_s16(a, b)]
        }
        fn pick(table: int16x8_t, places: int16x8_t) -> int16x8_t {
            let (table, places) = (vreinterpretq_u8_s16(table), vreinterpretq_u8_s16(places));
            vreinterpretq_s16_u8(vqtbl1q_u8(table, places))
        }
        fn weigh(pairs: int16x8_t) -> int16x8_t {
            let first = vshrq_n_s16::<8>(vshlq_n_s16::<8>(pairs));
            let sums = vmulq_s16(first, vld1q_s16(WEIGHTS[0].as_ptr()));
            vmlaq_s16(sums, vshrq_n_s16::<8>(pairs), vld1q_s16(WEIGHTS[1].as_ptr()))
        }
    }
}
