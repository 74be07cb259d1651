//! The stages whose output stays 16 bits wide.

use sidecore_ipc::atoms;

use crate::program::fir_parameters;
use crate::{Chain, Error, Signal, Stage, Step, Taps};

/// Passes samples unchanged, and needs no atom.
pub struct Pass;

impl Stage for Pass {
    fn lower(&self, _: &mut Chain) -> Result<(), Error> {
        Ok(())
    }
}

/// An interpolating filter from 16 bits to 16 bits. It is the fastest, and every firmware has it.
pub struct NarrowFir {
    /// Real taps.
    pub taps: Vec<f64>,
    /// Outputs per input.
    pub interpolation: usize,
    /// The output's scale.
    pub scale: f64,
}

impl Stage for NarrowFir {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let input = chain.signal();
        let ratio = self.scale / input.scale;
        let taps: Vec<_> = self.taps.iter().map(|tap| tap * ratio).collect();
        let parameters = fir_parameters(input.format, &Taps::new(&taps)?, self.interpolation)?;
        let output = Signal::narrow(input.is_complex(), self.scale);
        chain.push(Step {
            emits: self.interpolation,
            ..Step::new(atoms::FIR, parameters, output)
        });
        Ok(())
    }

    fn length(&self, samples: u64) -> u64 {
        samples.saturating_mul(self.interpolation as u64)
    }

    fn memory(&self) -> u64 {
        self.taps.len().div_ceil(self.interpolation) as u64
    }
}
