//! Fixed-point maths on slices. Every instruction set gives the same bits.
//!
//! Construction checks its arguments and allocates; running does neither.

#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

pub mod fir;
mod isa;
mod memory;

pub use isa::Isa;
pub use memory::{OutOfMemory, filled, with_capacity};
