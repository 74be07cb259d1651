//! Recursive filters with one pole, computed in `f64`.

use num_complex::Complex32;

use crate::math::signature::Signature;
use crate::{Block, Context, Handle, Io, Item, Result, Sample, Status};

/// State below this is cleared, so that silence does not decay into subnormal numbers, which
/// are slow. It is far below the smallest `f32`.
pub(super) const NEGLIGIBLE: f64 = 1e-100;

/// `y[n] = now·x[n] + before·x[n − 1] + pole·y[n − 1]`
#[derive(Clone, Copy, Default)]
pub(crate) struct Weights {
    pub(crate) now: f64,
    pub(crate) before: f64,
    pub(crate) pole: f64,
}

/// One filter for each float of an item.
pub(crate) struct FirstOrder {
    pub(crate) weights: Weights,
    /// Each filter's last input, and its last output.
    inputs: Vec<f64>,
    outputs: Vec<f64>,
}

impl FirstOrder {
    pub(crate) fn new(weights: Weights, width: usize) -> Self {
        Self {
            weights,
            inputs: vec![0.0; width],
            outputs: vec![0.0; width],
        }
    }

    pub(crate) fn reset(&mut self) {
        self.inputs.fill(0.0);
        self.outputs.fill(0.0);
    }

    pub(crate) fn run(&mut self, input: &[f32], output: &mut [f32]) {
        match self.inputs.len() {
            1 => self.in_registers::<1>(input, output),
            2 => self.in_registers::<2>(input, output),
            _ => recur(
                self.weights,
                &mut self.inputs,
                &mut self.outputs,
                input,
                output,
            ),
        }
        for last in self
            .outputs
            .iter_mut()
            .filter(|last| last.abs() < NEGLIGIBLE)
        {
            *last *= 0.0;
        }
    }

    fn in_registers<const WIDTH: usize>(&mut self, input: &[f32], output: &mut [f32]) {
        let mut inputs: [f64; WIDTH] = std::array::from_fn(|lane| self.inputs[lane]);
        let mut outputs: [f64; WIDTH] = std::array::from_fn(|lane| self.outputs[lane]);
        recur(self.weights, &mut inputs, &mut outputs, input, output);
        self.inputs.copy_from_slice(&inputs);
        self.outputs.copy_from_slice(&outputs);
    }
}

#[inline(always)]
fn recur(
    weights: Weights,
    inputs: &mut [f64],
    outputs: &mut [f64],
    input: &[f32],
    output: &mut [f32],
) {
    let (Weights { now, before, pole }, width) = (weights, inputs.len());
    for (item, result) in input
        .chunks_exact(width)
        .zip(output.chunks_exact_mut(width))
    {
        let lanes = inputs.iter_mut().zip(outputs.iter_mut());
        for ((&sample, result), (x, y)) in item.iter().zip(result).zip(lanes) {
            *y = (now * f64::from(sample) + before * *x) + pole * *y;
            *x = sample.into();
            *result = *y as f32;
        }
    }
}

/// An exponential average.
pub struct SinglePole(Signature, FirstOrder);

/// `y[n] = alpha·x[n] + (1 − alpha)·y[n − 1]`, from zero, for each element of vectors of `vlen`.
pub fn single_pole_iir_filter_ff(alpha: f64, vlen: usize) -> Result<Handle<SinglePole>> {
    SinglePole::make::<f32>("single_pole_iir_filter_ff", alpha, vlen)
}

/// As [`single_pole_iir_filter_ff`], for complex samples.
pub fn single_pole_iir_filter_cc(alpha: f64, vlen: usize) -> Result<Handle<SinglePole>> {
    SinglePole::make::<Complex32>("single_pole_iir_filter_cc", alpha, vlen)
}

impl SinglePole {
    fn make<S: Sample>(name: &'static str, alpha: f64, vlen: usize) -> Result<Handle<Self>> {
        let signature = Signature::new::<S, S>(name).vectors(vlen)?;
        let mut block = Self(
            signature,
            FirstOrder::new(Weights::default(), signature.width()),
        );
        block.set_taps(alpha)?;
        Ok(Handle::new(block))
    }

    /// Changes `alpha`, keeping the average.
    pub fn set_taps(&mut self, alpha: f64) -> Result<()> {
        let good = (0.0..=1.0).contains(&alpha);
        self.1.weights = Weights {
            now: self
                .0
                .require("alpha", alpha, good, "a value from 0 to 1")?,
            before: 0.0,
            pole: 1.0 - alpha,
        };
        Ok(())
    }

    /// The weight of the newest sample.
    pub fn alpha(&self) -> f64 {
        self.1.weights.now
    }
}

impl Block for SinglePole {
    fn name(&self) -> &'static str {
        self.0.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.0.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.1.reset();
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        self.0.map(io, |input, output| self.1.run(input, output))
    }
}
