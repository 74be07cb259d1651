//! The sources of noise.

use std::f32::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::hash::{BuildHasher, RandomState};

use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use super::source::{BATCH, Kind, emit};
use crate::channels::noise::Noise;
use crate::math::signature::Signature;
use crate::{Block, Handle, Io, Item, Result, Status};

/// The largest pool.
const MAX_POOL: usize = 1 << 24;

/// A distribution, at an amplitude of 1. A complex sample has the variance of a real one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoiseType {
    /// From −1 to 1.
    Uniform,
    /// With a variance of 1.
    Gaussian,
    /// With a variance of 2. Real only.
    Laplacian,
    /// Exponential with a mean of √2, but 0 unless it exceeds 9. Real only.
    Impulse,
}

/// Endless white noise. Each run carries on from the last.
pub struct NoiseSource {
    signature: Signature,
    kind: Kind,
    distribution: NoiseType,
    amplitude: f64,
    words: Xoshiro256PlusPlus,
    gaussian: Noise,
    /// Samples of amplitude 1. Those from `used` on are still to be given, in order.
    pool: Vec<Complex32>,
    used: usize,
    /// Whether the pool stays, and samples are drawn from it at random.
    pooled: bool,
}

/// Complex noise. A `seed` gives the same samples every time, except for 0. With a `pool`, it is
/// `fastnoise_source_c`, which draws each sample from so many that it makes once.
pub fn noise_source_c(
    distribution: NoiseType,
    amplitude: f64,
    seed: u64,
    pool: Option<usize>,
) -> Result<Handle<NoiseSource>> {
    let names = ["noise_source_c", "fastnoise_source_c"];
    NoiseSource::make(names, Kind::Complex, distribution, amplitude, seed, pool)
}

/// As [`noise_source_c`], for real samples.
pub fn noise_source_f(
    distribution: NoiseType,
    amplitude: f64,
    seed: u64,
    pool: Option<usize>,
) -> Result<Handle<NoiseSource>> {
    let names = ["noise_source_f", "fastnoise_source_f"];
    NoiseSource::make(names, Kind::Float, distribution, amplitude, seed, pool)
}

/// As [`noise_source_f`], rounded toward 0 and saturated to `i32`.
pub fn noise_source_i(
    distribution: NoiseType,
    amplitude: f64,
    seed: u64,
    pool: Option<usize>,
) -> Result<Handle<NoiseSource>> {
    let names = ["noise_source_i", "fastnoise_source_i"];
    NoiseSource::make(names, Kind::Int, distribution, amplitude, seed, pool)
}

/// As [`noise_source_i`], for `i16`.
pub fn noise_source_s(
    distribution: NoiseType,
    amplitude: f64,
    seed: u64,
    pool: Option<usize>,
) -> Result<Handle<NoiseSource>> {
    let names = ["noise_source_s", "fastnoise_source_s"];
    NoiseSource::make(names, Kind::Short, distribution, amplitude, seed, pool)
}

impl NoiseSource {
    fn make(
        names: [&'static str; 2],
        kind: Kind,
        distribution: NoiseType,
        amplitude: f64,
        seed: u64,
        pool: Option<usize>,
    ) -> Result<Handle<Self>> {
        let signature = Signature::new::<f32, f32>(names[usize::from(pool.is_some())]);
        let size = signature.within("samples", pool.unwrap_or(BATCH), 1..=MAX_POOL)?;
        let mut words = Xoshiro256PlusPlus::seed_from_u64(match seed {
            0 => RandomState::new().hash_one(0),
            _ => seed,
        });
        let mut block = Self {
            signature,
            kind,
            distribution,
            amplitude: signature.finite("the amplitude", amplitude)?,
            gaussian: Noise::new(words.next_u64()),
            words,
            pool: vec![Complex32::ZERO; size],
            used: 0,
            pooled: pool.is_some(),
        };
        block.set_type(distribution)?;
        Ok(Handle::new(block))
    }

    /// Changes the distribution.
    pub fn set_type(&mut self, distribution: NoiseType) -> Result<()> {
        let good = self.kind != Kind::Complex
            || matches!(distribution, NoiseType::Uniform | NoiseType::Gaussian);
        let expected = "uniform or Gaussian noise, or a real source";
        self.distribution = (self.signature).require("the type", distribution, good, expected)?;
        self.refill();
        Ok(())
    }

    /// The distribution.
    pub fn noise_type(&self) -> NoiseType {
        self.distribution
    }

    /// Changes the multiplier.
    pub fn set_amplitude(&mut self, amplitude: f64) -> Result<()> {
        self.amplitude = self.signature.finite("the amplitude", amplitude)?;
        Ok(())
    }

    /// The multiplier.
    pub fn amplitude(&self) -> f64 {
        self.amplitude
    }

    /// Fills the pool. A real source uses only the real parts.
    fn refill(&mut self) {
        self.used = 0;
        let complex = self.kind == Kind::Complex;
        let from_uniform: fn(f32) -> f32 = match self.distribution {
            NoiseType::Gaussian => {
                self.pool.fill(Complex32::ZERO);
                let rms = if complex { 1.0 } else { SQRT_2 };
                return self.gaussian.add(rms, &mut self.pool);
            }
            NoiseType::Uniform if complex => |x| x * FRAC_1_SQRT_2,
            NoiseType::Uniform => |x| x,
            NoiseType::Laplacian => |x| x.abs().ln().copysign(x),
            NoiseType::Impulse => |x| {
                Some(-SQRT_2 * x.abs().ln())
                    .filter(|z| *z > 9.0)
                    .unwrap_or(0.0)
            },
        };
        // Odd, so that it is never 0 and has no bias.
        let part = |bits: u64| from_uniform((bits as i32 | 1) as f32 / (1_u32 << 31) as f32);
        for sample in &mut self.pool {
            let word = self.words.next_u64();
            *sample = Complex32::new(part(word >> 32), if complex { part(word) } else { 0.0 });
        }
    }

    /// Fills the start of `batch`, and returns that part.
    fn draw<'a>(&mut self, batch: &'a mut [Complex32]) -> &'a [Complex32] {
        if self.pooled {
            let size = self.pool.len() as u64;
            batch.fill_with(|| self.pool[(((self.words.next_u64() >> 32) * size) >> 32) as usize]);
            return batch;
        }
        if self.used == self.pool.len() {
            self.refill();
        }
        let count = batch.len().min(self.pool.len() - self.used);
        batch[..count].copy_from_slice(&self.pool[self.used..][..count]);
        self.used += count;
        &batch[..count]
    }
}

impl Block for NoiseSource {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (Vec::new(), vec![self.kind.item()])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (gain, output) = (self.amplitude as f32, &mut io.outputs[0]);
        let mut batch = [Complex32::ZERO; BATCH];
        while let count @ 1.. = self.kind.room(output) {
            let units = self.draw(&mut batch[..count]).iter();
            match self.kind {
                Kind::Complex => emit(units.map(|unit| unit * gain), output),
                Kind::Float => emit(units.map(|unit| unit.re * gain), output),
                kind => kind.emit_integers(units.map(|unit| (unit.re * gain).into()), output),
            }
        }
        Ok(Status::Open)
    }
}
