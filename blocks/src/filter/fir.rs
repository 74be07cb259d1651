//! The float FIR filter as a block.

use num_complex::Complex32;

use super::convolver::{Convolver, ConvolverError};
use crate::{Block, Context, Error, Handle, Io, Item, Result, Sample, Status};

/// A decimating filter with real taps, in direct form or by overlap-save, whichever is faster.
pub struct FirFilter {
    name: &'static str,
    item: Item,
    convolver: Convolver,
}

/// Filters complex samples: `convolve(x, taps)[::decimation]`, from a history of zeros.
pub fn fir_filter_ccf(decimation: usize, taps: &[f32]) -> Result<Handle<FirFilter>> {
    FirFilter::make("fir_filter_ccf", Complex32::ITEM, decimation, taps)
}

/// As [`fir_filter_ccf`], for real samples.
pub fn fir_filter_fff(decimation: usize, taps: &[f32]) -> Result<Handle<FirFilter>> {
    FirFilter::make("fir_filter_fff", f32::ITEM, decimation, taps)
}

impl From<ConvolverError> for Error {
    fn from(error: ConvolverError) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl FirFilter {
    fn make(
        name: &'static str,
        item: Item,
        decimation: usize,
        taps: &[f32],
    ) -> Result<Handle<Self>> {
        let convolver =
            Convolver::new(decimation, taps, item == Complex32::ITEM).map_err(Error::of(name))?;
        Ok(Handle::new(Self {
            name,
            item,
            convolver,
        }))
    }

    /// Switches taps between two samples, keeping the history.
    pub fn set_taps(&mut self, taps: &[f32]) -> Result<()> {
        self.convolver.set_taps(taps).map_err(Error::of(self.name))
    }

    /// The taps.
    pub fn taps(&self) -> &[f32] {
        self.convolver.taps()
    }

    /// "direct" or "overlap-save".
    pub fn method(&self) -> &'static str {
        self.convolver.method()
    }
}

impl Block for FirFilter {
    fn name(&self) -> &'static str {
        self.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![self.item])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.convolver.reset();
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        let (consumed, produced) =
            self.convolver
                .run(input.slice(), output.slice(), input.is_last());
        input.consume::<f32>(consumed);
        output.produce::<f32>(produced);
        Ok(Status::done_if(
            input.is_spent() && self.convolver.is_drained(),
        ))
    }
}
