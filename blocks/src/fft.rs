//! The float FFT, on the CPU.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::FftPlanner;

use crate::math::signature::Signature;
use crate::math::simd::Simd;
use crate::{Block, Error, Handle, Io, Item, Result, Status};

/// The largest transform: its vectors are the largest items.
const MAX_SIZE: usize = 1 << 23;

/// Samples in a cache line.
const LINE: usize = 8;

/// A transform of each vector, of any size.
pub struct Fft {
    signature: Signature,
    plan: Arc<dyn rustfft::Fft<f32>>,
    /// A weight for each float.
    weights: Vec<f32>,
    /// How far the windowed input is rotated to the left, and the output to the right.
    rotations: (usize, usize),
    /// A vector, then the transform's scratch, with a spare [`LINE`] for aligning them.
    memory: Vec<Complex32>,
    simd: Simd,
}

/// Transforms vectors of `fft_size` samples. Neither direction scales.
///
/// The `window`, unless it is empty, applies first. `shift` puts 0 Hz in the middle: of the
/// output going forward, and of the input going back.
pub fn fft_vcc(fft_size: usize, forward: bool, window: &[f32], shift: bool) -> Result<Handle<Fft>> {
    let signature = Signature::new::<Complex32, Complex32>("fft_vcc");
    make(signature, fft_size, forward, window, shift)
}

/// As [`fft_vcc`], for real input.
pub fn fft_vfc(fft_size: usize, forward: bool, window: &[f32], shift: bool) -> Result<Handle<Fft>> {
    let signature = Signature::new::<f32, Complex32>("fft_vfc");
    make(signature, fft_size, forward, window, shift)
}

fn make(
    signature: Signature,
    fft_size: usize,
    forward: bool,
    window: &[f32],
    shift: bool,
) -> Result<Handle<Fft>> {
    let good = (1..=MAX_SIZE).contains(&fft_size);
    signature.require(
        "fft_size",
        fft_size,
        good,
        format_args!("a value from 1 to {MAX_SIZE}"),
    )?;
    let (mut planner, half) = (FftPlanner::new(), if shift { fft_size / 2 } else { 0 });
    let (plan, rotations) = if forward {
        (planner.plan_fft_forward(fft_size), (0, half))
    } else {
        (planner.plan_fft_inverse(fft_size), (half, 0))
    };
    let mut fft = Fft {
        signature: signature.vectors(fft_size)?,
        weights: Vec::new(),
        rotations,
        memory: vec![Complex32::ZERO; fft_size + plan.get_inplace_scratch_len() + LINE],
        plan,
        simd: Simd::detect(),
    };
    fft.set_window(window)?;
    Ok(Handle::new(fft))
}

impl Fft {
    /// Changes the window between two vectors. An empty one is rectangular.
    pub fn set_window(&mut self, window: &[f32]) -> Result<()> {
        let size = self.plan.len();
        if ![0, size].contains(&window.len()) {
            return Err(Error::Invalid(format!(
                "{}: the window has {} points, and fft_size is {size}. Give as many, or none.",
                self.signature.name,
                window.len()
            )));
        }
        if let Some(index) = window.iter().position(|weight| !weight.is_finite()) {
            self.signature
                .finite(&format!("window[{index}]"), window[index].into())?;
        }
        let floats = self.signature.width();
        let repeat = |&weight| std::iter::repeat_n(weight, floats / size);
        self.weights = window.iter().flat_map(repeat).collect();
        self.weights.resize(floats, 1.0);
        Ok(())
    }

    fn run(&mut self, input: &[f32], output: &mut [Complex32]) {
        let (size, (left, right)) = (self.plan.len(), self.rotations);
        let width = self.weights.len() / size;
        let slack = self
            .memory
            .as_ptr()
            .align_offset(LINE * size_of::<Complex32>());
        let (vector, scratch) = self.memory[slack.min(LINE)..].split_at_mut(size);
        for (input, output) in input
            .chunks_exact(width * size)
            .zip(output.chunks_exact_mut(size))
        {
            let (front, back) = vector.split_at_mut(size - left);
            self.simd.run(
                #[inline(always)]
                || {
                    weigh(
                        width,
                        &input[width * left..],
                        &self.weights[width * left..],
                        front,
                    );
                    weigh(width, input, &self.weights, back);
                },
            );
            self.plan.process_with_scratch(vector, scratch);
            output[right..].copy_from_slice(&vector[..size - right]);
            output[..right].copy_from_slice(&vector[size - right..]);
        }
    }
}

#[inline(always)]
fn weigh(width: usize, floats: &[f32], weights: &[f32], output: &mut [Complex32]) {
    if width == 1 {
        for (product, (float, weight)) in output.iter_mut().zip(floats.iter().zip(weights)) {
            *product = (float * weight).into();
        }
        return;
    }
    let products: &mut [f32] = bytemuck::cast_slice_mut(output);
    for (product, (float, weight)) in products.iter_mut().zip(floats.iter().zip(weights)) {
        *product = float * weight;
    }
}

impl Block for Fft {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        self.signature
            .map(io, |input, output| self.run(input, output))
    }
}
