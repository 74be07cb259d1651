//! FM de-emphasis.

use std::f64::consts::PI;

use crate::filter::first_order::{FirstOrder, Weights};
use crate::math::signature::Signature;
use crate::{Block, Context, Handle, Io, Item, Result, Status};

const SIGNATURE: Signature = Signature::new::<f32, f32>("fm_deemph");

/// A low-pass of one pole, with a gain of 1 at 0 Hz.
pub struct Deemphasis(FirstOrder);

/// The bilinear transform of an RC low-pass of `tau` seconds, at `fs` samples a second. Its
/// corner stays at 1/(2π·`tau`), which must be below `fs`/2.
pub fn fm_deemph(fs: f64, tau: f64) -> Result<Handle<Deemphasis>> {
    let warped = warped_corner(SIGNATURE, fs, tau)?;
    let gain = warped / (1.0 + warped);
    let weights = Weights {
        now: gain,
        before: gain,
        pole: 1.0 - 2.0 * gain,
    };
    Ok(Handle::new(Deemphasis(FirstOrder::new(weights, 1))))
}

/// The corner of a time constant `tau`, as the bilinear transform needs it.
pub(super) fn warped_corner(signature: Signature, fs: f64, tau: f64) -> Result<f64> {
    let shortest = 1.0 / (PI * signature.positive("fs", fs)?);
    let expected = format_args!(
        "more than {shortest:.3e} seconds or a higher fs, so that the corner is below fs/2"
    );
    signature.require(
        "tau",
        tau,
        signature.positive("tau", tau)? > shortest,
        expected,
    )?;
    Ok((0.5 / (fs * tau)).tan())
}

impl Block for Deemphasis {
    fn name(&self) -> &'static str {
        SIGNATURE.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        SIGNATURE.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.0.reset();
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        SIGNATURE.map(io, |input, output| self.0.run(input, output))
    }
}
