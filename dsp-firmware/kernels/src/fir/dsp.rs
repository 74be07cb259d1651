//! The filter on 32-bit ARM's DSP instructions: `smlald`, two products into a 64-bit sum.
//!
//! Each tap is paired with the one half a span later, and each number likewise. The *pairs* of one
//! component then form a filter of half the length on whole aligned words, in which the next output
//! lies one word further on. The sums cannot overflow, so the cost does not depend on the taps.

use alloc::vec::Vec;

use super::Design;
use crate::{OutOfMemory, filled, with_capacity};

/// Outputs in a block, and pairs of taps in a step: what 14 registers hold.
const BLOCK: usize = 3;

/// Input numbers paired per pass. Each takes four bytes of heap.
const PASS: usize = 768;

/// Samples summed before they are rounded. Each takes eight bytes of stack for a component.
const BATCH: usize = 16 * BLOCK;

pub(super) struct Kernel {
    /// Each phase's `half` pairs of taps, the older tap in the low half of the word.
    taps: Vec<u32>,
    /// One pass's pairs, component after component.
    pairs: Vec<u32>,
    /// Half the span, once zeros have padded it to whole steps.
    half: usize,
    span: usize,
    shift: u32,
    complex: bool,
}

impl Kernel {
    pub(super) fn new(design: &Design<'_>) -> Result<Self, OutOfMemory> {
        let half = design.span().div_ceil(2).next_multiple_of(BLOCK);
        let mut taps = with_capacity(half * design.interpolation)?;
        for phase in 0..design.interpolation {
            let tap = |index| design.tap(phase, index);
            taps.extend((0..half).map(|index| pair(tap(index), tap(index + half))));
        }
        Ok(Self {
            taps,
            pairs: filled(0, half * design.components + PASS)?,
            half,
            span: design.span(),
            shift: design.shift,
            complex: design.components == 2,
        })
    }

    /// Filters the samples that follow the history in `window`.
    pub(super) fn run(&mut self, window: &[i16], output: &mut [i16]) -> usize {
        if self.complex {
            self.filter::<2>(window.as_chunks().0, output.as_chunks_mut().0)
        } else {
            self.filter::<1>(window.as_chunks().0, output.as_chunks_mut().0)
        }
    }

    fn filter<const C: usize>(&mut self, window: &[[i16; C]], output: &mut [[i16; C]]) -> usize {
        let phases = self.taps.len() / self.half;
        let plane = self.pairs.len() / C;
        let start = [(1 << self.shift) / 2; BLOCK];
        let mut sums = [[0; BATCH]; C];
        let mut clipped = 0;
        for (pass, output) in output.chunks_mut(PASS / C * phases).enumerate() {
            let samples = &window[pass * (PASS / C)..][..self.span - 1 + output.len() / phases];
            pair_up(samples, self.half, &mut self.pairs);
            for (batch, output) in output.chunks_mut(BATCH * phases).enumerate() {
                // The last block may reach past the samples. What it computes there is dropped.
                let count = output.len() / phases;
                for (phase, taps) in self.taps.chunks_exact(self.half).enumerate() {
                    for (part, sums) in sums.iter_mut().enumerate() {
                        let pairs = &self.pairs[part * plane + batch * BATCH..];
                        let blocks = &mut sums.as_chunks_mut().0[..count.div_ceil(BLOCK)];
                        smlald::correlate(taps.as_chunks().0, pairs, &start, blocks);
                    }
                    clipped += finish(&sums, self.shift, &mut output[phase..], phases);
                }
            }
        }
        clipped
    }
}

fn pair(older: i16, newer: i16) -> u32 {
    u32::from(older as u16) | u32::from(newer as u16) << 16
}

/// Pairs each number with the one `half` samples later, into an equal share of `pairs` for each
/// component.
#[inline(never)]
fn pair_up<const C: usize>(samples: &[[i16; C]], half: usize, pairs: &mut [u32]) {
    let newer = samples.get(half..).unwrap_or_default();
    for (part, pairs) in (0..C).zip(pairs.chunks_exact_mut(pairs.len() / C)) {
        let (both, single) = pairs.split_at_mut(newer.len());
        for ((word, older), newer) in both.iter_mut().zip(samples).zip(newer) {
            *word = pair(older[part], newer[part]);
        }
        // Partners past the newest sample meet only the zeros that pad the span: at most 5.
        let older = samples[newer.len()..].iter().take(2 * BLOCK);
        for (word, older) in single.iter_mut().zip(older) {
            *word = pair(older[part], 0);
        }
    }
}

