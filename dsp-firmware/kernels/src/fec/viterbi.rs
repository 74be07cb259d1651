//! The Viterbi decoder on slices, which it cuts into windows.

mod in_turn;
mod running;
mod trace;

use alloc::vec::Vec;
use core::ops::Range;

use super::trellis::{MAX_WINDOWS, Metrics, OVERREAD, Origins, Trellis, metrics_from};
use super::{Code, Frame, MEMORY, STATES};
use crate::vectorised::vectorised;
use crate::{Isa, OutOfMemory, filled};
pub use in_turn::InTurn;
pub use running::{MAX_RUN, Progress, Running};
use trace::trace_back;

/// The most steps that a window decides between its two overlaps.
pub const MAX_HOP: usize = 768;

/// A run of steps that is decoded with no regard to the others.
#[derive(Clone, Copy, Default)]
struct Window {
    /// Its first step, in the input.
    first: usize,
    start: Option<u8>,
    end: Option<u8>,
    /// Its bits from `skip` on, `count` of them, go to the output at `place`.
    skip: usize,
    count: usize,
    place: usize,
    /// The steps at its start, and at its end, that are known to be of zero bits.
    zeros: (usize, usize),
}

/// A decoder's working memory: about 12 KiB for each window that runs at once, which is one on ARM.
/// It remembers nothing between calls.
///
/// Its input is [`Code::stride`] soft values a step, depunctured. They saturate at [`Code::limit`].
pub struct Viterbi {
    isa: Isa,
    code: Code,
    overlap: usize,
    trellis: Trellis,
    /// For each window: its soft values, and later its bits.
    scratch: Vec<i8>,
    origins: Vec<Origins>,
    /// Whether its input is known to be within the limit, which saves a pass over it.
    pub(super) is_limited: bool,
}

impl Viterbi {
    /// Plans `code` for `isa`.
    pub fn new(isa: Isa, code: &Code) -> Result<Self, OutOfMemory> {
        Self::for_runs(isa, code, 1).map(|(viterbi, _)| viterbi)
    }

    /// With room for windows of so many `hops`, if several run at once. Returns those hops too.
    fn for_runs(isa: Isa, code: &Code, hops: usize) -> Result<(Self, usize), OutOfMemory> {
        let (trellis, overlap) = (Trellis::new(isa, code), code.overlap());
        let hops = if trellis.windows() > 1 {
            hops.max(1)
        } else {
            1
        };
        let rounds = (hops * MAX_HOP + 2 * overlap).div_ceil(MEMORY);
        let share = rounds * MEMORY * code.stride() + OVERREAD;
        let viterbi = Self {
            isa,
            code: *code,
            overlap,
            scratch: filled(0, share * trellis.windows())?,
            origins: filled(Origins([0; STATES]), rounds * trellis.windows())?,
            trellis,
            is_limited: false,
        };
        Ok((viterbi, hops))
    }

    /// Decodes as many frames as `bits` holds. They lie back to back in `soft`.
    ///
    /// A frame of up to 768 steps and two overlaps is one window, and so gets the likeliest bits.
    ///
    /// # Panics
    /// If `soft` is too short.
    pub fn decode(&mut self, frame: &Frame, soft: &[i8], bits: &mut [u8]) {
        let (steps, overlap) = (frame.bits + frame.tail, self.overlap);
        let inner = steps.saturating_sub(2 * overlap);
        let count = inner.div_ceil(MAX_HOP).max(1);
        let hop = inner.div_ceil(count);
        let length = steps.min(hop + 2 * overlap);
        let window = |number: usize, index: usize| {
            let (is_first, is_last) = (index == 0, index + 1 == count);
            let first = (index * hop).min(steps - length);
            let from = if is_first { 0 } else { overlap + index * hop };
            let to = if is_last {
                frame.bits
            } else {
                overlap + (index + 1) * hop
            };
            let (from, to) = (from.min(frame.bits), to.min(frame.bits));
            Window {
                first: number * frame.steps() + first,
                start: Some(frame.start).filter(|_| first == 0),
                end: frame.end.filter(|_| first + length == steps),
                skip: from - first,
                count: to - from,
                place: number * frame.bits + from,
                zeros: (0, 0),
            }
        };
        let frames = bits.len().checked_div(frame.bits).unwrap_or(0);
        let mut windows = (0..frames * count).map(|index| window(index / count, index % count));
        self.run(&mut windows, length, soft, bits);
    }

