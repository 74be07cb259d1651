//! First-order low-pass sections: the single pole, and FM de-emphasis.

use std::f64::consts::PI;

use sidecore_ipc::atoms::iir as atom;
use sidecore_kernels::iir::{MAX_SHIFT, MAX_WIDTH};
use zerocopy::IntoBytes;

use crate::{Chain, Error, Signal, Stage, Step};

/// The longest vector.
pub const MAX_VECTOR: usize = MAX_WIDTH / 2;

/// An α of 1.
const ONE: i32 = 1 << 30;

/// α is rounded to this many bits, which leaves a wide margin for differences between hosts' `tan`.
const BITS: i32 = 24;

/// The highest corner, over the sample rate. Its pole is just inside −0.99.
const MAX_CORNER: f64 = 0.498;

/// Time constants in which a full-scale past fades to less than one unit.
const FADE: f64 = 21.0;

/// y += α (u − y), where u is the input, or for de-emphasis the mean of the last two.
#[derive(Clone, Debug)]
pub struct FirstOrder {
    complex: bool,
    alpha: f64,
    zero: bool,
    vlen: usize,
}

impl FirstOrder {
    /// y = α x + (1 − α) y, for each place in a vector of `vlen`.
    pub fn single_pole(complex: bool, alpha: f64, vlen: usize) -> Result<Self, Error> {
        if !(0.0..=1.0).contains(&alpha) {
            return Err(Error::Invalid(format!(
                "alpha is {alpha:?}, and must be from 0 to 1"
            )));
        }
        if !(1..=MAX_VECTOR).contains(&vlen) {
            return Err(Error::Invalid(format!(
                "vlen is {vlen}, and must be from 1 to {MAX_VECTOR}"
            )));
        }
        Ok(Self {
            complex,
            alpha,
            zero: false,
            vlen,
        })
    }

    /// The bilinear image of an RC low-pass of `tau` seconds, with its corner pre-warped.
    pub fn deemphasis(fs: f64, tau: f64) -> Result<Self, Error> {
        for (name, value) in [("fs", fs), ("tau", tau)] {
            if !(value.is_finite() && value > 0.0) {
                return Err(Error::Invalid(format!(
                    "{name} is {value:?}, and must be finite and greater than 0"
                )));
            }
        }
        let shortest = 0.5 / (PI * MAX_CORNER * fs);
        if tau < shortest {
            return Err(Error::Invalid(format!(
                "tau is {tau:?}, which puts the corner at or near fs/2 or above. Use more than \
                 {shortest:.3e} seconds, or a higher fs."
            )));
        }
        let warped = (0.5 / (fs * tau)).tan();
        Ok(Self {
            complex: false,
            alpha: 2.0 * warped / (1.0 + warped),
            zero: true,
            vlen: 1,
        })
    }

    /// α as the atom takes it.
    fn alpha_and_shift(&self) -> (i32, u32) {
        let exponent = (self.alpha.to_bits() >> 52) as i32 - 1022;
        let shift = (-exponent).clamp(0, MAX_SHIFT as i32);
        let rounded = (self.alpha * 2_f64.powi(BITS + shift)).round() as i32;
        (rounded << (30 - BITS), shift as u32)
    }
}

impl Stage for FirstOrder {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let input = match chain.signal() {
            blocks if blocks.is_blocks() => blocks,
            _ => chain.widen(),
        };
        let (alpha, shift) = self.alpha_and_shift();
        let parameters = atom::Iir {
            format: input.format as u32,
            vector: self.vlen as u32,
            zero: self.zero.into(),
            alpha,
            shift,
        };
        let output = Signal {
            scale: input.scale / if alpha > ONE { 2.0 } else { 1.0 },
            peak: input.peak * self.alpha.max(1.0),
            ..input
        };
        let items = self.vlen + usize::from(input.is_blocks());
        chain.push(Step {
            takes: items,
            emits: items,
            ..Step::new(atom::IIR, parameters.as_bytes(), output)
        });
        Ok(())
    }

    fn length(&self, samples: u64) -> u64 {
        samples - samples % self.vlen as u64
    }

    fn memory(&self) -> u64 {
        let decay = self.alpha.min(2.0 - self.alpha);
        (FADE / decay * self.vlen as f64) as u64
    }

    fn takes_blocks(&self, vector: usize) -> bool {
        !self.complex && !self.zero && vector == self.vlen
    }
}
