//! `scale="auto"` for a receiver of bursts, which needs few bits but needs them at once.
//!
//! The scale drops at the very sample that would clip, as [usual](super::ranging). It rises after
//! one short window, but only if all of that window was left with next to no bits. So bursts that are up
//! to 40 dB apart share a scale, and a spike costs a window.
//!
//! The noise between strong bursts looks just like a weak burst, and each change has the firmware
//! load its program again. So rises are rationed, all but the one that undoes a spike.

use super::ranging::{exponent_for, peak};

/// The scale stays within 2 to the plus and minus this, which suits any `f32` peak from 1e-33 up.
const LIMIT: i32 = 120;

/// A sample that is under this many steps is starved.
const STARVED: f64 = 32.0;

/// The shortest window, in samples.
const WINDOW: u64 = 64;

/// A drop of this many bits is for a spike, if that is over within so many samples.
const STEEP: i32 = 4;
const SPIKE: u64 = 320;

/// Each change has to be earned by so many samples, and this many can be saved up or owed.
const PRICE: i64 = 1 << 17;
const SAVINGS: i64 = 64 * PRICE;

/// Counts are of complex samples.
#[derive(Clone, Copy, Debug)]
struct State {
    exponent: i32,
    /// What is left of this window, which starts after the last sample that was not starved, and
    /// its peak so far.
    left: u64,
    peak: f32,
    since_steep: u64,
    credit: i64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Bursts {
    window: u64,
    now: State,
    /// Once what was last prepared has been sent.
    next: State,
}

impl State {
    fn steps(&self, peak: f32) -> f64 {
        f64::from(peak) * f64::from_bits(((1023 + self.exponent) as u64) << 52)
    }

    fn holds(&self, peak: f32) -> bool {
        self.steps(peak) <= f64::from(i16::MAX)
    }

    fn fit(&mut self, peak: f32) {
        self.exponent = exponent_for(peak, LIMIT);
        self.credit = (self.credit - PRICE).max(-SAVINGS);
    }

    /// Takes in a `run` that ends within this window, and whose peak is `top`.
    fn see(&mut self, run: &[[f32; 2]], top: f32, window: u64) {
        self.since_steep = self.since_steep.saturating_add(run.len() as u64);
        self.credit = (self.credit + run.len() as i64).min(SAVINGS);
        let mut starved = run;
        if let Some(last) = (self.steps(top) >= STARVED)
            .then(|| self.last_fed(run))
            .flatten()
        {
            (self.left, self.peak, starved) = (window, 0.0, &run[last + 1..]);
        }
        self.left -= starved.len() as u64;
        self.peak = self.peak.max(peak(starved.as_flattened()));
    }

    fn last_fed(&self, run: &[[f32; 2]]) -> Option<usize> {
        let least = (STARVED / self.steps(1.0)) as f32;
        let is_fed = |x: &f32| (least..f32::INFINITY).contains(&x.abs());
        run.iter().rposition(|sample| sample.iter().any(is_fed))
    }

    /// Whether the window that ends here calls for a rise.
    fn rises(&self, window: u64) -> bool {
        (self.peak > 0.0 && self.exponent < LIMIT)
            && (self.credit > 0 || self.since_steep <= window + SPIKE)
    }
}

impl Bursts {
    pub(super) fn new() -> Self {
        let now = State {
            exponent: LIMIT,
            left: WINDOW,
            peak: 0.0,
            since_steep: u64::MAX,
            credit: SAVINGS,
        };
        Self {
            window: WINDOW,
            now,
            next: now,
        }
    }

    /// Makes a window outlast a chain that remembers `memory` samples, so that a burst's end has
    /// passed through before the scale rises.
    pub(super) fn outlast(&mut self, memory: u64) {
        self.window = memory.clamp(WINDOW, 1 << 40);
    }

    pub(super) fn scale(&self) -> f64 {
        self.now.steps(1.0)
    }

    /// Settles the scale for the first sample of `input`, and returns how many numbers share it.
    pub(super) fn prepare(&mut self, input: &[f32]) -> usize {
        let (samples, now) = (input.as_chunks::<2>().0, &mut self.now);
        if now.left == 0 {
            if now.rises(self.window) {
                now.fit(now.peak);
                now.since_steep = u64::MAX;
            }
            (now.left, now.peak) = (self.window, 0.0);
        }
        let first = samples.first().map_or(0.0, |first| peak(first));
        if !now.holds(first) {
            let before = now.exponent;
            now.fit(first);
            if before - now.exponent >= STEEP {
                now.since_steep = 0;
            }
        }

        let (mut next, mut rest) = (*now, samples);
        while !rest.is_empty() {
            if next.left == 0 {
                if next.rises(self.window) {
                    break;
                }
                (next.left, next.peak) = (self.window, 0.0);
            }
            let mut run = &rest[..next.left.min(rest.len() as u64) as usize];
            let mut top = peak(run.as_flattened());
            if !next.holds(top) {
                let held = run.iter().take_while(|sample| next.holds(peak(*sample)));
                run = &run[..held.count()];
                top = peak(run.as_flattened());
            }
            if run.is_empty() {
                break;
            }
            next.see(run, top, self.window);
            rest = &rest[run.len()..];
        }
        self.next = next;
        2 * (samples.len() - rest.len())
    }

    /// Notes that all that was prepared has been sent.
    pub(super) fn advance(&mut self) {
        self.now = self.next;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Runs of samples, each at its own level.
    fn signal(runs: &[(usize, f32)]) -> Vec<f32> {
        let run = |(samples, level): &(usize, f32)| std::iter::repeat_n([*level, 0.0], *samples);
        runs.iter().flat_map(run).flatten().collect()
    }

    /// Each sample's scale, when they come `piece` at a time.
    fn scales(mut input: &[f32], piece: usize) -> Vec<f64> {
        let (mut bursts, mut scales) = (Bursts::new(), Vec::new());
        while !input.is_empty() {
            let offered = &input[..input.len().min(2 * piece)];
            // The channel may have no room the first time.
            bursts.prepare(offered);
            let count = bursts.prepare(offered);
            scales.extend(std::iter::repeat_n(bursts.scale(), count / 2));
            bursts.advance();
            input = &input[count..];
        }
        scales
    }

    fn changes(scales: &[f64]) -> usize {
        scales.array_windows().filter(|[a, b]| a != b).count()
    }

    #[test]
    fn bursts_40_db_apart_share_a_scale() {
        let input = signal(&[(500, 1.0), (100, 0.0), (500, 0.01)].repeat(100));
        assert_eq!(changes(&scales(&input, 4_096)), 0);
    }

    #[test]
    fn quiet_gaps_use_up_the_rises_but_a_spike_is_still_undone() {
        let mut runs = [(600, 1.0), (400, 1e-4)].repeat(1_000);
        runs.extend([(1_000, 1.0), (1, 1e30), (65, 1.0)]);
        let scales = scales(&signal(&runs), 4_096);
        assert!(changes(&scales) < 80);
        assert_eq!(scales.last(), Some(&8_192.0));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn nothing_clips_and_cuts_change_nothing(
            runs in prop::collection::vec((1..300_usize, prop::num::f32::ANY), 1..30),
            piece in 1..200_usize,
        ) {
            let input = signal(&runs);
            let whole = scales(&input, 1 << 20);
            prop_assert_eq!(&whole, &scales(&input, piece));
            for (x, scale) in input.iter().step_by(2).zip(whole) {
                prop_assert!(!x.is_finite() || f64::from(x.abs()) * scale <= 32_767.0);
            }
        }
    }
}
