//! Decoding a frame as it arrives: one pass forward from its start to its end.
//!
//! Each [`MAX_HOP`] bits are traced back from the best state an overlap after them, or from state 0
//! if the frame has ended by then. The pass may run ahead over whatever has come, so that the
//! frame's last values leave only their own steps and one trace to do.
//!
//! Where several hops have come, a vector's lanes take runs of them side by side. Each run but the
//! first starts an overlap early, knowing nothing, and counts only if its metrics have become those
//! that follow from the run before it. So the bits are always those of the single pass.

use core::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::trace::{SPILL, trace_back, trace_hops};
use super::{Viterbi, best, hold};
use crate::fec::trellis::{MAX_WINDOWS, Metrics, Origins, metrics_from, within_reach};
use crate::fec::{Code, MAX_HOP, MEMORY, STATES};
use crate::vectorised::vectorised;
use crate::{Isa, OutOfMemory};

/// The rounds in a hop.
const HOP: usize = MAX_HOP / MEMORY;

/// The steps at a hop's start that are done again if it began with the wrong metrics.
const SETTLING: usize = 32 * MEMORY;

/// The most hops in one lane's run.
pub const MAX_RUN: usize = 8;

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
    /// The most hops in a run.
    run: usize,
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
    /// Plans `code` for `isa`.
    pub fn new(isa: Isa, code: &Code) -> Result<Self, OutOfMemory> {
        Self::with_runs(isa, code, 1)
    }

    /// The same, for runs of up to so many `hops`, and at most [`MAX_RUN`]. Long ones spend less on
    /// overlaps, and need more memory. They change no bit.
    pub fn with_runs(isa: Isa, code: &Code, hops: usize) -> Result<Self, OutOfMemory> {
        let metrics = metrics_from(code, Some(0));
        let (mut viterbi, run) = Viterbi::for_runs(isa, code, hops.min(MAX_RUN))?;
        viterbi.overlap -= viterbi.overlap % MEMORY;
        Ok(Self {
            viterbi,
            run,
            progress: Progress { metrics, left: 0 },
            ahead: 0,
            latest: metrics,
            after_hop: metrics,
            is_rushed: false,
        })
    }

    /// The most hops that it takes at once.
    pub fn windows(&self) -> usize {
        self.viterbi.windows() * self.run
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

    /// Decodes the whole hops that `bits` holds. `soft` has their steps, and an overlap after them.
    /// Bits beyond the frame are 0.
    pub fn decode(&mut self, mut soft: &[i8], bits: &mut [u8]) {
        let mut hops = bits.as_chunks_mut::<MAX_HOP>().0;
        while !hops.is_empty() {
            let (left, overlap) = (self.progress.left as usize, self.overlap());
            let count = hops.len().min(left.div_ceil(MAX_HOP)).min(self.windows());
            let steps = (left.min(count * MAX_HOP + overlap)).saturating_sub(self.ahead * MEMORY);
            let is_worthwhile = steps > MAX_HOP + 2 * overlap;
            let done = match count.min(self.viterbi.windows()) {
                3.. if MAX_WINDOWS >= 4 => self.side_by_side::<4>(soft, &mut hops[..count]),
                2 if MAX_WINDOWS >= 2 && is_worthwhile => {
                    self.side_by_side::<2>(soft, &mut hops[..count])
                }
                _ => self.alone(soft, &mut hops[0]),
            };
            self.progress.left = left.saturating_sub(done * MAX_HOP) as u32;
            if self.progress.left == 0 {
                (self.progress.metrics, self.ahead) = ([0; STATES], 0);
            }
            soft = &soft[done * MAX_HOP * self.viterbi.code.stride()..];
            hops = &mut hops[done..];
        }
    }

    /// The frame's steps from the start of a hop, counted from the next.
    fn left(&self, hop: usize) -> usize {
        (self.progress.left as usize).saturating_sub(hop * MAX_HOP)
    }

    /// The rounds that a hop is traced back through.
    fn rounds(&self, hop: usize) -> usize {
        (self.left(hop).div_ceil(MEMORY)).min(HOP + self.overlap() / MEMORY)
    }

    /// Whether those reach the frame's end.
    fn ends(&self, hop: usize) -> bool {
        self.left(hop) <= MAX_HOP + self.overlap()
    }

    /// Copies `steps` of `soft` into the scratch at `place`. Those beyond the frame are of zero bits.
    fn load(&mut self, soft: &[i8], steps: Range<usize>, place: usize) {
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
            let to = if from < HOP { rounds.min(HOP) } else { rounds };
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
            if to == HOP {
                self.after_hop = self.latest;
            }
            self.ahead = to;
        }
    }

    /// Decodes the next hop, and returns 1.
    fn alone(&mut self, soft: &[i8], bits: &mut [u8; MAX_HOP]) -> usize {
        let (rounds, left) = (self.rounds(0), self.left(0));
        self.advance(soft, rounds);
        let end = if self.ends(0) { 0 } else { best(&self.latest) };
        let Viterbi {
            scratch, origins, ..
        } = &mut self.viterbi;
        let known = origins[..rounds].as_chunks().0;
        trace_back(known, rounds * MEMORY, [end], &mut [scratch]);
        deliver(scratch, left, bits);
        origins.copy_within(HOP.min(rounds)..rounds, 0);
        (self.progress.metrics, self.ahead) = (self.after_hop, rounds.saturating_sub(HOP));
        1
    }

    /// Decodes up to `W` equal runs of `hops`, and returns how many hops count: at least one.
    fn side_by_side<const W: usize>(&mut self, soft: &[i8], hops: &mut [[u8; MAX_HOP]]) -> usize {
        let (overlap, stride) = (self.overlap(), self.viterbi.code.stride());
        let share = self.viterbi.scratch.len() / self.viterbi.windows();
        let each = (hops.len() / W).max(1);
        let (length, lanes) = (each * MAX_HOP, hops.len().min(W));
        for lane in 0..lanes {
            let (first, early) = (lane * length, if lane == 0 { 0 } else { overlap });
            let place = lane * share + (overlap - early) * stride;
            self.load(soft, first - early..first + length + overlap, place);
        }
        let left = self.left(0);
        let Viterbi {
            code,
            trellis,
            scratch,
            origins,
            ..
        } = &mut self.viterbi;
        let origins = origins.as_chunks_mut::<W>().0;
        // Steps count from a run's start, and its soft values from an overlap before that.
        let mut run = |mut metrics: [Metrics; W], first: usize, steps: Range<usize>| {
            let held = core::array::from_fn(|lane| &scratch[lane * share + first * stride..]);
            let origins = &mut origins[steps.start / MEMORY..steps.end / MEMORY];
            trellis.run(held, steps.len(), &mut metrics, origins);
            metrics.iter_mut().for_each(level);
            metrics
        };
        let mut before = run([metrics_from(code, None); W], 0, 0..overlap);
        before[0] = self.progress.metrics;
        let settled = run(before, overlap, 0..SETTLING);
        let (mut latest, mut from, mut bests) = (settled, SETTLING, [[0; W]; MAX_RUN]);
        for (hop, bests) in (1..each).zip(&mut bests) {
            let until = hop * MAX_HOP + overlap;
            (latest, from) = (run(latest, overlap + from, from..until), until);
            *bests = latest.each_ref().map(best);
        }
        let after = run(latest, overlap + from, from..length);
        bests[each - 1] =
            (run(after, overlap + length, length..length + overlap).each_ref()).map(best);
        let mut done = lanes;
        if before[1..done] != after[..done - 1] {
            // In heavy noise an overlap is too short, so the runs start again as they should have.
            before[1..].copy_from_slice(&after[..W - 1]);
            let again = run(before, overlap, 0..SETTLING);
            done = 1
                + (1..done)
                    .take_while(|lane| again[*lane] == settled[*lane])
                    .count();
        }

        let (left, rounds) = (
            |lane: usize, hop: usize| left.saturating_sub((lane * each + hop) * MAX_HOP),
            HOP + overlap / MEMORY,
        );
        for (hop, ends) in bests.iter_mut().enumerate().take(each) {
            for (lane, end) in ends.iter_mut().enumerate() {
                match origins[hop * HOP..][..rounds].get_mut(left(lane, hop).div_ceil(MEMORY)) {
                    // Every path that is traced from further on then leads to state 0.
                    Some(beyond) => beyond[lane] = Origins([0; STATES]),
                    None if left(lane, hop) <= MAX_HOP + overlap => *end = 0,
                    None => {}
                }
            }
        }
        let decided = scratch.as_chunks_mut().0.as_chunks_mut::<W>().0;
        for (first, ends) in (0..).step_by(2).zip(bests[..each].chunks(2)) {
            let origins = &origins[first * HOP..];
            match *ends {
                [one, other] => trace_hops(origins, rounds, [one, other], decided),
                _ => trace_hops(origins, rounds, [ends[0]], decided),
            }
            for (hop, decided) in (first..first + ends.len()).zip(&*decided) {
                for (lane, decided) in decided.iter().enumerate().take(done) {
                    let bits = &mut hops[lane * each + hop];
                    deliver(&decided[SPILL..], left(lane, hop), bits);
                }
            }
        }
        (self.progress.metrics, self.ahead, self.is_rushed) = (after[done - 1], 0, true);
        done * each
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
fn deliver(decided: &[i8], left: usize, bits: &mut [u8; MAX_HOP]) {
    let (bits, beyond) = bits.split_at_mut(left.min(MAX_HOP));
    bits.copy_from_slice(decided[..bits.len()].as_bytes());
    beyond.fill(0);
}
