//! The trip to the firmware and back, with nothing done there.

use std::sync::Arc;

use num_complex::{Complex, Complex32};
use sidecore_host::stages::fir::Pass;

use super::member::Work;
use super::{DspBlock, Options};
use crate::{Error, Handle, Item, Result, Sample};

/// Sends samples through the firmware unchanged.
pub type Loopback = DspBlock;

/// Quantises complex samples, sends them through the firmware, and scales them back.
pub fn loopback_cc(options: impl Into<Options>) -> Result<Handle<Loopback>> {
    make("loopback_cc", Complex32::ITEM, options.into())
}

/// Sends 16-bit I/Q through the firmware, with no conversion. The scale plays no part.
pub fn loopback_ci16(options: impl Into<Options>) -> Result<Handle<Loopback>> {
    make("loopback_ci16", Complex::<i16>::ITEM, options.into())
}

fn make(name: &'static str, item: Item, options: Options) -> Result<Handle<Loopback>> {
    let work = Work::Stage(Arc::new(Pass));
    DspBlock::with(name, (item, item), work, None, options, ()).map_err(Error::of(name))
}
