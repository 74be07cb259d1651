//! The interpolating FIR filter with real taps.

use std::sync::Arc;

use num_complex::Complex64;
use parking_lot::Mutex;
use sidecore_host::stages::fir::NarrowFir;
use sidecore_host::stages::resample::Fir;
use sidecore_host::{Format, Program, Stage, Taps};

use super::member::{Twin, Work};
use super::tempered::Tempered;
use super::{DspBlock, Options};
use crate::{Error, Handle, Item, Result, filter};

/// An interpolating filter with real taps, in the firmware.
pub type FirDsp = DspBlock<Interpolator>;

/// What a [`FirDsp`] computes.
#[derive(Clone)]
pub struct Interpolator {
    complex: bool,
    interpolation: usize,
    given: Vec<f64>,
    quantised: Taps,
}

/// Filters complex samples as GNU Radio's `interp_fir_filter_ccf(interpolation, taps)` does:
/// `interpolation` outputs per input, from a history of zeros, with no added gain.
pub fn fir_ccf_dsp<T: Copy + Into<f64>>(
    taps: &[T],
    options: impl Into<Options>,
    interpolation: usize,
) -> Result<Handle<FirDsp>> {
    make("fir_ccf_dsp", true, taps, options.into(), interpolation)
}

/// As [`fir_ccf_dsp`], for real samples.
pub fn fir_fff_dsp<T: Copy + Into<f64>>(
    taps: &[T],
    options: impl Into<Options>,
    interpolation: usize,
) -> Result<Handle<FirDsp>> {
    make("fir_fff_dsp", false, taps, options.into(), interpolation)
}

fn make<T: Copy + Into<f64>>(
    name: &'static str,
    complex: bool,
    taps: &[T],
    options: Options,
    interpolation: usize,
) -> Result<Handle<FirDsp>> {
    let item = Item::floats(complex);
    let made = Interpolator::new(complex, taps, interpolation).and_then(|filter| {
        let work = Work::Interpolator(filter.clone());
        DspBlock::with(name, (item, item), work, filter.twin(), options, filter)
    });
    made.map_err(Error::of(name))
}

impl FirDsp {
    /// Switches taps between two input samples, with no slip and no gap in the history.
    ///
    /// A longer filter takes over once the firmware has gathered the extra history that it needs.
    pub fn set_taps<T: Copy + Into<f64>>(&mut self, taps: &[T]) -> Result<()> {
        let filter = Interpolator::new(self.kind.complex, taps, self.kind.interpolation);
        self.kind = filter.map_err(Error::of(self.member().name))?;
        self.change(Work::Interpolator(self.kind.clone()), self.kind.twin());
        Ok(())
    }

    /// The taps as they were given.
    pub fn taps(&self) -> &[f64] {
        &self.kind.given
    }

    /// The taps as the firmware uses them.
    pub fn quantised_taps(&self) -> &Taps {
        &self.kind.quantised
    }
}

impl Interpolator {
    fn new<T: Copy + Into<f64>>(complex: bool, taps: &[T], interpolation: usize) -> Result<Self> {
        let given: Vec<f64> = taps.iter().map(|tap| (*tap).into()).collect();
        let quantised = Taps::new(&given)?;
        Program::fir(Format::Real16, &quantised, interpolation)?;
        Ok(Self {
            complex,
            interpolation,
            given,
            quantised,
        })
    }

    fn twin(&self) -> Twin {
        let make = if self.complex {
            filter::interp_fir_filter_ccf
        } else {
            filter::interp_fir_filter_fff
        };
        let (up, taps): (_, Vec<_>) = (
            self.interpolation,
            self.given.iter().map(|tap| *tap as f32).collect(),
        );
        Some(Arc::new(Mutex::new(move || Ok((&make(up, &taps)?).into()))))
    }

    /// Its stage: with a 16-bit output at the scale `narrow`, or with a 32-bit one.
    pub(super) fn stage(&self, narrow: Option<f64>) -> Result<Arc<dyn Stage>> {
        let interpolation = self.interpolation;
        if let Some(scale) = narrow {
            let taps = self.given.clone();
            return Ok(Arc::new(NarrowFir {
                taps,
                interpolation,
                scale,
            }));
        }
        let taps: Vec<_> = self.given.iter().map(Complex64::from).collect();
        let stage = Fir::new(self.complex, &taps, false, interpolation, 1)?;
        Ok(Arc::new(Tempered::new(stage, &taps, interpolation)))
    }

    /// The past samples that an output depends on.
    pub(super) fn history(&self) -> u64 {
        (self.given.len().div_ceil(self.interpolation) - 1) as u64
    }

    /// The same filter, remembering as much as `longer`.
    pub(super) fn padded_like(&self, longer: &Self) -> Self {
        let mut padded = self.clone();
        padded.given.resize(longer.given.len(), 0.0);
        padded
    }

    /// The most by which an output can exceed the input's peak.
    pub(super) fn worst_gain(&self) -> f64 {
        self.quantised.worst_gain(self.interpolation)
    }
}
