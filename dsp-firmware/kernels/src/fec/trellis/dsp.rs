//! The trellis on 32-bit ARM's DSP instructions: two metrics to a word, with `sadd16`, `ssub16`
//! and `sel`.
#![allow(unsafe_code)]

use core::arch::asm;

use super::{COST, Code, Metrics, Origins, STATES, branch_costs, rounds};

/// The metrics in pairs, the even state's in the low half.
type Words = [u32; STATES / 2];

pub(super) struct Kernel {
    /// Four times the coded bits of each even butterfly: the offset of its word of costs.
    offsets: [u8; STATES / 4],
    /// How the coded bits of the next butterfly differ. The code is linear, so that is one value.
    change: u8,
}

fn pair(low: i16, high: i16) -> u32 {
    u32::from(low as u16) | u32::from(high as u16) << 16
}

impl Kernel {
    pub(super) fn new(code: &Code) -> Self {
        Self {
            offsets: core::array::from_fn(|word| 4 * (code.output(4 * word) % 16)),
            change: code.output(0) ^ code.output(2),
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
        let (mut costs, mut pairs) = ([0; 16], [0; 16]);
        for (round, origins) in rounds::<STRIDE>(soft, steps).zip(origins) {
            for soft in round {
                branch_costs(soft, &mut costs);
                for coded in 0..1 << STRIDE {
                    pairs[coded] =
                        pair(costs[coded], costs[(coded ^ usize::from(self.change)) % 16]);
                }
                self.step(&pairs, old, new);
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

fn sadd16(a: u32, b: u32) -> u32 {
    let sum;
    // SAFETY: every 32-bit ARM target has this instruction, and it touches no memory.
    unsafe {
        asm!("sadd16 {}, {}, {}", lateout(reg) sum, in(reg) a, in(reg) b, options(pure, nomem, nostack));
    }
    sum
}

/// Ends a round.
#[inline(never)]
fn close(metrics: &mut Words, origins: &mut Origins) {
    let base = (metrics[0] as i16 & COST).wrapping_neg();
    // The tags lie below the cost, so counting them up carries nothing into it.
    let mut tags = pair(base, base + 1);
    for (word, origins) in metrics.iter_mut().zip(origins.0.as_chunks_mut().0) {
        *origins = [*word as u8, (*word >> 16) as u8];
        *word = sadd16(*word & pair(COST, COST), tags);
        tags = tags.wrapping_add(pair(2, 2));
    }
}
