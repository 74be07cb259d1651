//! The look-ahead section on 32-bit ARM's DSP instructions: `smlal`, one recursion at a time.
//!
//! That keeps its sum, its last output and all six weights in registers.
#![allow(unsafe_code)]

use super::FRACTION;
use super::ahead::{LAG, Weights};

pub(super) fn run(
    weights: &Weights,
    sums: &mut [i64; LAG],
    window: &[i32],
    output: &mut [[i32; LAG]],
) {
    assert!(!output.is_empty() && window.len() == LAG + output.len() * LAG);
    for (lane, sum) in sums.iter_mut().enumerate() {
        let (mut low, mut high) = (*sum as u32, (*sum >> 32) as u32);
        // SAFETY: `weights` is six words. For each group, the loop reads five numbers from this
        // lane on, which the length of `window` allows, and writes one. The stack pointer and r6
        // to r11, some of which Rust reserves, are restored.
        unsafe {
            core::arch::asm!(
                "push {{r6-r11}}",
                "ldm r12, {{r6-r11}}",
                "ldr lr, [r0], #4",
                "lsr r12, r3, #{fraction}",
                "orr r12, r12, r4, lsl #32 - {fraction}",
                "2:",
                "smlal r3, r4, r12, r11",
                // The newest input of one group is the oldest of the next.
                "smlal r3, r4, lr, r6",
                "ldm r0!, {{r5, r12}}",
                "smlal r3, r4, r5, r7",
                "smlal r3, r4, r12, r8",
                "ldm r0!, {{r5, lr}}",
                "smlal r3, r4, r5, r9",
                "smlal r3, r4, lr, r10",
                "lsr r12, r3, #{fraction}",
                "orr r12, r12, r4, lsl #32 - {fraction}",
                "str r12, [r1], #16",
                "subs r2, r2, #1",
                "bne 2b",
                "pop {{r6-r11}}",
                fraction = const FRACTION,
                inout("r0") window[lane..].as_ptr() => _,
                inout("r1") output.as_flattened_mut()[lane..].as_mut_ptr() => _,
                inout("r2") output.len() => _,
                inout("r3") low,
                inout("r4") high,
                inout("r12") weights => _,
                out("r5") _, out("lr") _,
            );
        }
        *sum = i64::from(high) << 32 | i64::from(low);
    }
}
