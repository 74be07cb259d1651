//! The fast Fourier transform, in block floating point.
//!
//! - Format: samples are I/Q pairs. The result is 16-bit mantissas and one exponent. The window is
//!   Q15, and twiddle factors are Q14.
//! - Algorithm: Stockham's decimation in time, which needs no reordering. Passes are of radix 4,
//!   with a last one of radix 2 if the size calls for it.
//! - Rounding: to nearest, once in each pass. The first rounds the windowed input, and adds exactly.
//!   The others sum their products in 32 bits, and round the sums.
//! - Overflow: none. Each pass measures its largest magnitude, and the next is scaled to suit.

#[cfg(all(neon, target_arch = "aarch64"))]
mod aarch64;
#[cfg(all(neon, target_arch = "arm"))]
mod armv7;
#[cfg(target_arch = "arm")]
mod dsp;
mod lanes;
mod plan;
mod portable;
mod tables;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use crate::Error;
use crate::Isa;
use crate::isa::Set;
use plan::{Input, Passes, Plan};

/// The fewest points.
pub const MIN_SIZE: usize = 16;

/// The most points.
pub const MAX_SIZE: usize = 8_192;

/// A window's value is its integer over 2 to this power.
pub const WINDOW_BITS: u32 = 15;

/// I, then Q.
type Sample = [i16; 2];

/// Whether there is a transform of `size` points: a power of two from [`MIN_SIZE`] to [`MAX_SIZE`].
pub fn has_size(size: usize) -> bool {
    size.is_power_of_two() && (MIN_SIZE..=MAX_SIZE).contains(&size)
}

/// What a transform computes. Neither direction divides by the size.
#[derive(Clone, Copy, Debug)]
pub struct Design<'a> {
    /// Points: see [`has_size`].
    pub size: usize,
    /// Whether the exponent of e is negative.
    pub forward: bool,
    /// Empty, or a factor for each input sample. Each is within ±32,767, and precision is lost if
    /// none reaches ±16,384.
    pub window: &'a [i16],
    /// Whether frequency 0 is in the middle: of the output going forward, of the input going back.
    pub shift: bool,
}

/// A planned transform. It remembers nothing from one vector to the next.
pub struct Fft {
    plan: Plan,
    /// The one for the instruction set that `plan` is laid out for.
    transform: fn(&mut Plan, Input<'_>, &mut [Sample]) -> i32,
}

impl Fft {
    /// Plans `design` for `isa`.
    pub fn new(isa: Isa, design: &Design<'_>) -> Result<Self, Error> {
        let valid = has_size(design.size)
            && [0, design.size].contains(&design.window.len())
            && !design.window.contains(&i16::MIN);
        if !valid {
            return Err(Error::OutOfRange);
        }
        match isa.0 {
            Set::Portable => Self::on::<portable::Portable>(design),
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 if design.size >= 4 * x86::Avx512::WIDTH => Self::on::<x86::Avx512>(design),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 | Set::Avx512 if design.size >= 4 * x86::Avx2::WIDTH => {
                Self::on::<x86::Avx2>(design)
            }
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 | Set::Avx512 => Self::on::<x86::HalfAvx2>(design),
            #[cfg(target_arch = "arm")]
            Set::Dsp => Self::on::<dsp::Dsp>(design),
            #[cfg(all(neon, target_arch = "aarch64"))]
            Set::Neon if design.size >= 4 * 8 => Self::on::<aarch64::Neon<8>>(design),
            #[cfg(all(neon, target_arch = "aarch64"))]
            Set::Neon => Self::on::<aarch64::Neon<4>>(design),
            #[cfg(all(neon, target_arch = "arm"))]
            Set::Neon => Self::on::<armv7::Neon>(design),
        }
    }

    fn on<P: Passes + plan::Entry>(design: &Design<'_>) -> Result<Self, Error> {
        Ok(Self {
            plan: Plan::new::<P>(design)?,
            transform: P::transform,
        })
    }

    /// Points.
    pub fn size(&self) -> usize {
        self.plan.size()
    }

    /// Transforms one vector and returns its exponent: the result is `output` times 2 to that power.
    ///
    /// # Panics
    /// If either slice has fewer than twice [`Fft::size`] numbers.
    pub fn run(&mut self, input: &[i16], output: &mut [i16]) -> i32 {
        let input = Input::Narrow(input.as_chunks().0);
        (self.transform)(&mut self.plan, input, output.as_chunks_mut().0)
    }

    /// As [`Fft::run`], on the 16 most significant bits that `input` uses.
    pub fn run_wide(&mut self, input: &[i32], output: &mut [i16]) -> i32 {
        (self.transform)(&mut self.plan, Input::Wide(input), output.as_chunks_mut().0)
    }
}
