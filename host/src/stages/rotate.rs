//! Shifting a stream in frequency.

use std::f64::consts::{SQRT_2, TAU};

use sidecore_ipc::atoms::rotate::{ROTATE, Rotate};
use sidecore_kernels::rotate::MAX_SHIFT;
use zerocopy::IntoBytes;

use crate::{Chain, Error, Signal, Stage, Step};

/// Multiplies complex sample n by exp(j · `phase_inc` · n). A new increment keeps the phase.
#[derive(Clone, Debug)]
pub struct Rotator {
    step: u64,
}

impl Rotator {
    /// `phase_inc` is in radians per sample.
    pub fn new(phase_inc: f64) -> Result<Self, Error> {
        if !phase_inc.is_finite() {
            return Err(Error::Invalid(format!(
                "phase_inc is {phase_inc}, and must be a finite number of radians per sample"
            )));
        }
        let step = phase(phase_inc / TAU);
        Ok(Self { step })
    }
}

impl Stage for Rotator {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let input = chain.widen();
        // The corners of the input's square turn onto the axes.
        let peak = input.peak * SQRT_2;
        let lost = -Signal::wide(true, input.scale, peak).bits_above(input.scale);
        rotate(chain, self.step, lost.clamp(0, MAX_SHIFT as i32), peak);
        Ok(())
    }
}

/// A finite number of turns as a phase, of which 2^64 is one turn.
pub(super) fn phase(turns: f64) -> u64 {
    (turns.fract() * 2_f64.powi(64)) as i128 as u64
}

/// Adds a mixer to a 32-bit complex signal, whose scale drops by `shift` bits.
pub(super) fn rotate(chain: &mut Chain, step: u64, shift: i32, peak: f64) {
    let parameters = Rotate {
        step_low: step as u32,
        step_high: (step >> 32) as u32,
        shift: shift as u32,
    };
    let input = chain.signal();
    let output = Signal {
        scale: input.scale / 2_f64.powi(shift),
        peak,
        ..input
    };
    chain.push(Step::new(ROTATE, parameters.as_bytes(), output));
}
