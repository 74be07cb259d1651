//! Fixed-point maths on slices. Every instruction set gives the same bits.
//!
//! Construction checks its arguments and allocates; running does neither.

#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

pub mod agc;
pub mod centre;
pub mod dc;
pub mod demod;
mod error;
pub mod fec;
pub mod fft;
pub mod fir;
pub mod iir;
mod isa;
mod lanes;
pub mod lookup;
mod memory;
pub mod permute;
pub mod power;
pub mod resample;
pub mod rotate;
pub mod shift;
mod vectorised;
#[cfg(target_arch = "x86_64")]
mod vnni;
pub mod wifi;

pub use error::Error;
pub use isa::Isa;
pub use memory::{OutOfMemory, filled, with_capacity};
