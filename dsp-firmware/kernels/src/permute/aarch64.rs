//! Shuffles on AArch64: `tbx` over four registers.
#![allow(unsafe_code)]

use core::arch::aarch64::*;
use core::mem::transmute;

use super::shuffles::Shuffles;
use crate::{Isa, OutOfMemory};

pub(super) struct Vectors(Shuffles<16, 64>);

impl Vectors {
    pub(super) fn new(
        isa: Isa,
        size: usize,
        takes: usize,
        places: &[u16],
    ) -> Result<Option<Self>, OutOfMemory> {
        match isa {
            Isa::PORTABLE => Ok(None),
            _ => Ok(Shuffles::new(size, takes, places)?.map(Self)),
        }
    }

    pub(super) fn run<'a>(
        &self,
        input: &'a [u8],
        output: &'a mut [u8],
    ) -> (&'a [u8], &'a mut [u8]) {
        // SAFETY: the target has NEON, and each load reads just the array that it is given.
        let merge = |vector, window: &[u8; 64], control: &[u8; 16]| unsafe {
            vqtbx4q_u8(
                vector,
                vld1q_u8_x4(window.as_ptr()),
                vld1q_u8(control.as_ptr()),
            )
        };
        // SAFETY: a vector is any 16 bytes.
        let bytes = |vector| unsafe { transmute::<uint8x16_t, [u8; 16]>(vector) };
        // SAFETY: the target has NEON.
        let zeros = unsafe { vdupq_n_u8(0) };
        self.0.run::<1, _>((input, output), zeros, merge, bytes)
    }
}
