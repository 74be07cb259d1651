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
    let shortest = 1.0 / (PI * SIGNATURE.positive("fs", fs)?);
    let expected = format_args!(
        "more than {shortest:.3e} seconds or a higher fs, so that the corner is below fs/2"
    );
    SIGNATURE.require(
        "tau",
        tau,
        SIGNATURE.positive("tau", tau)? > shortest,
        expected,
    )?;
    let warped = (0.5 / (fs * tau)).tan();
    let gain = warped / (1.0 + warped);
    let weights = Weights {
        now: gain,
        before: gain,
        pole: 1.0 - 2.0 * gain,
    };
    Ok(Handle::new(Deemphasis(FirstOrder::new(weights, 1))))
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
