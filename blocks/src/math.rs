//! Arithmetic on each sample, and what the other float blocks share.

mod arithmetic;
mod constants;
mod levels;
pub(crate) mod number;
pub(crate) mod oscillator;
mod rotator;
pub(crate) mod signature;
pub(crate) mod simd;
mod sums;

use num_complex::Complex32;

use crate::step::{Shape, Stepped};
use crate::{Handle, Result};
pub use arithmetic::*;
pub use constants::*;
pub use levels::*;
pub use number::{Arithmetic, Integer, Real};
pub use rotator::{Rotator, rotator_cc};
use signature::Signature;
pub use sums::*;

/// The power of each sample.
pub type MagSquared = Stepped;

/// `re² + im²` of each sample, in vectors of `vlen`.
pub fn complex_to_mag_squared(vlen: usize) -> Result<Handle<MagSquared>> {
    let signature = Signature::new::<Complex32, f32>("complex_to_mag_squared").vectors(vlen)?;
    Shape::new(signature).block((), |(), io| io.map(|x: Complex32| x.norm_sqr()))
}