    /// Decodes part of an endless stream, `hop` bits to a window. `soft` has an overlap before the
    /// steps of `bits`, and another after.
    pub(super) fn decode_stream(&mut self, hop: usize, soft: &[i8], bits: &mut [u8]) {
        let skip = self.overlap;
        let mut windows = (0..bits.len() / hop).map(|index| Window {
            first: index * hop,
            skip,
            count: hop,
            place: index * hop,
            ..Window::default()
        });
        self.run(&mut windows, hop + 2 * skip, soft, bits);
    }

    /// How many windows it decodes at once.
    pub fn windows(&self) -> usize {
        self.trellis.windows()
    }

    /// Decodes the next part of a frame that starts and ends in state 0, [`MAX_HOP`] bits to a
    /// window. `soft` has an overlap before the steps of `bits` and another after.
    /// The frame is its steps `frame`, tail included: zero bits are known to lie around it.
    pub fn decode_part(&mut self, frame: Range<usize>, soft: &[i8], bits: &mut [u8]) {
        let (skip, steps) = (self.overlap, MAX_HOP + 2 * self.overlap);
        let needed = frame.end.saturating_sub(skip).div_ceil(MAX_HOP);
        let (bits, beyond) = bits.split_at_mut(bits.len().min(needed * MAX_HOP));
        beyond.fill(0);
        let mut windows = (0..bits.len() / MAX_HOP).map(|index| {
            let first = index * MAX_HOP;
            Window {
                first,
                skip,
                count: MAX_HOP,
                place: first,
                zeros: (
                    frame.start.saturating_sub(first).min(steps),
                    (first + steps).saturating_sub(frame.end).min(steps),
                ),
                ..Window::default()
            }
        });
        self.run(&mut windows, steps, soft, bits);
    }

    /// Decodes `windows`, each of `steps`, as many at once as the trellis takes.
    fn run(
        &mut self,
        windows: &mut dyn ExactSizeIterator<Item = Window>,
        steps: usize,
        soft: &[i8],
        bits: &mut [u8],
    ) {
        while windows.len() > 0 {
            match windows.len().min(self.trellis.windows()) {
                3.. if MAX_WINDOWS >= 4 => self.batch::<4>(windows, steps, soft, bits),
                2 if MAX_WINDOWS >= 2 => self.batch::<2>(windows, steps, soft, bits),
                _ => self.batch::<1>(windows, steps, soft, bits),
            }
        }
    }

    /// Decodes the next `W` windows. One that is missing decides nothing.
    fn batch<const W: usize>(
        &mut self,
        windows: &mut dyn Iterator<Item = Window>,
        steps: usize,
        soft: &[i8],
        bits: &mut [u8],
    ) {
        let windows: [Window; W] = core::array::from_fn(|_| windows.next().unwrap_or_default());
        let (stride, limit) = (self.code.stride(), self.code.limit());
        let share = self.scratch.len() / self.trellis.windows();
        let mut shares = self.scratch.chunks_exact_mut(share);
        let mut scratch = windows.map(|window| {
            let share = shares.next().unwrap_or_default();
            let soft = &soft[window.first * stride..][..steps * stride];
            if self.is_limited {
                share[..soft.len()].copy_from_slice(soft);
            } else {
                vectorised(
                    self.isa,
                    #[inline(always)]
                    || hold(soft, limit, share),
                );
            }
            share[..window.zeros.0 * stride].fill(-limit);
            share[(steps - window.zeros.1) * stride..steps * stride].fill(-limit);
            share
        });
        let mut metrics = windows.map(|window| metrics_from(&self.code, window.start));
        let origins = &mut self.origins.as_chunks_mut::<W>().0[..steps.div_ceil(MEMORY)];
        let held = scratch.each_ref().map(|share| &**share);
        self.trellis.run(held, steps, &mut metrics, origins);

        let ends = core::array::from_fn(|w| windows[w].end.unwrap_or_else(|| best(&metrics[w])));
        trace_back(origins, steps, ends, &mut scratch);
        for (window, decided) in windows.iter().zip(scratch) {
            let decided = &decided[window.skip..][..window.count];
            for (bit, decided) in bits[window.place..][..window.count].iter_mut().zip(decided) {
                *bit = *decided as u8;
            }
        }
    }
}

/// The state with the least cost, in the low six bits.
fn best(metrics: &Metrics) -> u8 {
    metrics.iter().fold(i16::MAX, |a, b| a.min(*b)) as u8
}

/// Copies `soft` to the start of `held`, within ±`limit`.
#[inline(always)]
fn hold(soft: &[i8], limit: i8, held: &mut [i8]) {
    for (held, value) in held.iter_mut().zip(soft) {
        *held = (*value).min(limit).max(-limit);
    }
}
