//! The power of 16-bit samples on 32-bit ARM: `smlad` on the DSP instructions, `vmlal` on NEON.
#![allow(unsafe_code)]

use core::arch::asm;

use crate::Isa;
use crate::isa::Set;

/// Writes the powers of the first samples, and returns how many.
pub(super) fn narrow(isa: Isa, input: &[[i16; 2]], output: &mut [i32], shift: u32) -> usize {
    match isa.0 {
        Set::Portable => 0,
        Set::Dsp => dsp(input, output, shift),
        #[cfg(neon)]
        Set::Neon => neon(input, output, shift),
    }
}

fn dsp(input: &[[i16; 2]], output: &mut [i32], shift: u32) -> usize {
    let half = (1_u32 << shift) / 2;
    for (result, sample) in output.iter_mut().zip(input) {
        let power: u32;
        // SAFETY: any four bytes are a `u32`, and the instruction touches only its registers.
        unsafe {
            asm!(
                "smlad {power}, {sample}, {sample}, {half}",
                power = lateout(reg) power,
                sample = in(reg) core::mem::transmute::<[i16; 2], u32>(*sample),
                half = in(reg) half,
                options(pure, nomem, nostack),
            );
        }
        let power = power >> shift;
        *result = (power - (power >> 31)) as i32;
    }
    input.len()
}

#[cfg(neon)]
fn neon(input: &[[i16; 2]], output: &mut [i32], shift: u32) -> usize {
    let count = input.len() / 8 * 8;
    if count == 0 {
        return 0;
    }
    // SAFETY: the caller's `Isa` proves that the CPU has NEON. The loop passes once over `count`
    // items of each slice.
    unsafe {
        asm!(
            ".fpu neon",
            "vdup.32 q8, r3",
            "vmvn.i32 q9, #0x80000000",
            "2:",
            "vld2.16 {{d0-d3}}, [r0]!",
            "vmull.s16 q2, d0, d0",
            "vmull.s16 q3, d1, d1",
            "vmlal.s16 q2, d2, d2",
            "vmlal.s16 q3, d3, d3",
            "vrshl.u32 q2, q2, q8",
            "vrshl.u32 q3, q3, q8",
            "vmin.u32 q2, q2, q9",
            "vmin.u32 q3, q3, q9",
            "vst1.32 {{d4-d7}}, [r1]!",
            "subs r2, r2, #8",
            "bne 2b",
            inout("r0") input.as_ptr() => _,
            inout("r1") output[..count].as_mut_ptr() => _,
            inout("r2") count => _,
            in("r3") shift.wrapping_neg(),
            clobber_abi("C"),
            options(nostack),
        );
    }
    count
}
