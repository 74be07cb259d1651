//! `scale="auto"`: a power of two that follows the signal, from the samples so far alone.
//!
//! The scale drops at the very sample that would clip, so none does. It rises only at the end of a
//! whole window of quiet. Windows lie on a grid that starts with the stream, so neither depends on
//! how the stream is cut.

/// The scale stays within 2 to the plus and minus this.
const LIMIT: i32 = 60;

/// A change brings the peak to at least 2 to this power, and under twice that.
const TARGET: i32 = 13;

/// The shortest window, in samples.
const WINDOW: u64 = 1 << 15;

/// Numbers that share one look for a sample that would clip.
const RUN: usize = 512;

#[derive(Clone, Copy, Debug)]
pub(super) struct Ranging {
    exponent: i32,
    /// Numbers in a sample, in a window, and left of this window.
    width: usize,
    window: u64,
    left: u64,
    peak: f32,
}

/// The largest finite magnitude.
#[inline]
pub(super) fn peak(numbers: &[f32]) -> f32 {
    // Written so that each step is one vector instruction, which passes over NaN.
    let larger = |top: f32, x: &f32| if x.abs() > top { x.abs() } else { top };
    let (groups, rest) = numbers.as_chunks::<16>();
    let lanes = (groups.iter()).fold([0.0; 16], |lanes, group| {
        std::array::from_fn(|lane| larger(lanes[lane], &group[lane]))
    });
    let quarter = |lane: usize| lanes[lane..].iter().step_by(4).fold(0.0, larger);
    let lanes: [f32; 4] = std::array::from_fn(quarter);
    match lanes.iter().chain(rest).fold(0.0, larger) {
        f32::INFINITY => (numbers.iter().filter(|x| x.is_finite())).fold(0.0, larger),
        top => top,
    }
}

/// The exponent for a signal of this `peak`, within plus and minus `limit`.
pub(super) fn exponent_for(peak: f32, limit: i32) -> i32 {
    (TARGET + 127 - (peak.to_bits() >> 23) as i32).clamp(-limit, limit)
}

impl Ranging {
    /// For samples of `width` numbers.
    pub(super) fn new(width: usize) -> Self {
        let window = WINDOW * width as u64;
        Self {
            exponent: LIMIT,
            width,
            window,
            left: window,
            peak: 0.0,
        }
    }

    /// Makes a window outlast a chain that remembers `memory` samples, so that what the chain holds
    /// when the scale rises is as quiet as the window was.
    pub(super) fn outlast(&mut self, memory: u64) {
        let window = memory.saturating_mul(2).clamp(WINDOW, 1 << 40) * self.width as u64;
        self.left = (self.left + window.saturating_sub(self.window)).min(window);
        self.window = window;
    }

    pub(super) fn scale(&self) -> f64 {
        2_f64.powi(self.exponent)
    }

    /// Settles the scale for the first sample of `input`, and returns how many numbers share it.
    pub(super) fn prepare(&mut self, input: &[f32]) -> usize {
        let holds = |ranging: &Self, numbers: &[f32]| {
            f64::from(peak(numbers)) * ranging.scale() <= f64::from(i16::MAX)
                || ranging.exponent == -LIMIT
        };
        if self.left == 0 {
            if self.peak > 0.0 && exponent_for(self.peak, LIMIT) > self.exponent + 1 {
                self.exponent = exponent_for(self.peak, LIMIT);
            }
            (self.left, self.peak) = (self.window, 0.0);
        }
        let input = &input[..self.left.min(input.len() as u64) as usize];
        if let Some(first) = input.get(..self.width).filter(|first| !holds(self, first)) {
            self.exponent = exponent_for(peak(first), LIMIT);
        }
        let Some(run) = input.chunks(RUN).position(|run| !holds(self, run)) else {
            return input.len();
        };
        let samples = input[run * RUN..].chunks(self.width);
        run * RUN + samples.take_while(|sample| holds(self, sample)).count() * self.width
    }

    /// Notes that `count` numbers, whose largest finite magnitude was `peak`, have been sent.
    pub(super) fn advance(&mut self, count: usize, peak: f32) {
        self.left -= count as u64;
        self.peak = self.peak.max(peak);
    }
}
