//! The float FIR filter as a block.

use num_complex::Complex32;

use super::convolver::{Convolver, ConvolverError, Tap};
use super::{Window, firdes};
use crate::math::signature::Signature;
use crate::{Block, Context, Error, Handle, Io, Item, Result, Sample, Status, Tag};

/// Samples that are converted at a time, where the filter cannot read its input as it is.
const STAGE: usize = 8192;

/// A decimating filter with taps of type `T`, in direct form or by overlap-save, whichever is
/// faster.
pub struct FirFilter<T = f32> {
    pub(super) signature: Signature,
    convolver: Convolver<T>,
    /// Converted input. `staged[taken..]` is still to be filtered.
    staged: Vec<Complex32>,
    taken: usize,
}

/// Filters complex samples: `convolve(x, taps)[::decimation]`, from a history of zeros.
pub fn fir_filter_ccf(decimation: usize, taps: &[f32]) -> Result<Handle<FirFilter>> {
    FirFilter::new::<Complex32, Complex32>("fir_filter_ccf", decimation, taps).map(Handle::new)
}

/// As [`fir_filter_ccf`], for real samples.
pub fn fir_filter_fff(decimation: usize, taps: &[f32]) -> Result<Handle<FirFilter>> {
    FirFilter::new::<f32, f32>("fir_filter_fff", decimation, taps).map(Handle::new)
}

/// As [`fir_filter_ccf`], with complex taps.
pub fn fir_filter_ccc(
    decimation: usize,
    taps: &[Complex32],
) -> Result<Handle<FirFilter<Complex32>>> {
    FirFilter::new::<Complex32, Complex32>("fir_filter_ccc", decimation, taps).map(Handle::new)
}

/// As [`fir_filter_ccc`], from real samples to complex ones.
pub fn fir_filter_fcc(
    decimation: usize,
    taps: &[Complex32],
) -> Result<Handle<FirFilter<Complex32>>> {
    FirFilter::new::<f32, Complex32>("fir_filter_fcc", decimation, taps).map(Handle::new)
}

/// [`fir_filter_ccf`], which uses the FFT wherever that is faster, under GNU Radio's other name.
pub fn fft_filter_ccf(decimation: usize, taps: &[f32]) -> Result<Handle<FirFilter>> {
    FirFilter::new::<Complex32, Complex32>("fft_filter_ccf", decimation, taps).map(Handle::new)
}

/// [`fir_filter_fff`], which uses the FFT wherever that is faster, under GNU Radio's other name.
pub fn fft_filter_fff(decimation: usize, taps: &[f32]) -> Result<Handle<FirFilter>> {
    FirFilter::new::<f32, f32>("fft_filter_fff", decimation, taps).map(Handle::new)
}

/// [`fir_filter_ccc`], which uses the FFT wherever that is faster, under GNU Radio's other name.
pub fn fft_filter_ccc(
    decimation: usize,
    taps: &[Complex32],
) -> Result<Handle<FirFilter<Complex32>>> {
    FirFilter::new::<Complex32, Complex32>("fft_filter_ccc", decimation, taps).map(Handle::new)
}

/// The analytic signal of real samples: they themselves, delayed by `ntaps`/2, and their Hilbert
/// transform. An even `ntaps` is raised by one.
pub fn hilbert_fc(ntaps: usize, window: Window) -> Result<Handle<FirFilter<Complex32>>> {
    let taps = firdes::hilbert(ntaps | 1, window).map_err(Error::of("hilbert_fc"))?;
    let mut taps: Vec<_> = taps.iter().map(|tap| Complex32::I * tap).collect();
    taps[ntaps / 2].re = 1.0;
    FirFilter::new::<f32, Complex32>("hilbert_fc", 1, &taps).map(Handle::new)
}

impl From<firdes::DesignError> for Error {
    fn from(error: firdes::DesignError) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl From<ConvolverError> for Error {
    fn from(error: ConvolverError) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl<T: Tap> FirFilter<T> {
    pub(super) fn new<I: Sample, O: Sample>(
        name: &'static str,
        decimation: usize,
        taps: &[T],
    ) -> Result<Self> {
        let complex = O::ITEM == Complex32::ITEM;
        Ok(Self {
            signature: Signature::new::<I, O>(name),
            convolver: Convolver::new(decimation, taps, complex).map_err(Error::of(name))?,
            staged: Vec::new(),
            taken: 0,
        })
    }

    /// Switches taps between two samples, keeping the history.
    pub fn set_taps(&mut self, taps: &[T]) -> Result<()> {
        self.convolver
            .set_taps(taps)
            .map_err(Error::of(self.signature.name))
    }

    /// The taps.
    pub fn taps(&self) -> &[T] {
        self.convolver.taps()
    }

    /// "direct" or "overlap-save".
    pub fn method(&self) -> &'static str {
        self.convolver.method()
    }

    /// As `work`, filtering the complex samples that `convert` makes of the input's.
    pub(super) fn work_through<I: Sample>(
        &mut self,
        io: &mut Io<'_>,
        mut convert: impl FnMut(&[I], &mut [Complex32]),
    ) -> Result<Status> {
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        loop {
            let waiting = bytemuck::cast_slice(&self.staged[self.taken..]);
            let flush = input.is_spent() || io.hurried && input.slice::<I>().is_empty();
            let (consumed, produced) = self.convolver.run(waiting, output.slice(), flush);
            output.produce::<f32>(produced);
            self.taken += consumed / 2;
            let (fresh, emptied) = (input.slice::<I>(), self.taken == self.staged.len());
            if !emptied || fresh.is_empty() {
                let drained = emptied && self.convolver.is_drained();
                return Ok(Status::done_if(input.is_spent() && drained));
            }
            let count = fresh.len().min(STAGE);
            self.staged.resize(count, Complex32::ZERO);
            convert(&fresh[..count], &mut self.staged);
            input.consume::<I>(count);
            self.taken = 0;
        }
    }
}

impl<T: Tap> Block for FirFilter<T> {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.convolver.reset();
        self.taken = self.staged.len();
        Ok(())
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some(Tag::rescale(offset, 1, self.convolver.decimation()))
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        if self.signature.input != self.signature.output {
            return self.work_through(io, |input: &[f32], staged| {
                for (slot, sample) in staged.iter_mut().zip(input) {
                    *slot = sample.into();
                }
            });
        }
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        let flush = input.is_last() || io.hurried;
        let (consumed, produced) = self.convolver.run(input.slice(), output.slice(), flush);
        input.consume::<f32>(consumed);
        output.produce::<f32>(produced);
        Ok(Status::done_if(
            input.is_spent() && self.convolver.is_drained(),
        ))
    }
}
