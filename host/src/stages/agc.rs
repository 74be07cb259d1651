//! Automatic gain control.

use sidecore_ipc::atoms::agc as atom;
use sidecore_kernels::agc::PEAK;
use zerocopy::IntoBytes;

use crate::{Chain, Error, Signal, Stage, Step};

/// How far the output may overshoot the reference, 48 dB, which leaves the reference 21 bits or more.
const HEADROOM: f64 = 256.0;

/// y = g x, then g += rate (reference − |y|), up to `max_gain`.
///
/// The output holds at least 256 times the reference, and the largest input at the first gain.
/// A burst that overshoots further clips and is counted, and the gain recovers as if it had not.
#[derive(Clone, Debug)]
pub struct Agc {
    complex: bool,
    rate: f64,
    reference: f64,
    gain: f64,
    max_gain: f64,
    epoch: u32,
}

impl Agc {
    /// `gain` is the first gain. A `max_gain` of 0 is no limit.
    pub fn new(
        complex: bool,
        rate: f64,
        reference: f64,
        gain: f64,
        max_gain: f64,
    ) -> Result<Self, Error> {
        for (name, value) in [
            ("rate", rate),
            ("reference", reference),
            ("gain", gain),
            ("max_gain", max_gain),
        ] {
            if !((value as f32).is_finite() && value >= 0.0) {
                return Err(Error::Invalid(format!(
                    "{name} is {value:?}, and must be a finite 32-bit float of 0 or more"
                )));
            }
        }
        Ok(Self {
            complex,
            rate,
            reference,
            gain,
            max_gain,
            epoch: 0,
        })
    }

    /// A stage that replaces another keeps the running gain if their epochs are equal, and
    /// otherwise starts from its own `gain`. So count the times that the gain has been set.
    #[must_use]
    pub fn in_epoch(self, epoch: u32) -> Self {
        Self { epoch, ..self }
    }

    /// What the output has room for, if the input reaches `peak`.
    fn room(&self, peak: f64) -> f64 {
        let reachable = if self.max_gain > 0.0 {
            self.max_gain * peak
        } else {
            f64::INFINITY
        };
        let room = (HEADROOM * self.reference)
            .min(reachable)
            .max(self.gain * peak);
        if room > 0.0 { room } else { peak }
    }
}

/// The top 32 bits of `value`, which is not negative.
fn real(value: f64) -> atom::Real {
    let bits = value.abs().to_bits();
    atom::Real {
        mantissa: if value.is_normal() {
            (bits >> 21) as u32 | 1 << 31
        } else {
            0
        },
        exponent: (bits >> 52) as i32 - 1023 - 31,
    }
}

impl Stage for Agc {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let input = chain.widen();
        let mut output = Signal::wide(self.complex, 1.0, chain.room_for(self.room(input.peak)));
        output.peak = f64::from(PEAK) / output.scale;
        // What a gain of 1 is between the integers.
        let unit = output.scale / input.scale;
        let parameters = atom::Agc {
            format: output.format as u32,
            epoch: self.epoch,
            rate: real(self.rate / input.scale),
            increment: real(self.rate * self.reference * unit),
            gain: real(self.gain * unit),
            limit: real(self.max_gain * unit),
        };
        chain.push(Step::new(atom::AGC, parameters.as_bytes(), output));
        Ok(())
    }
}
