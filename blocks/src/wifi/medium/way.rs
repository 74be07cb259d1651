//! A path in one direction, ready to carry samples.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::air::{BUDGET_DB, Path};
use super::{NOISE, Transmission};
use crate::Result;
use crate::math::simd::Simd;

/// What becomes of a transmission at one listener, besides noise and collisions.
#[derive(Default)]
pub(super) struct Damage {
    /// From this sample on it is mirrored, and so keeps its power.
    pub(super) mirrored: Option<usize>,
    /// These are silent.
    pub(super) faded: Vec<Range<usize>>,
}

pub(super) struct Way {
    delay: u64,
    /// To each antenna that listens, from each that sends.
    taps: [[Vec<Complex32>; 2]; 2],
    /// The most of those in any.
    spread: usize,
    /// The difference of the two carriers in turns per sample, and its phasors through a step.
    offset: f64,
    turning: Vec<Complex32>,
    simd: Simd,
}

fn phasor(turns: f64) -> Complex32 {
    let phasor = Complex64::cis(TAU * turns.fract());
    Complex32::new(phasor.re as f32, phasor.im as f32)
}

impl Way {
    /// From the path's one station to the other, unless it `is_back`.
    pub(super) fn new(
        (path, is_back): (&Path, bool),
        bandwidth: f64,
        offset: f64,
        step: usize,
    ) -> Result<Self> {
        path.check()?;
        let gain = NOISE * 10_f32.powf((BUDGET_DB - path.loss_db) as f32 / 20.0);
        let between = |to, from| match is_back {
            true => path.between(to, from, gain),
            false => path.between(from, to, gain),
        };
        let taps = [0, 1].map(|to| [0, 1].map(|from| between(to, from)));
        Ok(Self {
            delay: (path.delay * bandwidth).round() as u64,
            spread: taps.iter().flatten().map(Vec::len).max().unwrap_or(0),
            taps,
            offset,
            turning: (0..step)
                .map(|index| phasor(offset * index as f64))
                .collect(),
            simd: Simd::detect(),
        })
    }

    /// For how long a sample is still heard after it was sent.
    pub(super) fn span(&self) -> u64 {
        self.delay + self.spread as u64
    }

    /// Adds what arrives of `sent` in the step that starts `now` to what one `antenna` has `heard`.
    pub(super) fn carry(
        &self,
        (sent, damage): (&Transmission, &Damage),
        antenna: usize,
        now: u64,
        (heard, echoed): (&mut [Complex32], &mut [Complex32]),
    ) {
        // The sample of the transmission that the first path brings at the step's start.
        let first = now as i64 - (sent.start + self.delay) as i64;
        let (length, step) = (sent.length() as i64, heard.len() as i64);
        if first <= -step || first >= length + self.spread as i64 {
            return;
        }
        let start = phasor(self.offset * now as f64);
        let place = |sample: usize| (sample as i64 - first).clamp(0, step) as usize;
        echoed.fill(Complex32::ZERO);
        self.simd.run(
            #[inline(always)]
            || {
                for (taps, samples) in self.taps[antenna].iter().zip(&sent.antennas) {
                    for (tap, late) in taps.iter().zip(0..) {
                        let from = first - late;
                        let samples = &samples[from.clamp(0, length) as usize..];
                        let (tap, room) =
                            (tap * start, &mut echoed[(-from).clamp(0, step) as usize..]);
                        for (sum, sample) in room.iter_mut().zip(samples) {
                            *sum += tap * sample;
                        }
                    }
                }
                if let Some(from) = damage.mirrored {
                    echoed[place(from)..]
                        .iter_mut()
                        .for_each(|it| it.im = -it.im);
                }
                for faded in &damage.faded {
                    echoed[place(faded.start)..place(faded.end)].fill(Complex32::ZERO);
                }
                for ((sum, echo), turn) in heard.iter_mut().zip(&*echoed).zip(&self.turning) {
                    *sum += echo * turn;
                }
            },
        );
    }
}
