//! The stock atoms. A new one is one file here and one line of [`CATALOGUE`].

#![no_std]

extern crate alloc;

mod fir;
mod loopback;

use sidecore_engine::Catalogue;

pub use fir::FIR;
pub use loopback::LOOPBACK;

/// Every stock atom.
pub const CATALOGUE: Catalogue = &[LOOPBACK, FIR];
