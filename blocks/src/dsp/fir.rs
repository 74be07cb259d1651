//! The fixed-point FIR filter as a block.

use sidecore_host::{Format, Program, Stats, Taps};

use super::Options;
use super::offload::Offload;
use crate::{Block, Context, Ending, Error, Handle, Io, Item, Result, Status};

/// An interpolating filter with real taps, in the firmware.
pub struct FirDsp {
    name: &'static str,
    offload: Offload,
    interpolation: usize,
    /// The taps last set, as given and as quantised.
    given: Vec<f64>,
    wanted: Taps,
    /// The taps that the firmware has, and whether they are still to make way for `wanted`.
    loaded: Taps,
    switching: bool,
    /// How many of the samples before the next one the firmware remembers.
    remembered: usize,
    /// The worst gain of any taps that this run has used.
    gain: f64,
}

/// Filters complex samples as GNU Radio's `interp_fir_filter_ccf(interpolation, taps)` does:
/// `interpolation` outputs per input, from a history of zeros, with no added gain.
pub fn fir_ccf_dsp<T: Copy + Into<f64>>(
    taps: &[T],
    options: impl Into<Options>,
    interpolation: usize,
) -> Result<Handle<FirDsp>> {
    let name = "fir_ccf_dsp";
    FirDsp::make(
        name,
        Format::Complex16,
        widen(taps),
        options.into(),
        interpolation,
    )
    .map_err(Error::of(name))
}

/// As [`fir_ccf_dsp`], for real samples.
pub fn fir_fff_dsp<T: Copy + Into<f64>>(
    taps: &[T],
    options: impl Into<Options>,
    interpolation: usize,
) -> Result<Handle<FirDsp>> {
    let name = "fir_fff_dsp";
    FirDsp::make(
        name,
        Format::Real16,
        widen(taps),
        options.into(),
        interpolation,
    )
    .map_err(Error::of(name))
}

fn widen<T: Copy + Into<f64>>(taps: &[T]) -> Vec<f64> {
    taps.iter().map(|tap| (*tap).into()).collect()
}

impl FirDsp {
    fn make(
        name: &'static str,
        format: Format,
        given: Vec<f64>,
        options: Options,
        interpolation: usize,
    ) -> Result<Handle<Self>> {
        let taps = Taps::new(&given)?;
        let filter = Self {
            name,
            offload: Offload::floats(format, options)?,
            interpolation,
            given,
            wanted: taps.clone(),
            loaded: taps,
            switching: false,
            remembered: 0,
            gain: 0.0,
        };
        filter.program()?;
        Ok(Handle::new(filter))
    }

    /// Switches taps between two input samples, with no slip and no gap in the history.
    ///
    /// A longer filter takes over once the firmware has gathered the extra history that it needs.
    pub fn set_taps<T: Copy + Into<f64>>(&mut self, taps: &[T]) -> Result<()> {
        let given = widen(taps);
        self.wanted = Taps::new(&given).map_err(Error::of(self.name))?;
        (self.given, self.switching) = (given, true);
        Ok(())
    }

    /// The taps as they were given.
    pub fn taps(&self) -> &[f64] {
        &self.given
    }

    /// The taps as the firmware uses them.
    pub fn quantised_taps(&self) -> &Taps {
        &self.wanted
    }

    /// The counts of the current run, or the latest.
    pub fn stats(&self) -> Stats {
        self.offload.stats.clone()
    }

    fn program(&self) -> Result<Program> {
        Ok(Program::fir(
            self.offload.format,
            &self.loaded,
            self.interpolation,
        )?)
    }

    /// The past samples that an output of `taps` depends on.
    fn history(&self, taps: &Taps) -> usize {
        taps.integers().len().div_ceil(self.interpolation) - 1
    }

    /// Moves toward the wanted taps, and returns how many samples may pass before the next move.
    fn switch(&mut self) -> Result<usize> {
        let missing = self.history(&self.wanted).saturating_sub(self.remembered);
        if missing == 0 {
            (self.loaded, self.switching) = (self.wanted.clone(), false);
            self.gain = self.gain.max(self.loaded.worst_gain(self.interpolation));
        } else if self.history(&self.loaded) < self.history(&self.wanted) {
            self.loaded = self.loaded.clone().padded(self.wanted.integers().len());
        } else {
            return Ok(missing);
        }
        let program = self.program()?;
        self.offload.channel()?.swap(&program)?;
        Ok(if self.switching { missing } else { usize::MAX })
    }
}

impl Block for FirDsp {
    fn name(&self) -> &'static str {
        self.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.offload.ports()
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        // Everything before the first sample is known: it is zero.
        (self.loaded, self.switching, self.remembered) = (self.wanted.clone(), false, usize::MAX);
        self.gain = self.loaded.worst_gain(self.interpolation);
        self.offload.start(context, &self.program()?)
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let limit = if self.switching {
            self.switch()?
        } else {
            usize::MAX
        };
        let before = self.offload.stats.samples;
        let status = self.offload.work(io, limit)?;
        let sent = (self.offload.stats.samples - before) as usize;
        if sent > 0 {
            self.remembered = self
                .remembered
                .saturating_add(sent)
                .min(self.history(&self.loaded));
        }
        Ok(status)
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        Ok(self.offload.finish(self.gain))
    }
}