/// Rounds and saturates into every `stride`th sample of `output`, and returns how many clipped.
///
/// Each sum started from half of 2^`shift`, so one that has no fraction was a tie.
#[inline(never)]
fn finish<const C: usize>(
    sums: &[[i64; BATCH]; C],
    shift: u32,
    output: &mut [[i16; C]],
    stride: usize,
) -> usize {
    // Knowing which word the point falls in halves the cost of the 64-bit arithmetic.
    match shift {
        0 => saturate(sums, output, stride, |sum| sum),
        1..32 => saturate(sums, output, stride, |sum| {
            (sum >> shift) & !i64::from((sum as u32) << (32 - shift) == 0)
        }),
        _ => saturate(sums, output, stride, |sum| {
            (sum >> shift) & !i64::from(sum << (64 - shift) == 0)
        }),
    }
}

#[inline(always)]
fn saturate<const C: usize>(
    sums: &[[i64; BATCH]; C],
    output: &mut [[i16; C]],
    stride: usize,
    round: impl Fn(i64) -> i64,
) -> usize {
    let mut clipped = 0;
    for index in 0..BATCH {
        let Some(result) = output.get_mut(index * stride) else {
            break;
        };
        let mut clips = false;
        for (result, sums) in result.iter_mut().zip(sums) {
            let rounded = round(sums[index]);
            *result = rounded as i16;
            if i64::from(*result) != rounded {
                core::hint::cold_path();
                *result = if rounded < 0 { i16::MIN } else { i16::MAX };
                clips = true;
            }
        }
        clipped += usize::from(clips);
    }
    clipped
}

#[allow(unsafe_code)]
mod smlald {
    use super::BLOCK;

    /// Steps in a turn of the main loop.
    const UNROLL: usize = 8;

    /// 18 products from two loads. With taps t0 to t2 in r6 to r8, the three sums need pairs p0 to
    /// p4. The step before left p0 and p1 in r10 and r11, where this one leaves p3 and p4.
    macro_rules! step {
        () => {
            "ldm r12!, {{r6-r8}}
             smlald r0, r1, r6, r10
             smlald r2, r3, r6, r11
             smlald r0, r1, r7, r11
             ldm lr!, {{r9-r11}}
             smlald r4, r5, r6, r9
             smlald r2, r3, r7, r9
             smlald r0, r1, r8, r9
             smlald r4, r5, r7, r10
             smlald r2, r3, r8, r10
             smlald r4, r5, r8, r11"
        };
    }

    /// Sets sum `n` to its `start` plus the dot product of `taps` and `pairs[n..]`, whose words are
    /// two signed numbers each.
    #[inline(never)]
    pub(super) fn correlate(
        taps: &[[u32; BLOCK]],
        pairs: &[u32],
        start: &[i64; BLOCK],
        sums: &mut [[i64; BLOCK]],
    ) {
        assert!(!taps.is_empty() && !sums.is_empty());
        let pairs = &pairs[..(taps.len() + sums.len()) * BLOCK - 1];
        let odd_steps = taps[..taps.len() % UNROLL].as_ptr_range();
        let (taps, sums) = (taps.as_ptr_range(), sums.as_mut_ptr_range());
        // SAFETY: the loops end with `taps` and `sums`, neither of which is empty. Block `b` reads
        // two words from `pairs[3 * b]` on and three more for each step, which the slicing above
        // allows. The types give `ldm` and `stm` their word alignment. The stack pointer and r4 to
        // r11, some of which Rust reserves, are restored.
        unsafe {
            core::arch::asm!(
                "push {{r4-r11}}",
                // The loop has no register to spare. From sp on: the next block's pairs and sums,
                // `start`, the first tap, and the ends of the odd steps, the taps and the sums.
                "push {{r0-r4, r12, lr}}",
                "2:",
                "ldm sp, {{r6-r8, r12}}",
                "ldm r6, {{r10, r11}}",
                "add lr, r6, #8",
                "ldm r8, {{r0-r5}}",
                "ldr r6, [sp, #16]",
                "cmp r6, r12",
                "beq 4f",
                "3:",
                step!(),
                "ldr r6, [sp, #16]",
                "cmp r6, r12",
                "bne 3b",
                "ldr r6, [sp, #20]",
                "cmp r6, r12",
                "beq 5f",
                "4:",
                // Written out, because LLVM sizes its branches by the lines here, and `.rept` hides some.
                step!(), step!(), step!(), step!(), step!(), step!(), step!(), step!(),
                "ldr r6, [sp, #20]",
                "cmp r6, r12",
                "bne 4b",
                "5:",
                "ldm sp, {{r6, r7}}",
                "add r6, r6, #12",
                "stm r7!, {{r0-r5}}",
                "stm sp, {{r6, r7}}",
                "ldr r6, [sp, #24]",
                "cmp r6, r7",
                "bne 2b",
                "add sp, sp, #28",
                "pop {{r4-r11}}",
                inout("r0") pairs.as_ptr() => _,
                inout("r1") sums.start => _,
                inout("r2") start.as_ptr() => _,
                inout("r3") taps.start => _,
                in("r4") odd_steps.end,
                inout("r12") taps.end => _,
                inout("lr") sums.end => _,
            );
        }
    }
}
