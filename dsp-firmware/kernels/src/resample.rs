//! The polyphase FIR filter that changes a stream's rate by any ratio.
//!
//! Output k is number `offset` + k · D of the convolution of the taps with the input, once L − 1
//! zeros follow each sample.
//!
//! - Format: samples are `i16` or `i32` going in and `i32` coming out. A tap is an `i32` over
//!   2^shift. Either may be real or complex, and the output is real if both are.
//! - Accumulation: exact, for any input.
//! - Rounding: once, to nearest, ties upward.
//! - Overflow: outputs saturate, and each sample that did is counted once.
//! - Speed: the multipliers are 16 bits wide, so 32-bit input costs double. So do the taps from
//!   the first to the last that exceeds ±32,767.

#[cfg(target_arch = "aarch64")]
#[cfg(neon)]
mod aarch64;
#[cfg(target_arch = "arm")]
#[cfg(neon)]
mod armv7;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod design;
#[cfg(target_arch = "arm")]
mod dsp;
#[cfg(any(target_arch = "x86_64", target_arch = "arm", neon))]
mod plan;
mod portable;
#[cfg(any(target_arch = "x86_64", target_arch = "arm", neon))]
mod vector;
#[cfg(any(target_arch = "x86_64", target_arch = "arm", neon))]
mod window;

use alloc::vec::Vec;

use crate::isa::Set;
use crate::shift::{Number, rescale};
use crate::{Error, Isa, filled};
pub use design::{Design, MAX_DECIMATION, MAX_SHIFT, MAX_TAP, MAX_WEIGHT, firing};

/// Input of either width.
#[derive(Clone, Copy)]
pub enum Numbers<'a> {
    /// 16 bits.
    Narrow(&'a [i16]),
    /// 32 bits.
    Wide(&'a [i32]),
}

/// What the filter takes: `i16` or `i32`.
pub trait Input: Number {
    /// `numbers`, for the code that both widths share.
    fn numbers(numbers: &[Self]) -> Numbers<'_>;
}

impl Input for i16 {
    fn numbers(numbers: &[Self]) -> Numbers<'_> {
        Numbers::Narrow(numbers)
    }
}

impl Input for i32 {
    fn numbers(numbers: &[Self]) -> Numbers<'_> {
        Numbers::Wide(numbers)
    }
}

/// Each copies a pass's input, which comes in two pieces and starts with the history, to a window
/// of its own layout. None remembers anything.
enum Kernel {
    Portable(portable::Kernel),
    #[cfg(target_arch = "x86_64")]
    Avx2(vector::Kernel<avx2::Avx2>),
    #[cfg(target_arch = "x86_64")]
    Avx512(vector::Kernel<avx512::Avx512>),
    #[cfg(target_arch = "arm")]
    Dsp(vector::Kernel<dsp::Dsp>),
    #[cfg(all(neon, target_arch = "aarch64"))]
    Neon(vector::Kernel<aarch64::Neon>),
    #[cfg(all(neon, target_arch = "arm"))]
    Neon(vector::Kernel<armv7::Neon>),
}

impl Kernel {
    fn new(isa: Isa, design: &Design<'_>, wide: bool) -> Result<Self, Error> {
        design.check()?;
        Ok(match isa.0 {
            Set::Portable => Self::Portable(portable::Kernel::new(design)?),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => Self::Avx2(vector::Kernel::new(design, wide)?),
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => Self::Avx512(vector::Kernel::new(design, wide)?),
            #[cfg(target_arch = "arm")]
            Set::Dsp => Self::Dsp(vector::Kernel::new(design, wide)?),
            #[cfg(neon)]
            Set::Neon => Self::Neon(vector::Kernel::new(design, wide)?),
        })
    }

    /// Fills `output`, which is at most [`Design::pass`] firings.
    fn run(&mut self, pieces: [Numbers<'_>; 2], output: &mut [i32]) -> usize {
        match self {
            Self::Portable(kernel) => kernel.run(pieces, output),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(kernel) => kernel.run(pieces, output),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(kernel) => kernel.run(pieces, output),
            #[cfg(target_arch = "arm")]
            Self::Dsp(kernel) => kernel.run(pieces, output),
            #[cfg(neon)]
            Self::Neon(kernel) => kernel.run(pieces, output),
        }
    }
}

/// A filter and its history, which starts as zeros.
pub struct Resampler<T> {
    kernel: Kernel,
    history: Vec<T>,
    /// The numbers that a whole pass takes, and that it emits.
    pass: (usize, usize),
}

impl<T: Input> Resampler<T> {
    /// Plans `design` for `isa`.
    pub fn new(isa: Isa, design: &Design<'_>) -> Result<Self, Error> {
        let kernel = Kernel::new(isa, design, size_of::<T>() > size_of::<i16>())?;
        let ((takes, emits), [inputs, _, outputs]) = (design.firing(), design.components());
        Ok(Self {
            kernel,
            history: filled(T::default(), (design.span() - 1) * inputs)?,
            pass: (
                design.pass() * takes * inputs,
                design.pass() * emits * outputs,
            ),
        })
    }

    /// Filters whole [firings](firing) and returns how many output samples clipped.
    pub fn run(&mut self, input: &[T], output: &mut [i32]) -> usize {
        let (mut clipped, known) = (0, self.history.len());
        for (pass, output) in output.chunks_mut(self.pass.1).enumerate() {
            let start = pass * self.pass.0;
            let old = self.history.get(start..).unwrap_or_default();
            let new = &input[start.saturating_sub(known)..input.len().min(start + self.pass.0)];
            clipped += self.kernel.run([old, new].map(T::numbers), output);
        }
        let newest = &input[input.len().saturating_sub(known)..];
        self.history.copy_within(newest.len().., 0);
        self.history[known - newest.len()..].copy_from_slice(newest);
        clipped
    }

    /// The past input that the next output depends on, oldest first.
    pub fn history(&self) -> &[T] {
        &self.history
    }

    /// Multiplies the history by 2^`bits`.
    pub fn rescale(&mut self, bits: i32) {
        rescale(&mut self.history, bits);
    }

    /// Takes the newest part of `past` as history, with zeros before it if it is short.
    pub fn set_history(&mut self, past: &[T]) {
        let unknown = self.history.len().saturating_sub(past.len());
        let (unknown, newest) = self.history.split_at_mut(unknown);
        unknown.fill(T::default());
        newest.copy_from_slice(&past[past.len() - newest.len()..]);
    }
}
