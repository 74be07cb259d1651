//! Magnitude squared.

use sidecore_ipc::atoms::power as atom;
use sidecore_ipc::program::Format;
use sidecore_kernels::power::{MAX_NARROW_SHIFT, MAX_WIDE_SHIFT};
use zerocopy::IntoBytes;

use crate::{Chain, Error, Signal, Stage, Step};

/// I² + Q². Vectors in block floating point stay so, and lose nothing. Streams become 32-bit.
#[derive(Clone, Debug)]
pub struct Power {
    vlen: usize,
}

impl Power {
    /// For vectors of `vlen` samples.
    pub fn new(vlen: usize) -> Result<Self, Error> {
        if !(1..=atom::MAX_VECTOR as usize).contains(&vlen) {
            return Err(Error::Invalid(format!(
                "vlen is {vlen}, and must be from 1 to {}",
                atom::MAX_VECTOR
            )));
        }
        Ok(Self { vlen })
    }
}

impl Stage for Power {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let input = chain.signal();
        let (exact, peak) = (input.scale * input.scale, 2.0 * input.peak * input.peak);
        let (format, most) = match input.format {
            Format::ComplexBlock => (Format::RealBlock, 0),
            Format::Complex16 => (Format::Real32, MAX_NARROW_SHIFT),
            _ => (Format::Real32, MAX_WIDE_SHIFT),
        };
        let shift = (-Signal::wide(false, exact, peak).bits_above(exact)).clamp(0, most as i32);
        let output = Signal {
            format,
            scale: exact / 2_f64.powi(shift),
            peak,
            ..input
        };
        // Whole vectors, so that a last partial one gives nothing.
        let vector = input.vector.max(self.vlen);
        let parameters = atom::Power {
            format: input.format as u32,
            vector: vector as u32,
            shift: shift as u32,
        };
        let items = vector + usize::from(input.is_blocks());
        chain.push(Step {
            takes: items,
            emits: items,
            ..Step::new(atom::POWER, parameters.as_bytes(), output)
        });
        Ok(())
    }

    fn length(&self, samples: u64) -> u64 {
        samples - samples % self.vlen as u64
    }

    fn takes_blocks(&self, vector: usize) -> bool {
        vector.is_multiple_of(self.vlen)
    }
}
