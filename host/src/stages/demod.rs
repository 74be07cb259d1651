//! The quadrature demodulator.

use std::f64::consts::{PI, TAU};

use sidecore_ipc::atoms::demod as atom;
use zerocopy::IntoBytes;

use crate::{Chain, Error, Signal, Stage, Step};

/// gain · arg(x\[n\] · conj(x\[n − 1\])), or 0 if either sample is 0, as the first output is.
#[derive(Clone, Debug)]
pub struct Demodulator {
    gain: f64,
}

impl Demodulator {
    /// `gain` is the output for one radian.
    pub fn new(gain: f64) -> Result<Self, Error> {
        if !(gain as f32).is_finite() {
            return Err(Error::Invalid(format!(
                "gain is {gain:?}, and must be a finite 32-bit float"
            )));
        }
        Ok(Self { gain })
    }
}

impl Stage for Demodulator {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        chain.widen();
        // Silence suits any scale, so it takes the one for a gain of 1.
        let size = if self.gain as f32 == 0.0 {
            1.0
        } else {
            self.gain.abs()
        };
        let output = Signal::wide(false, 1.0, chain.room_for(PI * size));
        let gain = ((TAU * self.gain * output.scale).round() as i32).max(-i32::MAX);
        let parameters = atom::Demodulate { gain };
        chain.push(Step::new(atom::DEMODULATE, parameters.as_bytes(), output));
        Ok(())
    }

    fn memory(&self) -> u64 {
        1
    }
}
