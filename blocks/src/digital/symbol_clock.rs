//! The loop that steers the length of a symbol.

use crate::Result;
use crate::math::signature::Signature;

/// The longest symbol, in samples.
pub(super) const MAX_PERIOD: f32 = (1 << 20) as f32;

/// The shortest mean symbol, which bounds the outputs for an input.
const MIN_PERIOD: f32 = 1.0 / 16.0;

/// A proportional and integral filter, from timing errors to samples per symbol.
pub struct SymbolClock {
    signature: Signature,
    loop_bandwidth: f64,
    damping_factor: f64,
    ted_gain: f64,
    alpha: f32,
    beta: f32,
    pub(super) nominal: f32,
    shortest: f32,
    pub(super) longest: f32,
    pub(super) average: f32,
    /// That of the current symbol.
    pub(super) period: f32,
}

impl SymbolClock {
    /// A loop that stands still until it is given a bandwidth.
    pub(super) fn new(signature: Signature, sps: f64, max_deviation: f64) -> Result<Self> {
        let most = f64::from(MAX_PERIOD) / 2.0;
        let (good, expected) = (sps > 1.0 && sps <= most, format!("above 1, up to {most}"));
        let nominal =
            signature.require("sps", sps, good, format_args!("a value {expected}"))? as f32;
        let deviation = signature.within("max_deviation", max_deviation, 0.0..=most)? as f32;
        Ok(Self {
            signature,
            loop_bandwidth: 0.0,
            damping_factor: 1.0,
            ted_gain: 1.0,
            alpha: 0.0,
            beta: 0.0,
            nominal,
            shortest: (nominal - deviation).max(MIN_PERIOD),
            longest: nominal + deviation,
            average: nominal,
            period: nominal,
        })
    }

    /// Changes the natural frequency, in radians per symbol, and so both gains.
    pub fn set_loop_bandwidth(&mut self, loop_bw: f64) -> Result<()> {
        self.loop_bandwidth = self.signature.within("loop_bw", loop_bw, 0.0..=1e6)?;
        self.design();
        Ok(())
    }

    /// Changes the damping, where 1 is critical, and so both gains.
    pub fn set_damping_factor(&mut self, damping: f64) -> Result<()> {
        self.damping_factor = self
            .signature
            .within("damping_factor", damping, 0.0..=1e6)?;
        self.design();
        Ok(())
    }

    /// Changes the slope that the detector is expected to have, and so both gains.
    pub fn set_ted_gain(&mut self, ted_gain: f64) -> Result<()> {
        self.ted_gain = self.signature.within("ted_gain", ted_gain, 1e-30..=1e30)?;
        self.design();
        Ok(())
    }

    /// Changes the proportional gain.
    pub fn set_alpha(&mut self, alpha: f64) -> Result<()> {
        self.alpha = self.signature.finite("alpha", alpha)? as f32;
        Ok(())
    }

    /// Changes the integral gain.
    pub fn set_beta(&mut self, beta: f64) -> Result<()> {
        self.beta = self.signature.finite("beta", beta)? as f32;
        Ok(())
    }

    /// The natural frequency.
    pub fn loop_bandwidth(&self) -> f64 {
        self.loop_bandwidth
    }

    /// The damping.
    pub fn damping_factor(&self) -> f64 {
        self.damping_factor
    }

    /// The slope that the detector is expected to have.
    pub fn ted_gain(&self) -> f64 {
        self.ted_gain
    }

    /// The proportional gain.
    pub fn alpha(&self) -> f64 {
        self.alpha.into()
    }

    /// The integral gain.
    pub fn beta(&self) -> f64 {
        self.beta.into()
    }

    /// Puts the loop's poles where sampling puts those of the analogue loop.
    fn design(&mut self) {
        let (omega, zeta) = (self.loop_bandwidth, self.damping_factor);
        let spread = num_complex::Complex64::from(zeta * zeta - 1.0).sqrt();
        let [p, q] = [spread, -spread].map(|spread| ((spread - zeta) * omega).exp());
        self.alpha = ((1.0 - p * q).re / self.ted_gain) as f32;
        self.beta = (((1.0 - p) * (1.0 - q)).re / self.ted_gain) as f32;
    }

    pub(super) fn steer(&mut self, error: f32) {
        self.set_average(self.average + self.beta * error);
        let period = self.average + self.alpha * error;
        let usable = period > 0.0 && period <= MAX_PERIOD;
        self.period = if usable { period } else { self.average };
    }

    pub(super) fn set_average(&mut self, average: f32) {
        self.average = average.max(self.shortest).min(self.longest);
    }
}
