//! The Viterbi decoder in floats: no quantising, and no windows.
//!
//! A frame gets the likeliest bits. An endless stream keeps its metrics for ever, and decides each
//! bit at least [`DEPTH`] steps late.

use sidecore_host::stages::fec::{Design, STATES};

/// Several times what the paths of any usable puncturing take to merge.
const DEPTH: usize = 512;

/// The bits of an endless stream that one traceback decides.
const BATCH: usize = 2_048;

/// Larger soft values count as this, so that their sums stay finite.
const LARGEST: f32 = 1e30;

/// A number for each branch into each state: from the lower of its two old states, then the upper.
type Branches = [[f32; STATES]; 2];

pub(super) struct Viterbi {
    design: Design,
    /// For each coded bit of a step: 1.0 on the branches that send a 0, and −1.0 on the others.
    signs: Vec<Branches>,
    metrics: [f32; STATES],
    /// For each step not yet decided, and each state: whether it came from the upper old state.
    decisions: Vec<[bool; STATES]>,
    /// The soft values of this step so far.
    soft: Vec<f32>,
    /// The place in the pattern, and the steps of this frame so far.
    phase: usize,
    steps: usize,
}

fn metrics_from(start: u8) -> [f32; STATES] {
    let mut metrics = [f32::INFINITY; STATES];
    metrics[usize::from(start)] = 0.0;
    metrics
}

/// Unlike `f32::min`, this becomes one vector instruction.
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

impl Viterbi {
    pub(super) fn new(design: &Design) -> Self {
        let code = design.code();
        let sign = |register, bit| 1.0 - 2.0 * f32::from(code.output(register) >> bit & 1_u8);
        let signs =
            |bit| [0, STATES].map(|upper| std::array::from_fn(|new| sign(upper + new, bit)));
        Self {
            design: *design,
            signs: (0..code.rate()).map(signs).collect(),
            metrics: metrics_from(design.start()),
            decisions: Vec::new(),
            soft: Vec::new(),
            phase: 0,
            steps: 0,
        }
    }

    /// Takes the values that were sent, and appends the bits that they settle.
    pub(super) fn push(&mut self, sent: impl Iterator<Item = f32>, bits: &mut Vec<u8>) {
        let (mask, length) = self.design.code().pattern().parts();
        let mut sent = sent.fuse();
        loop {
            let value = match mask >> self.phase & 1 {
                0 => 0.0,
                _ => match sent.next() {
                    None => return,
                    Some(value) if value.is_nan() => 0.0,
                    Some(value) => value.clamp(-LARGEST, LARGEST),
                },
            };
            self.phase = if self.phase + 1 == length {
                0
            } else {
                self.phase + 1
            };
            self.soft.push(value);
            if self.soft.len() == self.signs.len() {
                self.end_step(bits);
                self.soft.clear();
            }
        }
    }

    /// Appends the rest of an endless stream. A partial frame has no bits.
    pub(super) fn finish(&mut self, bits: &mut Vec<u8>) {
        if self.design.frame().is_none() {
            self.trace_back(None, self.decisions.len(), bits);
        }
    }

    fn end_step(&mut self, bits: &mut Vec<u8>) {
        let Some(frame) = self.design.frame() else {
            self.advance();
            if self.decisions.len() == BATCH + DEPTH {
                self.trace_back(None, BATCH, bits);
            }
            return;
        };
        self.steps += 1;
        if self.steps <= frame.bits + frame.tail {
            self.advance();
        }
        if self.steps == frame.steps() {
            self.trace_back(frame.end, frame.bits, bits);
            self.decisions.clear();
            (self.metrics, self.steps) = (metrics_from(frame.start), 0);
        }
    }

    /// Adds, compares and selects. A branch pays only for values that contradict it, and the best
    /// metric is kept at 0, so one huge value does not swamp its neighbours.
    fn advance(&mut self) {
        let mut paths: Branches = [[0.0; STATES]; 2];
        let pairs = paths.as_flattened_mut().as_chunks_mut().0;
        for (pair, metric) in pairs.iter_mut().zip(self.metrics) {
            *pair = [metric; 2];
        }
        for (signs, value) in self.signs.iter().zip(&self.soft) {
            for (path, sign) in (paths.as_flattened_mut().iter_mut()).zip(signs.as_flattened()) {
                *path -= lesser(sign * -value, 0.0);
            }
        }
        let [lower, upper] = &paths;
        (self.decisions).push(std::array::from_fn(|state| upper[state] < lower[state]));
        self.metrics = std::array::from_fn(|state| lesser(upper[state], lower[state]));
        let mut least = [f32::INFINITY; 8];
        for eight in self.metrics.as_chunks::<8>().0 {
            least = std::array::from_fn(|lane| lesser(least[lane], eight[lane]));
        }
        let least = least.into_iter().fold(f32::INFINITY, lesser);
        self.metrics.iter_mut().for_each(|metric| *metric -= least);
    }

    /// Appends the oldest `count` bits of the path to `end`, or else to the best state.
    fn trace_back(&mut self, end: Option<u8>, count: usize, bits: &mut Vec<u8>) {
        let best = self.metrics.iter().position(|metric| *metric == 0.0);
        let (mut state, before) = (end.map(usize::from).or(best).unwrap_or(0), bits.len());
        bits.resize(before + self.decisions.len(), 0);
        for (bit, decisions) in bits[before..].iter_mut().zip(&self.decisions).rev() {
            *bit = state as u8 & 1;
            state = (state + STATES * usize::from(decisions[state])) / 2;
        }
        bits.truncate(before + count);
        self.decisions.drain(..count);
    }
}
