//! The trellis on 32-bit ARM's DSP instructions: two metrics to a word, with `sadd16`, `ssub16`
//! and `sel`.
#![allow(unsafe_code)]

use core::arch::asm;

use super::{COST, Code, Metrics, Origins, STATES, UNIT, rounds};

/// The metrics in pairs, the even state's in the low half.
type Words = [u32; STATES / 2];

pub(super) struct Kernel {
    /// Four times the coded bits of each even butterfly: the offset of its word of costs.
    offsets: [u8; STATES / 4],
    /// What each soft value is worth to the next butterfly, if [`UNIT`] to an even one. The code is
    /// linear, so that is the same for them all.
    weights: [i16; 4],
}

fn pair(low: i16, high: i16) -> u32 {
    u32::from(low as u16) | u32::from(high as u16) << 16
}

impl Kernel {
    pub(super) fn new(code: &Code) -> Self {
        let change = code.output(0) ^ code.output(2);
        Self {
            offsets: core::array::from_fn(|word| 4 * (code.output(4 * word) % 16)),
            weights: [0, 1, 2, 3].map(|bit| [UNIT, -UNIT][usize::from(change >> bit & 1)]),
        }
    }

    #[inline(never)]
    pub(super) fn run<const STRIDE: usize>(
        &self,
        soft: &[i8],
        steps: usize,
        metrics: &mut Metrics,
        origins: &mut [Origins],
    ) {
        let mut old =
            &mut core::array::from_fn(|word| pair(metrics[2 * word], metrics[2 * word + 1]));
        let mut new = &mut [0; STATES / 2];
        let mut costs = [0; 16];
        for (round, origins) in rounds::<STRIDE>(soft, steps).zip(origins) {
            for soft in round {
                // Each soft value doubles the table: added for a coded 0, subtracted for a 1.
                costs[0] = 0;
                for (bit, value) in soft.iter().enumerate() {
                    let value = i16::from(*value);
                    let worth = pair(value * UNIT, value * self.weights[bit]);
                    for lower in 0..1 << bit {
                        (costs[lower], costs[1 << bit | lower]) =
                            plus_and_minus(costs[lower], worth);
                    }
                }
                self.step(&costs, old, new);
                (old, new) = (new, old);
            }
            close(old, origins);
        }
        for (metrics, word) in metrics.as_chunks_mut().0.iter_mut().zip(old) {
            *metrics = [*word as i16, (*word >> 16) as i16];
        }
    }

    #[inline(never)]
    fn step(&self, costs: &[u32; 16], old: &Words, new: &mut Words) {
        // SAFETY: every 32-bit ARM target has these instructions. The 16 repeats read each word of
        // `old` and write each of `new`, and every offset is that of a word of `costs`.
        unsafe {
            asm!(
                ".set .Lword, 0",
                ".rept 16",
                "ldrb {cost}, [{offsets}, #.Lword]",
                "ldr {low}, [{old}, #4 * .Lword]",
                "ldr {high}, [{old}, #4 * .Lword + 64]",
                "ldr {cost}, [{costs}, {cost}]",
                "sadd16 {even}, {low}, {cost}",
                "ssub16 {odd}, {low}, {cost}",
                "ssub16 {low}, {high}, {cost}",
                "sadd16 {high}, {high}, {cost}",
                // Each minimum: subtract for the flags, then select by them.
                "ssub16 {cost}, {even}, {low}",
                "sel {even}, {low}, {even}",
                "ssub16 {cost}, {odd}, {high}",
                "sel {odd}, {high}, {odd}",
                "pkhbt r4, {even}, {odd}, lsl #16",
                "pkhtb r5, {odd}, {even}, asr #16",
                "strd r4, r5, [{new}, #8 * .Lword]",
                ".set .Lword, .Lword + 1",
                ".endr",
                offsets = in(reg) &self.offsets,
                costs = in(reg) costs,
                old = in(reg) old,
                new = in(reg) new,
                cost = out(reg) _,
                low = out(reg) _,
                high = out(reg) _,
                even = out(reg) _,
                odd = out(reg) _,
                out("r4") _,
                out("r5") _,
                options(nostack),
            );
        }
    }
}

/// The sums, and the differences, of two pairs.
#[inline(always)]
fn plus_and_minus(a: u32, b: u32) -> (u32, u32) {
    let (sum, difference);
    // SAFETY: every 32-bit ARM target has these instructions, and they touch no memory.
    unsafe {
        asm!(
            "sadd16 {0}, {2}, {3}",
            "ssub16 {1}, {2}, {3}",
            out(reg) sum, lateout(reg) difference, in(reg) a, in(reg) b,
            options(pure, nomem, nostack),
        );
    }
    (sum, difference)
}

/// Ends a round.
#[inline(never)]
fn close(metrics: &mut Words, origins: &mut Origins) {
    let base = (metrics[0] as i16 & COST).wrapping_neg();
    // SAFETY: every 32-bit ARM target has these instructions. The 32 repeats pass once over
    // `metrics` and `origins`.
    unsafe {
        asm!(
            ".rept 32",
            "ldr {word}, [{metrics}]",
            "strb {word}, [{origins}], #1",
            "lsr {high}, {word}, #16",
            "strb {high}, [{origins}], #1",
            "and {word}, {word}, {cost}",
            "sadd16 {word}, {word}, {tags}",
            "str {word}, [{metrics}], #4",
            // The tags lie below the cost, so counting them up carries nothing into it.
            "add {tags}, {tags}, {two}",
            ".endr",
            metrics = inout(reg) metrics.as_mut_ptr() => _,
            origins = inout(reg) origins.0.as_mut_ptr() => _,
            tags = inout(reg) pair(base, base + 1) => _,
            cost = in(reg) pair(COST, COST),
            two = in(reg) pair(2, 2),
            word = out(reg) _,
            high = out(reg) _,
            options(nostack),
        );
    }
}
