//! The Fourier transform.

use std::f64::consts::SQRT_2;

use sidecore_ipc::atoms::fft as layout;
use sidecore_ipc::program::Format;
use sidecore_kernels::fft::{MAX_SIZE, MIN_SIZE, WINDOW_BITS, has_size};
use zerocopy::IntoBytes;

use crate::{Chain, Error, Signal, Stage, Step};

/// Transforms vectors of complex samples as GNU Radio's `fft_vcc` does, into block floating point.
/// Neither direction divides by the size.
#[derive(Clone, Debug)]
pub struct Fft {
    size: usize,
    forward: bool,
    shift: bool,
    /// Empty, or the window over `unit`, in Q15.
    window: Vec<i16>,
    /// A power of two.
    unit: f64,
}

impl Fft {
    /// `window` is empty, or multiplies each input vector first. With `shift`, frequency 0 is in
    /// the middle: of the output going forward, and of the input going back.
    pub fn new(size: usize, forward: bool, window: &[f64], shift: bool) -> Result<Self, Error> {
        if !has_size(size) {
            return Err(Error::Invalid(format!(
                "fft_size is {size}, and on the DSP must be a power of two from {MIN_SIZE} to \
                 {MAX_SIZE}. The float fft_vcc takes any size."
            )));
        }
        if ![0, size].contains(&window.len()) {
            return Err(Error::Invalid(format!(
                "the window has {} values, but fft_size is {size}. Give it {size}, or none for no \
                 window.",
                window.len()
            )));
        }
        if let Some(index) = window.iter().position(|value| !value.is_finite()) {
            return Err(Error::Invalid(format!(
                "window[{index}] is {}, and must be a finite number",
                window[index]
            )));
        }
        let unit = unit(window.iter().fold(0.0, |most, value| value.abs().max(most)));
        let fixed = |value: &f64| {
            let steps = (value / unit * f64::from(1 << WINDOW_BITS)).round_ties_even();
            (steps as i16).max(-i16::MAX)
        };
        Ok(Self {
            size,
            forward,
            shift,
            window: window.iter().map(fixed).collect(),
            unit,
        })
    }

    /// The sum of the window's magnitudes.
    fn gain(&self) -> f64 {
        if self.window.is_empty() {
            return self.size as f64;
        }
        let steps: f64 = self.window.iter().map(|value| f64::from(value.abs())).sum();
        steps.max(1.0) / f64::from(1 << WINDOW_BITS) * self.unit
    }
}

/// The least power of two that `largest` does not exceed, or 1 if it is 0.
fn unit(largest: f64) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    if largest == 0.0 {
        return 1.0;
    }
    f64::from_bits((largest.to_bits() + FRACTION) & !FRACTION)
}

impl Stage for Fft {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let input = chain.signal();
        if !input.is_complex() {
            return Err(Error::Invalid(format!(
                "the FFT takes complex samples, but its input is {input}"
            )));
        }
        let fixed = layout::Fft {
            input: input.format as u32,
            size: self.size as u32,
            forward: self.forward.into(),
            shift: self.shift.into(),
        };
        let parameters = [fixed.as_bytes(), self.window.as_bytes()].concat();
        let output = Signal {
            format: Format::ComplexBlock,
            scale: input.scale / self.unit,
            peak: input.peak * SQRT_2 * self.gain(),
            vector: self.size,
        };
        chain.push(Step {
            takes: self.size + usize::from(input.is_blocks()),
            emits: self.size + 1,
            ..Step::new(layout::FFT, parameters, output)
        });
        Ok(())
    }

    fn length(&self, samples: u64) -> u64 {
        samples - samples % self.size as u64
    }

    fn memory(&self) -> u64 {
        self.size as u64
    }

    fn takes_blocks(&self, vector: usize) -> bool {
        vector == self.size
    }
}
