//! The DC blocker.

use sidecore_ipc::atoms::dc as atom;
use sidecore_kernels::dc::MAX_LENGTH;
use zerocopy::IntoBytes;

use crate::{Chain, Error, Signal, Stage, Step};

/// The input less two moving averages in a row, which delays by D − 1; or four, and 2D − 2.
#[derive(Clone, Debug)]
pub struct DcBlocker {
    complex: bool,
    length: u32,
    averages: u32,
}

impl DcBlocker {
    /// `length` is D, the samples in each moving average.
    pub fn new(complex: bool, length: usize, long_form: bool) -> Result<Self, Error> {
        if !(1..=MAX_LENGTH).contains(&length) {
            return Err(Error::Invalid(format!(
                "D is {length}, and must be from 1 to {MAX_LENGTH}"
            )));
        }
        Ok(Self {
            complex,
            length: length as u32,
            averages: if long_form { 4 } else { 2 },
        })
    }
}

impl Stage for DcBlocker {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let input = chain.widen();
        let output = Signal {
            format: Signal::wide(self.complex, 1.0, 1.0).format,
            scale: input.scale / 2.0,
            peak: input.peak * 2.0,
            ..input
        };
        let parameters = atom::DcBlocker {
            format: output.format as u32,
            length: self.length,
            averages: self.averages,
        };
        chain.push(Step::new(atom::DC_BLOCKER, parameters.as_bytes(), output));
        chain.temper(input.peak);
        Ok(())
    }

    fn memory(&self) -> u64 {
        (self.averages * self.length).into()
    }
}
