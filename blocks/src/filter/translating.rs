//! The FIR filter that first moves a channel to 0 Hz.

use num_complex::Complex32;

use super::{FirFilter, Tap};
use crate::math::oscillator::Oscillator;
use crate::{Block, Context, Handle, Io, Item, Result, Sample, Status, Tag, command};

/// A mixer, then a decimating filter with taps of type `T`.
pub struct TranslatingFilter<T = f32> {
    oscillator: Oscillator,
    filter: FirFilter<T>,
    center_freq: f64,
    sampling_freq: f64,
    /// Whether a change of frequency has yet to be tagged.
    retuned: bool,
}

/// Moves `center_freq` to 0 Hz, then filters as [`fir_filter_ccf`](super::fir_filter_ccf).
///
/// With ω = 2π·`center_freq`/`sampling_freq` and T taps, sample n is multiplied by
/// exp(−jω(n + (T − 1)/2)). The message input `freq` takes a dictionary or a pair with that key.
pub fn freq_xlating_fir_filter_ccf(
    decimation: usize,
    taps: &[f32],
    center_freq: f64,
    sampling_freq: f64,
) -> Result<Handle<TranslatingFilter>> {
    let name = "freq_xlating_fir_filter_ccf";
    TranslatingFilter::make::<Complex32>(name, decimation, taps, center_freq, sampling_freq)
}

/// As [`freq_xlating_fir_filter_ccf`], with complex taps.
pub fn freq_xlating_fir_filter_ccc(
    decimation: usize,
    taps: &[Complex32],
    center_freq: f64,
    sampling_freq: f64,
) -> Result<Handle<TranslatingFilter<Complex32>>> {
    let name = "freq_xlating_fir_filter_ccc";
    TranslatingFilter::make::<Complex32>(name, decimation, taps, center_freq, sampling_freq)
}

/// As [`freq_xlating_fir_filter_ccf`], for real input.
pub fn freq_xlating_fir_filter_fcf(
    decimation: usize,
    taps: &[f32],
    center_freq: f64,
    sampling_freq: f64,
) -> Result<Handle<TranslatingFilter>> {
    let name = "freq_xlating_fir_filter_fcf";
    TranslatingFilter::make::<f32>(name, decimation, taps, center_freq, sampling_freq)
}

/// As [`freq_xlating_fir_filter_ccc`], for real input.
pub fn freq_xlating_fir_filter_fcc(
    decimation: usize,
    taps: &[Complex32],
    center_freq: f64,
    sampling_freq: f64,
) -> Result<Handle<TranslatingFilter<Complex32>>> {
    let name = "freq_xlating_fir_filter_fcc";
    TranslatingFilter::make::<f32>(name, decimation, taps, center_freq, sampling_freq)
}

impl<T: Tap> TranslatingFilter<T> {
    fn make<I: Sample>(
        name: &'static str,
        decimation: usize,
        taps: &[T],
        center_freq: f64,
        sampling_freq: f64,
    ) -> Result<Handle<Self>> {
        let filter = FirFilter::new::<I, Complex32>(name, decimation, taps)?;
        let mut block = Self {
            oscillator: Oscillator::new(),
            center_freq: 0.0,
            retuned: false,
            sampling_freq: filter.signature.positive("sampling_freq", sampling_freq)?,
            filter,
        };
        block.set_center_freq(center_freq)?;
        block.retuned = false;
        Ok(Handle::new(block))
    }

    /// Retunes between two input samples, with no jump in the output's phase. The next output
    /// is tagged `freq`.
    pub fn set_center_freq(&mut self, center_freq: f64) -> Result<()> {
        let turns = center_freq / self.sampling_freq;
        let (signature, before) = (self.filter.signature, self.center_freq / self.sampling_freq);
        self.center_freq = signature.require(
            "center_freq",
            center_freq,
            turns.is_finite(),
            "a finite frequency",
        )?;
        self.retuned = true;
        self.oscillator.tune(-turns);
        self.oscillator.advance((before - turns) * self.middle());
        Ok(())
    }

    /// The delay of symmetric taps, by which the mixer leads.
    fn middle(&self) -> f64 {
        (self.taps().len() - 1) as f64 / 2.0
    }

    /// The frequency that is moved to 0 Hz.
    pub fn center_freq(&self) -> f64 {
        self.center_freq
    }

    /// Switches taps between two samples, keeping the history and the mixer's phase.
    pub fn set_taps(&mut self, taps: &[T]) -> Result<()> {
        self.filter.set_taps(taps)
    }

    /// The taps, as they were given.
    pub fn taps(&self) -> &[T] {
        self.filter.taps()
    }
}

impl<T: Tap> Block for TranslatingFilter<T> {
    fn name(&self) -> &'static str {
        self.filter.name()
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.filter.ports()
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        command::port("freq")
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        self.oscillator
            .restart(-self.center_freq / self.sampling_freq * self.middle());
        self.filter.start(context)
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        self.filter.carry_tag(offset)
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        command::obey(self, io, &[("freq", Self::set_center_freq)]);
        if std::mem::take(&mut self.retuned) {
            let output = &mut io.outputs[0];
            output.add_tag(Tag::new(output.position(), "freq", self.center_freq));
        }
        let Self {
            oscillator, filter, ..
        } = self;
        match filter.signature.width() {
            1 => filter.work_through(io, |input, mixed| oscillator.mix::<f32>(input, mixed)),
            _ => filter.work_through(io, |input, mixed| oscillator.mix::<Complex32>(input, mixed)),
        }
    }
}
