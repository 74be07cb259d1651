//! A path in one direction, ready to carry samples.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::air::{BUDGET_DB, Path};
use super::{NOISE, Transmission};
use crate::Result;
use crate::math::simd::Simd;

/// A lost frame keeps its preamble and SIGNAL. The rest is mirrored, and so keeps its power.
const KEPT: i64 = 400;

pub(super) struct Way {
    delay: u64,
    taps: Vec<Complex32>,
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
    pub(super) fn new(path: &Path, bandwidth: f64, offset: f64, step: usize) -> Result<Self> {
        path.check()?;
        let gain = NOISE * 10_f32.powf((BUDGET_DB - path.loss_db) as f32 / 20.0);
        Ok(Self {
            delay: (path.delay * bandwidth).round() as u64,
            taps: path.taps.iter().map(|tap| tap * gain).collect(),
            offset,
            turning: (0..step)
                .map(|index| phasor(offset * index as f64))
                .collect(),
            simd: Simd::detect(),
        })
    }

    /// For how long a sample is still heard after it was sent.
    pub(super) fn span(&self) -> u64 {
        self.delay + self.taps.len() as u64
    }

    /// Adds what arrives of `sent` in the step that starts `now` to `heard`.
    pub(super) fn carry(
        &self,
        sent: &Transmission,
        is_lost: bool,
        now: u64,
        (heard, echoed): (&mut [Complex32], &mut [Complex32]),
    ) {
        // The sample of the transmission that the first path brings at the step's start.
        let first = now as i64 - (sent.start + self.delay) as i64;
        let (length, step) = (sent.samples.len() as i64, heard.len() as i64);
        if first <= -step || first >= length + self.taps.len() as i64 {
            return;
        }
        let start = phasor(self.offset * now as f64);
        let kept = if is_lost { KEPT - first } else { step };
        echoed.fill(Complex32::ZERO);
        self.simd.run(
            #[inline(always)]
            || {
                for (tap, late) in self.taps.iter().zip(0..) {
                    let from = first - late;
                    let samples = &sent.samples[from.clamp(0, length) as usize..];
                    let (tap, room) = (tap * start, &mut echoed[(-from).clamp(0, step) as usize..]);
                    for (sum, sample) in room.iter_mut().zip(samples) {
                        *sum += tap * sample;
                    }
                }
                (echoed[kept.clamp(0, step) as usize..].iter_mut()).for_each(|it| it.im = -it.im);
                for ((sum, echo), turn) in heard.iter_mut().zip(&*echoed).zip(&self.turning) {
                    *sum += echo * turn;
                }
            },
        );
    }
}
