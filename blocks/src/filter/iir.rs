//! The recursive filter of any order, computed in `f64`.

use num_complex::Complex32;

use super::first_order::NEGLIGIBLE;
use crate::math::signature::Signature;
use crate::{Block, Context, Handle, Io, Item, Result, Status};

/// The most taps of either kind.
const MAX_TAPS: usize = 1 << 16;

/// A filter with real taps, in transposed direct form II.
pub struct IirFilter {
    signature: Signature,
    oldstyle: bool,
    /// The weights of the input, and of the output, from 0, 1, 2 and so on samples ago.
    weights: Vec<[f64; 2]>,
    /// For each float of a sample, what the past adds to each coming output. The last stays 0.
    sums: Vec<f64>,
}

/// `y[n] = Σ fftaps[k]·x[n − k] − Σ fbtaps[k]·y[n − k]`, where `fbtaps[0]` is taken as 1. In the
/// `oldstyle` the second sum is added.
pub fn iir_filter_ffd(fftaps: &[f64], fbtaps: &[f64], oldstyle: bool) -> Result<Handle<IirFilter>> {
    let signature = Signature::new::<f32, f32>("iir_filter_ffd");
    IirFilter::make(signature, fftaps, fbtaps, oldstyle)
}

/// As [`iir_filter_ffd`], for complex samples.
pub fn iir_filter_ccd(fftaps: &[f64], fbtaps: &[f64], oldstyle: bool) -> Result<Handle<IirFilter>> {
    let signature = Signature::new::<Complex32, Complex32>("iir_filter_ccd");
    IirFilter::make(signature, fftaps, fbtaps, oldstyle)
}

impl IirFilter {
    pub(crate) fn make(
        signature: Signature,
        fftaps: &[f64],
        fbtaps: &[f64],
        oldstyle: bool,
    ) -> Result<Handle<Self>> {
        let mut block = Self {
            signature,
            oldstyle,
            weights: Vec::new(),
            sums: Vec::new(),
        };
        block.set_taps(fftaps, fbtaps)?;
        Ok(Handle::new(block))
    }

    /// Switches taps between two samples, and starts again from silence.
    pub fn set_taps(&mut self, fftaps: &[f64], fbtaps: &[f64]) -> Result<()> {
        (self.signature).within("the number of fftaps", fftaps.len(), 1..=MAX_TAPS)?;
        (self.signature).within("the number of fbtaps", fbtaps.len(), 0..=MAX_TAPS)?;
        for tap in fftaps.iter().chain(fbtaps) {
            self.signature.finite("a tap", *tap)?;
        }
        let sign = if self.oldstyle { 1.0 } else { -1.0 };
        let tap = |taps: &[f64], age: usize| taps.get(age).copied().unwrap_or(0.0);
        self.weights = (0..fftaps.len().max(fbtaps.len()))
            .map(|age| [tap(fftaps, age), sign * tap(fbtaps, age)])
            .collect();
        self.sums = vec![0.0; self.weights.len() * self.signature.width()];
        Ok(())
    }

    fn run(&mut self, input: &[f32], output: &mut [f32]) {
        let width = self.signature.width();
        for (lane, sums) in self.sums.chunks_mut(self.weights.len()).enumerate() {
            for (x, result) in input.iter().zip(&mut *output).skip(lane).step_by(width) {
                let x = f64::from(*x);
                let y = self.weights[0][0] * x + sums[0];
                for (age, [forward, back]) in self.weights.iter().enumerate().skip(1) {
                    sums[age - 1] = (sums[age] + forward * x) + back * y;
                }
                *result = y as f32;
            }
            if sums.iter().all(|sum| sum.abs() < NEGLIGIBLE) {
                sums.fill(0.0);
            }
        }
    }
}

impl Block for IirFilter {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.sums.fill(0.0);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        (self.signature).map(io, |input, output| self.run(input, output))
    }
}
