//! From samples to symbols.

use num_complex::Complex32;

use super::Constellation;
use crate::math::signature::Signature;
use crate::{Block, Handle, Io, Item, Result, Status};

/// Gives a byte for each sample: the symbol that it most likely is.
pub struct Slicer(Signature, Option<Constellation>);

/// 1 for a sample of 0 or more, and 0 for any other.
pub fn binary_slicer_fb() -> Result<Handle<Slicer>> {
    let signature = Signature::new::<f32, u8>("binary_slicer_fb");
    Ok(Handle::new(Slicer(signature, None)))
}

/// The number of the point that is nearest to each sample.
pub fn constellation_decoder_cb(constellation: Constellation) -> Result<Handle<Slicer>> {
    let signature = Signature::new::<Complex32, u8>("constellation_decoder_cb");
    signature.within(
        "the number of points",
        constellation.points().len(),
        1..=256,
    )?;
    Ok(Handle::new(Slicer(signature, Some(constellation))))
}

impl Block for Slicer {
    fn name(&self) -> &'static str {
        self.0.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.0.ports()
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        self.0
            .map(io, |input: &[f32], output: &mut [u8]| match &self.1 {
                None => {
                    for (bit, sample) in output.iter_mut().zip(input) {
                        *bit = u8::from(*sample >= 0.0);
                    }
                }
                Some(constellation) => {
                    for (symbol, sample) in output.iter_mut().zip(bytemuck::cast_slice(input)) {
                        *symbol = constellation.decide(*sample) as u8;
                    }
                }
            })
    }
}
