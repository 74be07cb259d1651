//! The demodulator on 32-bit ARM's DSP instructions: `smlatt` and `smmul`, in one pass.
//!
//! It follows [`super::polar`] step by step, and `ldm` brings a whole cubic at a time.
#![allow(unsafe_code)]

use super::Demodulator;
use super::polar::{ARCTANGENT, Cubics, RECIPROCAL};

#[repr(C)]
struct Constants {
    reciprocal: [i32; 3],
    arctangent: &'static Cubics,
    factor: i32,
    end: *const [i32; 2],
}

/// Demodulates all of `input`, and returns its length.
pub(super) fn demodulate(state: &mut Demodulator, input: &[[i32; 2]], output: &mut [i32]) -> usize {
    if input.is_empty() {
        return 0;
    }
    let constants = Constants {
        reciprocal: RECIPROCAL,
        arctangent: &ARCTANGENT,
        factor: state.factor,
        end: input.as_ptr_range().end,
    };
    // SAFETY: the loop passes once over two slices of one length, which is not 0. The ratio
    // is clamped, so its piece is one of the table's eight. The types give `ldm`
    // its word alignment. The stack pointer and r6 to r11, some of which Rust reserves, are
    // restored.
    unsafe {
        core::arch::asm!(
            "push {{r6-r11}}",
            "2:",
            // Fold. The flags say until the end whether the parts were swapped.
            "ldm r0!, {{r4, r5}}",
            "eor r6, r4, r4, asr #31",
            "sub r6, r6, r4, asr #31",
            "eor r7, r5, r5, asr #31",
            "sub r7, r7, r5, asr #31",
            "subs r8, r6, r7",
            "itt lo",
            "sublo r6, r6, r8",
            "addlo r7, r7, r8",
            "clz r8, r6",
            "lsl r12, r6, r8",
            "lsl r7, r7, r8",
            // Divide.
            "ldm r2, {{r8-r11}}",
            "smlatt r8, r8, r12, r9",
            "smlatt r8, r8, r12, r10",
            "asr r8, r8, #21",
            "lsr r6, r12, #8",
            "lsr r7, r7, #10",
            "mul r6, r6, r8",
            "mul r7, r7, r8",
            "smultt r8, r6, r6",
            "sub r6, r8, r6",
            "lsl r6, r6, #5",
            "smultt r6, r6, r7",
            "add r7, r7, r6, asr #5",
            "usat r7, #30, r7",
            // The arctangent.
            "lsr r6, r7, #27",
            "add r11, r11, r6, lsl #4",
            "ldm r11, {{r8-r11}}",
            "eor r7, r7, #1 << 26",
            "lsl r7, r7, #5",
            "smlatt r8, r8, r7, r9",
            "smlatt r8, r8, r7, r10",
            "smultt r8, r8, r7",
            "add r7, r11, r8, asr #4",
            // Unfold.
            "it lo",
            "rsblo r7, r7, #0x40000000",
            "eor r5, r5, r4",
            "eor r7, r7, r5, asr #31",
            "sub r7, r7, r5, asr #31",
            "and r4, r4, #0x80000000",
            "add r7, r7, r4",
            "orr r7, r7, r12, lsr #31",
            // The turn, times 1 if both angles are odd and otherwise 0.
            "ldrd r8, r9, [r2, #16]",
            "and r4, r3, r12, lsr #31",
            "sub r5, r3, r7",
            "mov r3, r7",
            "mul r5, r5, r4",
            "smmul r5, r5, r8",
            "str r5, [r1], #4",
            "cmp r0, r9",
            "bne 2b",
            "pop {{r6-r11}}",
            inout("r0") input.as_ptr() => _,
            inout("r1") output[..input.len()].as_mut_ptr() => _,
            in("r2") &constants,
            inout("r3") state.angle,
            out("r4") _, out("r5") _, out("r12") _,
        );
    }
    input.len()
}
