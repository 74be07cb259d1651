//! Clipping.

use crate::math::signature::Signature;
use crate::{Block, Handle, Io, Item, Result, Status};

const SIGNATURE: Signature = Signature::new::<f32, f32>("rail_ff");

/// Holds samples between two limits.
pub struct Rail {
    lo: f64,
    hi: f64,
}

/// Raises each sample to `lo`, then lowers it to `hi`.
pub fn rail_ff(lo: f64, hi: f64) -> Result<Handle<Rail>> {
    let mut block = Rail { lo, hi };
    block.set_lo(lo)?;
    block.set_hi(hi)?;
    SIGNATURE.require(
        "hi",
        hi,
        hi >= lo,
        format_args!("at least lo, which is {lo}"),
    )?;
    Ok(Handle::new(block))
}

impl Rail {
    /// Changes the lower limit.
    pub fn set_lo(&mut self, lo: f64) -> Result<()> {
        self.lo = SIGNATURE.require("lo", lo, !lo.is_nan(), "a number")?;
        Ok(())
    }

    /// Changes the upper limit.
    pub fn set_hi(&mut self, hi: f64) -> Result<()> {
        self.hi = SIGNATURE.require("hi", hi, !hi.is_nan(), "a number")?;
        Ok(())
    }

    /// The lower limit.
    pub fn lo(&self) -> f64 {
        self.lo
    }

    /// The upper limit.
    pub fn hi(&self) -> f64 {
        self.hi
    }
}

impl Block for Rail {
    fn name(&self) -> &'static str {
        SIGNATURE.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        SIGNATURE.ports()
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (lo, hi) = (self.lo as f32, self.hi as f32);
        SIGNATURE.map(io, |input: &[f32], output: &mut [f32]| {
            for (result, sample) in output.iter_mut().zip(input) {
                *result = sample.max(lo).min(hi);
            }
        })
    }
}
