//! The polyphase FIR filter.
//!
//! - Format: samples are `i16`, real or in I/Q pairs. A tap is an `i16` over 2^shift.
//! - Accumulation: exact, for any input.
//! - Rounding: once, to nearest, ties to even.
//! - Overflow: outputs saturate, and each sample that did is counted once.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "arm")]
mod dsp;
#[cfg(neon)]
mod neon;
#[cfg(any(target_arch = "x86_64", neon))]
mod plan;
mod portable;
#[cfg(target_arch = "x86_64")]
mod vector;

use alloc::vec::Vec;

pub use crate::Error;
use crate::isa::Set;
use crate::{Isa, filled};

/// The most taps. The sum of products then stays under 2^45.
pub const MAX_TAPS: usize = 32_768;

/// The largest shift: beyond it, every output would be 0.
pub const MAX_SHIFT: u32 = 46;

/// The largest interpolation.
pub const MAX_INTERPOLATION: usize = 4_096;

/// Input numbers filtered per pass: enough to spread the cost of moving the history, few enough
/// to stay in a first-level cache.
const TILE: usize = 3_072;

/// Numbers past the newest sample that a kernel may read.
const OVERREAD: usize = cfg_select! {
    neon => neon::OVERREAD,
    _ => 0,
};

/// What a filter computes.
#[derive(Clone, Copy, Debug)]
pub struct Design<'a> {
    /// The impulse response, in its natural order. Each is within ±32,767.
    pub taps: &'a [i16],
    /// A tap's value is its integer over 2 to this power.
    pub shift: u32,
    /// Outputs per input.
    pub interpolation: usize,
    /// Numbers per sample: 1 for real, 2 for complex.
    pub components: usize,
}

impl Design<'_> {
    /// Taps in each phase, once zeros have padded the end.
    fn span(&self) -> usize {
        self.taps.len().div_ceil(self.interpolation)
    }

    /// The tap of `phase` that multiplies sample `index` of its span, oldest first.
    fn tap(&self, phase: usize, index: usize) -> i16 {
        (self.span().checked_sub(index + 1))
            .and_then(|age| self.taps.get(age * self.interpolation + phase))
            .map_or(0, |tap| *tap)
    }
}

enum Kernel {
    Portable(portable::Kernel),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Kernel),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Kernel),
    #[cfg(target_arch = "arm")]
    Dsp(dsp::Kernel),
    #[cfg(neon)]
    Neon(neon::Kernel),
}

/// A filter and its history, which starts as zeros.
pub struct Fir {
    kernel: Kernel,
    /// The history, then room for one tile and [`OVERREAD`].
    window: Vec<i16>,
    history: usize,
    interpolation: usize,
}

impl Fir {
    /// Plans `design` for `isa`.
    pub fn new(isa: Isa, design: &Design<'_>) -> Result<Self, Error> {
        let valid = (1..=MAX_TAPS).contains(&design.taps.len())
            && !design.taps.contains(&i16::MIN)
            && design.shift <= MAX_SHIFT
            && (1..=MAX_INTERPOLATION).contains(&design.interpolation)
            && (1..=2).contains(&design.components);
        if !valid {
            return Err(Error::OutOfRange);
        }
        let kernel = match isa.0 {
            Set::Portable => Kernel::Portable(portable::Kernel::new(design)?),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => Kernel::Avx2(avx2::Kernel::new(design)?),
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => Kernel::Avx512(avx512::Kernel::new(design)?),
            #[cfg(target_arch = "arm")]
            Set::Dsp => Kernel::Dsp(dsp::Kernel::new(design)?),
            #[cfg(neon)]
            Set::Neon => Kernel::Neon(neon::Kernel::new(design)?),
        };
        let history = (design.span() - 1) * design.components;
        Ok(Self {
            kernel,
            window: filled(0, history + TILE + OVERREAD)?,
            history,
            interpolation: design.interpolation,
        })
    }

    /// Filters whole samples and returns how many output samples clipped.
    ///
    /// `output` is `interpolation` times as long as `input`.
    pub fn run(&mut self, input: &[i16], output: &mut [i16]) -> usize {
        debug_assert_eq!(input.len() * self.interpolation, output.len());
        let mut clipped = 0;
        let outputs = output.chunks_mut(TILE * self.interpolation);
        for (input, output) in input.chunks(TILE).zip(outputs) {
            let end = self.history + input.len();
            let window = &mut self.window[..end];
            window[self.history..].copy_from_slice(input);
            clipped += match &mut self.kernel {
                Kernel::Portable(kernel) => kernel.run(window, output),
                #[cfg(target_arch = "x86_64")]
                Kernel::Avx2(kernel) => kernel.run(window, output),
                #[cfg(target_arch = "x86_64")]
                Kernel::Avx512(kernel) => kernel.run(window, output),
                #[cfg(target_arch = "arm")]
                Kernel::Dsp(kernel) => kernel.run(window, output),
                #[cfg(neon)]
                Kernel::Neon(kernel) => kernel.run(&self.window, output),
            };
            self.window.copy_within(input.len()..end, 0);
        }
        clipped
    }

    /// The past input that the next output depends on, oldest first.
    pub fn history(&self) -> &[i16] {
        &self.window[..self.history]
    }

    /// Multiplies the history by 2^`bits`.
    pub fn rescale(&mut self, bits: i32) {
        crate::shift::rescale(&mut self.window[..self.history], bits);
    }

    /// Takes the newest part of `past` as history, with zeros before it if it is short.
    pub fn set_history(&mut self, past: &[i16]) {
        let known = past.len().min(self.history);
        let (unknown, newest) = self.window[..self.history].split_at_mut(self.history - known);
        unknown.fill(0);
        newest.copy_from_slice(&past[past.len() - known..]);
    }
}
