//! Automatic gain control.

use num_complex::Complex32;

use crate::math::signature::Signature;
use crate::{Block, Context, Handle, Io, Item, Result, Sample, Status};

/// A gain, held in `f64`, that steers the output's magnitude to a reference.
pub struct Agc {
    signature: Signature,
    rate: f64,
    /// The rate for an error that exceeds the gain, if that has its own.
    attack_rate: Option<f64>,
    reference: f64,
    /// The gain that a run starts with, and the gain for the next sample.
    first_gain: f64,
    gain: f64,
    max_gain: f64,
}

/// `y = gain·x`, then `gain += rate·(reference − |y|)`, up to `max_gain` unless that is 0.
pub fn agc_cc(rate: f64, reference: f64, gain: f64, max_gain: f64) -> Result<Handle<Agc>> {
    Agc::make::<Complex32>("agc_cc", rate, reference, gain, max_gain)
}

/// As [`agc_cc`], for real samples.
pub fn agc_ff(rate: f64, reference: f64, gain: f64, max_gain: f64) -> Result<Handle<Agc>> {
    Agc::make::<f32>("agc_ff", rate, reference, gain, max_gain)
}

/// As [`agc_cc`] with `decay_rate`, but `attack_rate` applies while |y| exceeds the reference by
/// more than the gain. A gain that would be negative becomes 1e-4.
pub fn agc2_cc(
    attack_rate: f64,
    decay_rate: f64,
    reference: f64,
    gain: f64,
    max_gain: f64,
) -> Result<Handle<Agc>> {
    let agc = Agc::make::<Complex32>("agc2_cc", decay_rate, reference, gain, max_gain)?;
    agc.lock().set_attack_rate(attack_rate)?;
    Ok(agc)
}

/// As [`agc2_cc`], for real samples. It also attacks while |y| is that far below the reference.
pub fn agc2_ff(
    attack_rate: f64,
    decay_rate: f64,
    reference: f64,
    gain: f64,
    max_gain: f64,
) -> Result<Handle<Agc>> {
    let agc = Agc::make::<f32>("agc2_ff", decay_rate, reference, gain, max_gain)?;
    agc.lock().set_attack_rate(attack_rate)?;
    Ok(agc)
}

impl Agc {
    fn make<S: Sample>(
        name: &'static str,
        rate: f64,
        reference: f64,
        gain: f64,
        max_gain: f64,
    ) -> Result<Handle<Self>> {
        let mut agc = Self {
            signature: Signature::new::<S, S>(name),
            rate: 0.0,
            attack_rate: None,
            reference: 0.0,
            first_gain: 0.0,
            gain: 0.0,
            max_gain: 0.0,
        };
        agc.set_rate(rate)?;
        agc.set_reference(reference)?;
        agc.set_gain(gain)?;
        agc.set_max_gain(max_gain)?;
        Ok(Handle::new(agc))
    }

    fn checked(&self, argument: &str, value: f64) -> Result<f64> {
        let good = self.signature.finite(argument, value)? >= 0.0;
        self.signature
            .require(argument, value, good, "a value of 0 or more")
    }

    /// Changes how fast the gain moves.
    pub fn set_rate(&mut self, rate: f64) -> Result<()> {
        self.rate = self.checked("rate", rate)?;
        Ok(())
    }

    /// Gives large errors a rate of their own: see [`agc2_cc`].
    pub fn set_attack_rate(&mut self, rate: f64) -> Result<()> {
        self.attack_rate = Some(self.checked("attack_rate", rate)?);
        Ok(())
    }

    /// How fast the gain moves for a large error.
    pub fn attack_rate(&self) -> f64 {
        self.attack_rate.unwrap_or(self.rate)
    }

    /// Changes the magnitude to aim for.
    pub fn set_reference(&mut self, reference: f64) -> Result<()> {
        self.reference = self.checked("reference", reference)?;
        Ok(())
    }

    /// Sets the gain for the next sample, and for the start of later runs.
    pub fn set_gain(&mut self, gain: f64) -> Result<()> {
        self.gain = self.checked("gain", gain)?;
        self.first_gain = gain;
        Ok(())
    }

    /// Changes the limit on the gain. 0 lifts it.
    pub fn set_max_gain(&mut self, max_gain: f64) -> Result<()> {
        self.max_gain = self.checked("max_gain", max_gain)?;
        Ok(())
    }

    /// How fast the gain moves.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// The magnitude that it aims for.
    pub fn reference(&self) -> f64 {
        self.reference
    }

    /// The gain that it has reached.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// The limit on the gain, or 0 for none.
    pub fn max_gain(&self) -> f64 {
        self.max_gain
    }

    fn run<const WIDTH: usize>(&mut self, input: &[f32], output: &mut [f32]) {
        let limit = if self.max_gain > 0.0 {
            self.max_gain
        } else {
            f64::INFINITY
        };
        let (rate, rise, mut gain) = (self.rate, self.rate * self.reference, self.gain);
        let results = output.as_chunks_mut::<WIDTH>().0;
        for (sample, result) in input.as_chunks::<WIDTH>().0.iter().zip(results) {
            let sample = sample.map(f64::from);
            *result = sample.map(|part| (part * gain) as f32);
            // Taken from the input, the square root need not wait for the gain.
            let magnitude = match sample[..] {
                [re, im] => (re * re + im * im).sqrt(),
                _ => sample[0].abs(),
            };
            let mut next = (gain + rise) - rate * magnitude * gain.abs();
            if let Some(attack_rate) = self.attack_rate {
                let excess = magnitude * gain - self.reference;
                if excess > gain || WIDTH == 1 && -excess > gain {
                    next = gain - attack_rate * excess;
                }
                if next < 0.0 {
                    next = 1e-4;
                }
            }
            gain = if next > limit { limit } else { next };
        }
        self.gain = gain;
    }
}

impl Block for Agc {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.gain = self.first_gain;
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let run = match self.signature.width() {
            1 => Self::run::<1>,
            _ => Self::run::<2>,
        };
        self.signature
            .map(io, |input, output| run(self, input, output))
    }
}
