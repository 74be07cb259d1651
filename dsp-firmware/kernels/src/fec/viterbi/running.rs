//! Decoding a frame as it arrives: one pass forward from its start to its end.
//!
//! Each *hop* of bits is traced back from the best state an overlap after it, or from state 0
//! if the frame has ended by then. The pass may run ahead over whatever has come, so that the
//! frame's last values leave only their own steps and one trace to do.
//!
//! Where several hops have come, vectors take them side by side. Each but the first starts an
//! overlap early, knowing nothing, and counts only from where its metrics have become those that
//! follow from the hop before it. So the bits are always those of the single pass.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{Viterbi, best, hold, trace_back};
use crate::fec::trellis::{MAX_WINDOWS, Metrics, Origins, metrics_from, within_reach};
use crate::fec::{Code, MAX_HOP, MEMORY, STATES};
use crate::vectorised::vectorised;
use crate::{Isa, OutOfMemory};

/// The steps at a hop's start that are done again if it began with the wrong metrics.
const SETTLING: usize = 32 * MEMORY;

/// All that a [`Running`] remembers. Its work ahead can be done again from this.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Progress {
    /// Before the next hop.
    metrics: Metrics,
    /// The frame's steps from there on.
    left: u32,
}

impl Progress {
    /// The frame's steps that have yet to be decided.
    pub fn left(&self) -> usize {
        self.left as usize
    }
}

/// A decoder of frames that start and end in state 0, a hop at a time.
pub struct Running {
    viterbi: Viterbi,
    hop: usize,
    progress: Progress,
    /// The rounds of the next hop, and of its overlap, whose origins are known.
    ahead: usize,
    /// The metrics after those, and after the hop if that is among them.
    latest: Metrics,
    after_hop: Metrics,
    /// Whether hops have been taken side by side since the input last paused.
    is_rushed: bool,
}

impl Running {
    /// Plans `code` for `isa`, with hops of [`MAX_HOP`] bits.
    pub fn new(isa: Isa, code: &Code) -> Result<Self, OutOfMemory> {
        Self::with_hops(isa, code, 1)
    }

    /// The same, with hops so many `times` as long. Those spend less on overlaps, and need more memory.
    pub fn with_hops(isa: Isa, code: &Code, times: usize) -> Result<Self, OutOfMemory> {
        let hop = times.max(1) * MAX_HOP;
        let metrics = metrics_from(code, Some(0));
        let mut viterbi = Viterbi::for_hop(isa, code, hop)?;
        viterbi.overlap -= viterbi.overlap % MEMORY;
        Ok(Self {
            viterbi,
            hop,
            progress: Progress { metrics, left: 0 },
            ahead: 0,
            latest: metrics,
            after_hop: metrics,
            is_rushed: false,
        })
    }

    /// How many hops it takes side by side.
    pub fn windows(&self) -> usize {
        self.viterbi.windows()
    }

    /// The steps after a hop that its bits wait for.
    pub fn overlap(&self) -> usize {
        self.viterbi.overlap
    }

    /// Begins a frame of `steps`, tail included.
    pub fn start(&mut self, steps: u32) {
        self.progress = Progress {
            metrics: metrics_from(&self.viterbi.code, Some(0)),
            left: steps,
        };
        self.ahead = 0;
    }

    /// Where it is.
    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    /// Continues from any `progress`, even one that no decoder has made.
    pub fn resume(&mut self, progress: Progress) {
        (self.progress, self.ahead) = (progress, 0);
        within_reach(&self.viterbi.code, &mut self.progress.metrics);
    }

    /// Runs ahead over `soft`, with which the next [`Running::decode`] will start.
    pub fn anticipate(&mut self, soft: &[i8]) {
        // If input comes many hops at a time, vectors will do this for nothing.
        if !core::mem::take(&mut self.is_rushed) {
            let come = soft.len() / (MEMORY * self.viterbi.code.stride());
            self.advance(soft, come.min(self.rounds(0)));
        }
    }

