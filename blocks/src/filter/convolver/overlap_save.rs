//! Overlap-save: multiply a block's spectrum by the filter's, and discard the outputs that
//! wrapped round.
//!
//! A complex frame is one block. A real frame is two, carried as the real and imaginary parts
//! of one transform, which real taps keep apart.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::{Format, Frame, Simd, Tap};

/// Samples in a cache line.
const LINE: usize = 8;

/// The sizes of a block, in samples.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    format: Format,
    /// The forward transform's length, a power of two.
    size: usize,
    /// Old samples at the front: at least one fewer than the taps, and a multiple of `fold`.
    overlap: usize,
    /// New samples behind them: a multiple of the decimation.
    step: usize,
    /// The power of two in the decimation. Aliasing the spectrum by this factor decimates
    /// before the inverse transform, which is that much shorter.
    fold: usize,
}

impl Plan {
    /// The cheapest plan, unless the decimation is too large for a block of sensible size.
    pub(super) fn cheapest(taps: usize, format: Format) -> Option<Self> {
        let smallest = taps.next_power_of_two().max(256);
        (0..4)
            .filter_map(|doublings| Self::of_size(smallest << doublings, taps, format))
            .min_by(|a, b| a.cost().total_cmp(&b.cost()))
    }

    fn of_size(size: usize, taps: usize, format: Format) -> Option<Self> {
        let fold = (1 << format.decimation.trailing_zeros()).min(size / 16);
        let overlap = (taps - 1).next_multiple_of(fold.max(LINE));
        let step = size.checked_sub(overlap)? / format.decimation * format.decimation;
        (step > 0).then_some(Self {
            format,
            size,
            overlap,
            step,
            fold,
        })
    }

    /// Nanoseconds per input sample, fitted to measurements on an AMD EPYC with AVX2.
    pub(super) fn cost(&self) -> f64 {
        let transform = |size: usize| size as f64 * (0.11 * f64::from(size.ilog2()) - 0.34);
        let passes = if self.fold == 1 { 0.35 } else { 0.6 };
        let block =
            transform(self.size) + transform(self.size / self.fold) + passes * self.size as f64;
        block / (self.step * self.blocks_per_frame()) as f64
    }

    fn blocks_per_frame(&self) -> usize {
        2 / self.format.width
    }
}

pub(super) struct OverlapSave {
    plan: Plan,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// The filter's spectrum, divided by `plan.size` since neither transform scales.
    response: Vec<Complex32>,
    /// A block, then the transforms' scratch, with a spare [`LINE`] for aligning them.
    memory: Vec<Complex32>,
    simd: Simd,
}

impl OverlapSave {
    pub(super) fn new<T: Tap>(taps: &[T], plan: Plan, simd: Simd) -> Self {
        let mut planner = FftPlanner::new();
        let forward = planner.plan_fft_forward(plan.size);
        let inverse = planner.plan_fft_inverse(plan.size / plan.fold);
        let mut response = vec![Complex32::ZERO; plan.size];
        for (bin, &tap) in response.iter_mut().zip(taps) {
            *bin = tap.into() / plan.size as f32;
        }
        forward.process(&mut response);
        let scratch = forward
            .get_inplace_scratch_len()
            .max(inverse.get_inplace_scratch_len());
        Self {
            plan,
            forward,
            inverse,
            response,
            memory: vec![Complex32::ZERO; plan.size + scratch + LINE],
            simd,
        }
    }

    pub(super) fn frame(&self) -> Frame {
        let Plan { format, step, .. } = self.plan;
        Frame {
            overlap: self.plan.overlap * format.width,
            step: 2 * step,
            output: 2 * step / format.decimation,
        }
    }

    pub(super) fn filter(&mut self, window: &[f32], output: &mut [f32]) {
        let (plan, frame) = (self.plan, self.frame());
        let slack = self
            .memory
            .as_ptr()
            .align_offset(LINE * size_of::<Complex32>());
        let (block, scratch) = self.memory[slack.min(LINE)..].split_at_mut(plan.size);
        self.simd.run(
            #[inline(always)]
            || {
                for (index, output) in output.chunks_exact_mut(frame.output).enumerate() {
                    load(plan, &window[index * frame.step..][..frame.span(1)], block);
                    self.forward.process_with_scratch(block, scratch);
                    let folded = multiply_and_fold(block, &self.response, plan.fold);
                    self.inverse.process_with_scratch(folded, scratch);
                    let valid = &folded[plan.overlap / plan.fold..];
                    match plan.format.decimation / plan.fold {
                        // A unit step would hide from the compiler that this is a plain copy.
                        1 => store(plan, valid.iter(), output),
                        rest => store(plan, valid.iter().step_by(rest), output),
                    }
                }
            },
        );
    }
}

/// Fills `block` from one frame of input.
#[inline(always)]
fn load(plan: Plan, window: &[f32], block: &mut [Complex32]) {
    let (used, padding) = block.split_at_mut(plan.overlap + plan.step);
    padding.fill(Complex32::ZERO);
    if plan.format.width == 2 {
        for (slot, &[re, im]) in used.iter_mut().zip(window.as_chunks().0) {
            *slot = Complex32::new(re, im);
        }
    } else {
        for (slot, (&re, &im)) in used.iter_mut().zip(window.iter().zip(&window[plan.step..])) {
            *slot = Complex32::new(re, im);
        }
    }
}

/// Multiplies `spectrum` by `response`, sums its `fold` equal parts into the first, and
/// returns that part.
#[inline(always)]
fn multiply_and_fold<'a>(
    spectrum: &'a mut [Complex32],
    response: &[Complex32],
    fold: usize,
) -> &'a mut [Complex32] {
    let length = spectrum.len() / fold;
    let (first, others) = spectrum.split_at_mut(length);
    for (bin, gain) in first.iter_mut().zip(response) {
        *bin *= gain;
    }
    let gains = response[length..].chunks_exact(length);
    for (part, gains) in others.chunks_exact(length).zip(gains) {
        for (sum, (bin, gain)) in first.iter_mut().zip(part.iter().zip(gains)) {
            *sum += bin * gain;
        }
    }
    first
}

/// Fills one frame of output from the samples that are kept.
#[inline(always)]
fn store<'a>(plan: Plan, kept: impl Iterator<Item = &'a Complex32>, output: &mut [f32]) {
    if plan.format.width == 2 {
        for (pair, sample) in output.as_chunks_mut().0.iter_mut().zip(kept) {
            *pair = [sample.re, sample.im];
        }
    } else {
        let (early, late) = output.split_at_mut(output.len() / 2);
        for ((early, late), sample) in early.iter_mut().zip(late).zip(kept) {
            (*early, *late) = (sample.re, sample.im);
        }
    }
}
