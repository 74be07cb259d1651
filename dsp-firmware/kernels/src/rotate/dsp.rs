//! A block on 32-bit ARM: `smlal`, into sums that start from their rounding.
//!
//! The packed instructions are 16 bits wide, and these numbers are 32.

use super::{Block, Pair, UNIT_BITS};

/// See [`Block::run`].
pub(super) fn rotate(block: &mut Block<'_>) -> usize {
    const _: () = assert!(super::MAX_SHIFT == 1);
    match block.dropped {
        UNIT_BITS => run::<UNIT_BITS>(block),
        _ => run::<{ UNIT_BITS + 1 }>(block),
    }
}

/// Two loops, because one would run out of registers.
#[inline(never)]
fn run<const DROPPED: u32>(block: &mut Block<'_>) -> usize {
    for (oscillator, turn) in block.output.iter_mut().zip(block.turns) {
        *oscillator = rounded::<UNIT_BITS>(*turn, block.base);
    }
    let mut large = 0;
    for (result, sample) in block.output.iter_mut().zip(block.input) {
        large |= sample[0] ^ sample[0] << 1 | sample[1] ^ sample[1] << 1;
        *result = rounded::<DROPPED>(*sample, *result);
    }
    if large < 0 { 0 } else { block.input.len() }
}

/// A sample times a phasor, less `DROPPED` bits.
#[inline(always)]
fn rounded<const DROPPED: u32>([i, q]: Pair, [re, im]: Pair) -> Pair {
    let half = 1 << (DROPPED - 1);
    let sums = [
        smlal(smlal(half, i, re), q, -im),
        smlal(smlal(half, q, re), i, im),
    ];
    sums.map(|sum| (sum >> DROPPED) as i32)
}

/// In assembly, because LLVM would add the rounding last, in two more instructions.
#[inline(always)]
#[allow(unsafe_code)]
fn smlal(sum: i64, a: i32, b: i32) -> i64 {
    let (mut low, mut high) = (sum as u32, (sum >> 32) as i32);
    // SAFETY: it touches only these registers.
    unsafe {
        core::arch::asm!(
            "smlal {}, {}, {}, {}",
            inout(reg) low,
            inout(reg) high,
            in(reg) a,
            in(reg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    i64::from(high) << 32 | i64::from(low)
}