    /// Decodes the whole hops that `bits` holds. `soft` has their steps, and an overlap after it.
    /// Bits beyond the frame are 0.
    pub fn decode(&mut self, mut soft: &[i8], bits: &mut [u8]) {
        let mut hops = bits;
        while hops.len() >= self.hop {
            let (left, overlap) = (self.progress.left as usize, self.overlap());
            let count = (hops.len() / self.hop)
                .min(left.div_ceil(self.hop))
                .min(self.windows());
            let steps = (left.min(count * self.hop + overlap)).saturating_sub(self.ahead * MEMORY);
            let is_worthwhile = steps > self.hop + 2 * overlap;
            let done = match count {
                3.. if MAX_WINDOWS >= 4 => {
                    self.side_by_side::<4>(soft, &mut hops[..count * self.hop])
                }
                2 if MAX_WINDOWS >= 2 && is_worthwhile => {
                    self.side_by_side::<2>(soft, &mut hops[..count * self.hop])
                }
                _ => self.alone(soft, &mut hops[..self.hop]),
            };
            self.progress.left = left.saturating_sub(done * self.hop) as u32;
            if self.progress.left == 0 {
                (self.progress.metrics, self.ahead) = ([0; STATES], 0);
            }
            soft = &soft[done * self.hop * self.viterbi.code.stride()..];
            hops = &mut hops[done * self.hop..];
        }
    }

    /// The frame's steps from the start of a hop, counted from the next.
    fn left(&self, hop: usize) -> usize {
        (self.progress.left as usize).saturating_sub(hop * self.hop)
    }

    /// The rounds that a hop is traced back through.
    fn rounds(&self, hop: usize) -> usize {
        (self.left(hop).div_ceil(MEMORY)).min(self.hop / MEMORY + self.overlap() / MEMORY)
    }

    /// Whether those reach the frame's end.
    fn ends(&self, hop: usize) -> bool {
        self.left(hop) <= self.hop + self.overlap()
    }

    /// Copies `steps` of `soft` into the scratch at `place`. Those beyond the frame are of zero bits.
    fn load(&mut self, soft: &[i8], steps: core::ops::Range<usize>, place: usize) {
        let end = self.left(0).clamp(steps.start, steps.end);
        let Viterbi {
            isa, code, scratch, ..
        } = &mut self.viterbi;
        let (stride, limit) = (code.stride(), code.limit());
        let soft = &soft[steps.start * stride..end * stride];
        let (held, beyond) = scratch[place..][..steps.len() * stride].split_at_mut(soft.len());
        vectorised(
            *isa,
            #[inline(always)]
            || hold(soft, limit, held),
        );
        beyond.fill(-limit);
    }

    /// Takes the pass forward until `rounds` are known.
    fn advance(&mut self, soft: &[i8], rounds: usize) {
        if self.ahead == 0 {
            self.latest = self.progress.metrics;
        }
        while self.ahead < rounds {
            let from = self.ahead;
            let to = if from < self.hop / MEMORY {
                rounds.min(self.hop / MEMORY)
            } else {
                rounds
            };
            self.load(soft, from * MEMORY..to * MEMORY, 0);
            let Viterbi {
                trellis,
                scratch,
                origins,
                ..
            } = &mut self.viterbi;
            let metrics = core::array::from_mut(&mut self.latest);
            let origins = origins[from..to].as_chunks_mut().0;
            trellis.run([scratch], (to - from) * MEMORY, metrics, origins);
            level(&mut self.latest);
            if to == self.hop / MEMORY {
                self.after_hop = self.latest;
            }
            self.ahead = to;
        }
    }

