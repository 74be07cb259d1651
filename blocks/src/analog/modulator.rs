//! The frequency modulator.

use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::math::signature::Signature;
use crate::{Block, Context, Handle, Io, Item, Result, Status};

const SIGNATURE: Signature = Signature::new::<f32, Complex32>("frequency_modulator_fc");

/// A phasor that each input sample turns.
pub struct FrequencyModulator {
    sensitivity: f64,
    /// In 2⁻⁶⁴ of a turn.
    phase: i64,
}

/// exp(j·`sensitivity`·Σx), where the sum includes the newest sample.
pub fn frequency_modulator_fc(sensitivity: f64) -> Result<Handle<FrequencyModulator>> {
    Ok(Handle::new(FrequencyModulator {
        sensitivity: SIGNATURE.finite("sensitivity", sensitivity)?,
        phase: 0,
    }))
}

impl FrequencyModulator {
    /// Changes the radians per sample for an input of 1.
    pub fn set_sensitivity(&mut self, sensitivity: f64) -> Result<()> {
        self.sensitivity = SIGNATURE.finite("sensitivity", sensitivity)?;
        Ok(())
    }

    /// The radians per sample for an input of 1.
    pub fn sensitivity(&self) -> f64 {
        self.sensitivity
    }
}

impl Block for FrequencyModulator {
    fn name(&self) -> &'static str {
        SIGNATURE.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        SIGNATURE.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.phase = 0;
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        // Steps are counted in 2⁻⁴⁸ of a turn, so that whole turns fit before they fall away.
        let scale = self.sensitivity / TAU * 2_f64.powi(48);
        SIGNATURE.map(io, |input: &[f32], output: &mut [Complex32]| {
            for (phasor, sample) in output.iter_mut().zip(input) {
                let step = (f64::from(*sample) * scale) as i64;
                self.phase = self.phase.wrapping_add(step << 16);
                *phasor = Complex32::cis(self.phase as f32 * (TAU / 2_f64.powi(64)) as f32);
            }
        })
    }
}
