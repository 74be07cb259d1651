//! Keeping a long chain of filters from running out of bits.

use num_complex::Complex64;
use rustfft::algorithm::Radix4;
use rustfft::{Fft, FftDirection};
use sidecore_host::{Chain, Error, Stage};

/// A filter's stage, which tells its chain how large a tone can come out.
pub(super) struct Tempered<S> {
    stage: S,
    gain: f64,
}

impl<S> Tempered<S> {
    /// For a stage that filters with `taps`, which it has checked, in `phases` polyphase branches.
    pub(super) fn new(stage: S, taps: &[Complex64], phases: usize) -> Self {
        // Four points to a bin come within 3% of any peak.
        let points = (4 * taps.len().div_ceil(phases)).next_power_of_two();
        // Not the planner's, whose rounding depends on the CPU.
        let (fft, mut power) = (Radix4::new(points, FftDirection::Forward), 0.0_f64);
        for phase in 0..phases.min(taps.len()) {
            let mut response: Vec<_> = taps[phase..].iter().step_by(phases).copied().collect();
            response.resize(points, Complex64::ZERO);
            fft.process(&mut response);
            power = response
                .iter()
                .map(Complex64::norm_sqr)
                .fold(power, f64::max);
        }
        let gain = power.sqrt();
        Self { stage, gain }
    }
}

impl<S: Stage> Stage for Tempered<S> {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let before = chain.signal().peak;
        self.stage.lower(chain)?;
        chain.temper(before * self.gain);
        Ok(())
    }

    fn length(&self, samples: u64) -> u64 {
        self.stage.length(samples)
    }

    fn memory(&self) -> u64 {
        self.stage.memory()
    }
}