    /// Decodes the next hop, and returns 1.
    fn alone(&mut self, soft: &[i8], bits: &mut [u8]) -> usize {
        let (rounds, left) = (self.rounds(0), self.left(0));
        self.advance(soft, rounds);
        let end = if self.ends(0) { 0 } else { best(&self.latest) };
        let Viterbi {
            scratch, origins, ..
        } = &mut self.viterbi;
        let known = origins[..rounds].as_chunks().0;
        trace_back(known, rounds * MEMORY, [end], &mut [scratch]);
        deliver(scratch, left, bits);
        origins.copy_within((self.hop / MEMORY).min(rounds)..rounds, 0);
        (self.progress.metrics, self.ahead) =
            (self.after_hop, rounds.saturating_sub(self.hop / MEMORY));
        1
    }

    /// Decodes up to `W` hops, and returns how many of them count: at least one.
    fn side_by_side<const W: usize>(&mut self, soft: &[i8], hops: &mut [u8]) -> usize {
        let (overlap, stride) = (self.overlap(), self.viterbi.code.stride());
        let (length, count) = (self.hop, hops.len() / self.hop);
        let share = self.viterbi.scratch.len() / self.windows();
        for hop in 0..count {
            let (first, early) = (hop * length, if hop == 0 { 0 } else { overlap });
            let place = hop * share + (overlap - early) * stride;
            self.load(soft, first - early..first + length + overlap, place);
        }
        let limits: [_; W] =
            core::array::from_fn(|hop| (self.left(hop), self.rounds(hop), self.ends(hop)));
        let Viterbi {
            code,
            trellis,
            scratch,
            origins,
            ..
        } = &mut self.viterbi;
        let origins = &mut origins.as_chunks_mut::<W>().0[..length / MEMORY + overlap / MEMORY];
        let mut run = |mut metrics: [Metrics; W], first: usize, steps: usize, round: usize| {
            let held = core::array::from_fn(|hop| &scratch[hop * share + first * stride..]);
            let origins = &mut origins[round..][..steps / MEMORY];
            trellis.run(held, steps, &mut metrics, origins);
            metrics.iter_mut().for_each(level);
            metrics
        };
        let mut before = run([metrics_from(code, None); W], 0, overlap, 0);
        before[0] = self.progress.metrics;
        let settled = run(before, overlap, SETTLING, 0);
        let rest = length - SETTLING;
        let after = run(settled, overlap + SETTLING, rest, SETTLING / MEMORY);
        let last = run(after, overlap + length, overlap, length / MEMORY);
        let mut done = count;
        if before[1..done] != after[..done - 1] {
            // In heavy noise an overlap is too short, so the hops start again as they should have.
            before[1..].copy_from_slice(&after[..W - 1]);
            let again = run(before, overlap, SETTLING, 0);
            done = 1
                + (1..done)
                    .take_while(|hop| again[*hop] == settled[*hop])
                    .count();
        }

        let mut ends = [0; W];
        for (hop, (_, rounds, is_end)) in limits.into_iter().enumerate() {
            match origins.get_mut(rounds) {
                // Every path that is traced from further on then leads to state 0.
                Some(beyond) => beyond[hop] = Origins([0; STATES]),
                None if is_end => {}
                None => ends[hop] = best(&last[hop]),
            }
        }
        let mut shares = scratch.chunks_exact_mut(share);
        let mut decided = core::array::from_fn(|_| shares.next().unwrap_or_default());
        trace_back(origins, length + overlap, ends, &mut decided);
        for ((bits, decided), (left, ..)) in
            hops.chunks_mut(length).take(done).zip(decided).zip(limits)
        {
            deliver(decided, left, bits);
        }
        (self.progress.metrics, self.ahead, self.is_rushed) = (after[done - 1], 0, true);
        done
    }
}

/// Makes state 0 cost nothing, as instruction sets differ in what they leave there.
fn level(metrics: &mut Metrics) {
    let base = metrics[0];
    for metric in metrics {
        *metric = metric.wrapping_sub(base);
    }
}

/// Fills `bits` with up to `left` of `decided`, and then with zeros.
fn deliver(decided: &[i8], left: usize, bits: &mut [u8]) {
    let (bits, beyond) = bits.split_at_mut(left.min(bits.len()));
    bits.copy_from_slice(decided[..bits.len()].as_bytes());
    beyond.fill(0);
}
