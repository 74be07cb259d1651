//! Blocks that follow a stream's level, or that a level steers.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::number::{Arithmetic, named};
use super::signature::Signature;
use crate::step::{Shape, State, Stepped};
use crate::{Handle, Result};

/// The latest item of a stream.
pub struct Probe<T>(Vec<T>);

impl<T> Probe<T> {
    /// The latest vector: zeros before the first.
    pub fn level(&self) -> &[T] {
        &self.0
    }
}

impl<T: Arithmetic> State for Probe<T> {}

/// A sink that keeps its latest vector of `vlen`.
pub fn probe_signal<T: Arithmetic>(vlen: usize) -> Result<Handle<Stepped<Probe<T>>>> {
    let name = named!("probe_signal_", T, "c" "f" "i" "s" "b");
    let shape = Shape::new(Signature::new::<T, T>(name).vectors(vlen)?).outputs(0..=0);
    shape.block(Probe(vec![T::zeroed(); vlen]), |Probe(level), io| {
        let last = (io.steps - 1) * level.len();
        level.copy_from_slice(&io.input(0)[last..]);
    })
}

/// A comparator with hysteresis.
pub struct Threshold {
    limits: (f32, f32),
    initial: f32,
    state: f32,
}

/// 1 from a sample above `hi`, and 0 from one below `lo`. Until either it gives `initial_state`.
pub fn threshold_ff(lo: f64, hi: f64, initial_state: f64) -> Result<Handle<Stepped<Threshold>>> {
    let mut threshold = Threshold {
        limits: (0.0, 0.0),
        initial: 0.0,
        state: 0.0,
    };
    threshold.set_lo(lo)?;
    threshold.set_hi(hi)?;
    threshold.set_last_state(initial_state)?;
    Shape::new(Threshold::SIGNATURE).block(threshold, |Threshold { limits, state, .. }, io| {
        io.map(|x: f32| {
            if x > limits.1 || x < limits.0 {
                *state = f32::from(x > limits.1);
            }
            *state
        });
    })
}

impl Threshold {
    const SIGNATURE: Signature = Signature::new::<f32, f32>("threshold_ff");

    /// Changes the lower limit.
    pub fn set_lo(&mut self, lo: f64) -> Result<()> {
        (Self::SIGNATURE.finite("lo", lo)).map(|lo| self.limits.0 = lo as f32)
    }

    /// Changes the upper limit.
    pub fn set_hi(&mut self, hi: f64) -> Result<()> {
        (Self::SIGNATURE.finite("hi", hi)).map(|hi| self.limits.1 = hi as f32)
    }

    /// Changes what it gives until a sample passes a limit, now and at each start.
    pub fn set_last_state(&mut self, state: f64) -> Result<()> {
        self.initial = Self::SIGNATURE.finite("the state", state)? as f32;
        self.restart();
        Ok(())
    }

    /// The lower limit and the upper.
    pub fn limits(&self) -> (f32, f32) {
        self.limits
    }

    /// The latest output.
    pub fn last_state(&self) -> f32 {
        self.state
    }
}

impl State for Threshold {
    fn restart(&mut self) {
        self.state = self.initial;
    }
}

/// A running mean of power.
pub struct Rms {
    signature: Signature,
    alpha: f64,
    power: f64,
}

/// The root of the power, averaged by a single pole that gives each new sample the weight `alpha`.
pub fn rms_ff(alpha: f64) -> Result<Handle<Stepped<Rms>>> {
    let rms = Rms::new(Signature::new::<f32, f32>("rms_ff"), alpha)?;
    Shape::new(rms.signature).block(rms, |rms, io| io.map(|x: f32| rms.next(x.widen().powi(2))))
}

/// As [`rms_ff`], for complex samples.
pub fn rms_cf(alpha: f64) -> Result<Handle<Stepped<Rms>>> {
    let rms = Rms::new(Signature::new::<Complex32, f32>("rms_cf"), alpha)?;
    Shape::new(rms.signature).block(rms, |rms, io| {
        io.map(|x: Complex32| rms.next(x.widen().norm_sqr()));
    })
}

impl Rms {
    fn new(signature: Signature, alpha: f64) -> Result<Self> {
        let mut rms = Self {
            signature,
            alpha,
            power: 0.0,
        };
        rms.set_alpha(alpha).map(|()| rms)
    }

    /// Changes the weight of a new sample.
    pub fn set_alpha(&mut self, alpha: f64) -> Result<()> {
        let good = (0.0..=1.0).contains(&alpha);
        self.alpha = self.signature.require("alpha", alpha, good, "0 to 1")?;
        Ok(())
    }

    fn next(&mut self, power: f64) -> f32 {
        self.power = (1.0 - self.alpha) * self.power + self.alpha * power;
        self.power.sqrt() as f32
    }
}

impl State for Rms {
    fn restart(&mut self) {
        self.power = 0.0;
    }
}

/// An oscillator whose frequency is its input.
pub struct Vco {
    /// Radians per sample, for an input of 1.
    gain: f64,
    amplitude: f64,
    phase: f64,
}

/// A cosine that turns by `sensitivity` radians a second for each unit of input.
pub fn vco_f(sampling_rate: f64, sensitivity: f64, amplitude: f64) -> Result<Handle<Stepped<Vco>>> {
    let signature = Signature::new::<f32, f32>("vco_f");
    let vco = Vco::new(signature, sampling_rate, sensitivity, amplitude)?;
    Shape::new(signature).block(vco, |vco, io| io.map(|x| vco.next(x).re))
}

/// As [`vco_f`], with a sine as the imaginary part.
pub fn vco_c(sampling_rate: f64, sensitivity: f64, amplitude: f64) -> Result<Handle<Stepped<Vco>>> {
    let signature = Signature::new::<f32, Complex32>("vco_c");
    let vco = Vco::new(signature, sampling_rate, sensitivity, amplitude)?;
    Shape::new(signature).block(vco, |vco, io| io.map(|x| vco.next(x)))
}

impl Vco {
    fn new(signature: Signature, rate: f64, sensitivity: f64, amplitude: f64) -> Result<Self> {
        let rate = signature.positive("sampling_rate", rate)?;
        Ok(Self {
            gain: signature.finite("sensitivity", sensitivity)? / rate,
            amplitude: signature.finite("amplitude", amplitude)?,
            phase: 0.0,
        })
    }

    fn next(&mut self, control: f32) -> Complex32 {
        let sample = Complex64::from_polar(self.amplitude, self.phase);
        self.phase = (self.phase + self.gain * control.widen()) % TAU;
        Complex32::narrow(sample)
    }
}

impl State for Vco {
    fn restart(&mut self) {
        self.phase = 0.0;
    }
}
