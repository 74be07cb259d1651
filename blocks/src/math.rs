//! Arithmetic on each sample, and what the other float blocks share.

pub(crate) mod oscillator;
pub(crate) mod signature;
pub(crate) mod simd;

use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::{Block, Context, Handle, Io, Item, Result, Status};
use oscillator::Oscillator;
use signature::Signature;
use simd::Simd;

/// The power of each sample.
pub struct MagSquared(Signature, Simd);

/// `re² + im²` of each sample, in vectors of `vlen`.
pub fn complex_to_mag_squared(vlen: usize) -> Result<Handle<MagSquared>> {
    let signature = Signature::new::<Complex32, f32>("complex_to_mag_squared").vectors(vlen)?;
    Ok(Handle::new(MagSquared(signature, Simd::detect())))
}

impl Block for MagSquared {
    fn name(&self) -> &'static str {
        self.0.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.0.ports()
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        self.0.map(io, |input: &[Complex32], output: &mut [f32]| {
            self.1.run(
                #[inline(always)]
                || {
                    for (power, sample) in output.iter_mut().zip(input) {
                        *power = sample.norm_sqr();
                    }
                },
            );
        })
    }
}

/// A frequency shift, by an oscillator that does not drift.
pub struct Rotator {
    phase_inc: f64,
    oscillator: Oscillator,
}

/// Multiplies sample n by exp(j·n·`phase_inc`).
pub fn rotator_cc(phase_inc: f64) -> Result<Handle<Rotator>> {
    let mut rotator = Rotator {
        phase_inc: 0.0,
        oscillator: Oscillator::new(),
    };
    rotator.set_phase_inc(phase_inc)?;
    Ok(Handle::new(rotator))
}

impl Rotator {
    const SIGNATURE: Signature = Signature::new::<Complex32, Complex32>("rotator_cc");

    /// Changes the radians per sample, with no jump in phase.
    pub fn set_phase_inc(&mut self, phase_inc: f64) -> Result<()> {
        self.phase_inc = Self::SIGNATURE.finite("phase_inc", phase_inc)?;
        self.oscillator.tune(phase_inc / TAU);
        Ok(())
    }

    /// The radians per sample.
    pub fn phase_inc(&self) -> f64 {
        self.phase_inc
    }
}

impl Block for Rotator {
    fn name(&self) -> &'static str {
        Self::SIGNATURE.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        Self::SIGNATURE.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.oscillator.restart(0.0);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        Self::SIGNATURE.map(io, |input, output| {
            self.oscillator.mix::<Complex32>(input, output)
        })
    }
}
