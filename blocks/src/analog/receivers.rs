//! Receivers for FM and AM, as rows of simpler blocks.

use std::f64::consts::TAU;

use sidecore_host::Stats;

use super::{fm_deemph, quadrature_demod_cf};
use crate::convert::complex_to_mag;
use crate::dsp::DspBlock;
use crate::filter::optfir::{self, Tolerance};
use crate::filter::{Window, fir_filter_fff, firdes};
use crate::math::add_const;
use crate::math::signature::Signature;
use crate::series::{Series, series};
use crate::{AnyHandle, Error, Handle, Result};

/// An FM receiver or transmitter.
pub type Fm = Series<Deviation>;

/// What an [`Fm`] keeps for its own methods.
pub struct Deviation {
    pub(crate) set: Box<dyn Fn(f64) -> Result<()> + Send>,
    /// Its parts that run in the firmware.
    pub(crate) offloaded: Vec<Handle<DspBlock>>,
}

impl Fm {
    /// Changes the deviation, in Hz, that belongs to audio of 1.
    pub fn set_max_deviation(&mut self, max_dev: f64) -> Result<()> {
        (self.kind.set)(max_dev)
    }

    /// The counts of each part that runs in the firmware.
    pub fn stats(&self) -> Vec<Stats> {
        let parts = self.kind.offloaded.iter();
        parts.map(|part| part.lock().stats()).collect()
    }
}

/// The design of an FM receiver, for floats and for the firmware alike.
pub(crate) struct FmPlan {
    pub(crate) signature: Signature,
    pub(crate) quad_rate: f64,
    pub(crate) max_dev: f64,
    pub(crate) decimation: usize,
    pub(crate) taps: Vec<f32>,
    /// The time constant of any de-emphasis before the audio filter, and of any after it.
    pub(crate) tau: [Option<f64>; 2],
}

/// The arguments of [`fm_demod_cf`] and [`am_demod_cf`] that shape the audio.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AudioFilter {
    /// The input's samples per second.
    pub channel_rate: f64,
    /// The inputs for each output.
    pub decimation: usize,
    /// Where the pass band ends, in Hz.
    pub pass: f64,
    /// Where the stop band starts.
    pub stop: f64,
}

impl AudioFilter {
    fn taps(self, gain: f64) -> Result<Vec<f32>> {
        let tolerance = Tolerance::new(0.1, 60.0);
        optfir::low_pass(gain, self.channel_rate, self.pass, self.stop, tolerance)
    }
}

/// Broadcast FM in mono: a deviation of 75 kHz gives 1, and the de-emphasis is 75 µs.
pub fn wfm_rcv(quad_rate: f64, audio_decimation: usize) -> Result<Handle<Fm>> {
    FmPlan::wide("wfm_rcv", quad_rate, audio_decimation)?.floats()
}

/// Narrow-band FM, with audio up to 2.7 kHz. `quad_rate` is a multiple of `audio_rate`.
pub fn nbfm_rx(audio_rate: usize, quad_rate: usize, tau: f64, max_dev: f64) -> Result<Handle<Fm>> {
    FmPlan::narrow("nbfm_rx", audio_rate, quad_rate, tau, max_dev)?.floats()
}

/// FM with any `deviation` and an equiripple audio filter. A `tau` of 0 means no de-emphasis.
pub fn fm_demod_cf(audio: AudioFilter, deviation: f64, gain: f64, tau: f64) -> Result<Handle<Fm>> {
    FmPlan::general("fm_demod_cf", audio, deviation, gain, tau)?.floats()
}

/// AM: half of the filtered `|x| − 1`, so a carrier of 1 leaves no DC.
pub fn am_demod_cf(audio: AudioFilter) -> Result<Handle<Series>> {
    let filter = (audio.taps(0.5)).and_then(|taps| fir_filter_fff(audio.decimation, &taps));
    let parts = vec![
        (&complex_to_mag(1)?).into(),
        (&add_const(-1.0_f32)?).into(),
        (&filter.map_err(Error::of("am_demod_cf"))?).into(),
    ];
    series("am_demod_cf", parts)
}

/// The whole number of samples at `quad_rate` for each at `audio_rate`.
pub(super) fn ratio(signature: Signature, audio_rate: usize, quad_rate: usize) -> Result<usize> {
    signature.positive("audio_rate", audio_rate as f64)?;
    let good = quad_rate > 0 && quad_rate.is_multiple_of(audio_rate);
    let expected = format_args!("a multiple of audio_rate, which is {audio_rate}");
    Ok(signature.require("quad_rate", quad_rate, good, expected)? / audio_rate)
}

impl FmPlan {
    pub(crate) fn wide(name: &'static str, quad_rate: f64, decimation: usize) -> Result<Self> {
        let signature = Signature::new::<f32, f32>(name);
        signature.positive("audio_decimation", decimation as f64)?;
        let audio_rate = signature.positive("quad_rate", quad_rate)? / decimation as f64;
        let width = audio_rate / 32.0;
        let cutoff = audio_rate / 2.0 - width;
        let taps = firdes::low_pass(1.0, quad_rate, cutoff, width, Window::Hamming);
        Ok(Self {
            signature,
            quad_rate,
            max_dev: 75e3,
            decimation,
            taps: taps.map_err(Error::of(name))?,
            tau: [None, Some(75e-6)],
        })
    }

    pub(crate) fn narrow(
        name: &'static str,
        audio_rate: usize,
        quad_rate: usize,
        tau: f64,
        max_dev: f64,
    ) -> Result<Self> {
        let signature = Signature::new::<f32, f32>(name);
        let (decimation, quad_rate) = (ratio(signature, audio_rate, quad_rate)?, quad_rate as f64);
        let taps = firdes::low_pass(1.0, quad_rate, 2.7e3, 500.0, Window::Hamming);
        Ok(Self {
            signature,
            quad_rate,
            max_dev,
            decimation,
            taps: taps.map_err(Error::of(name))?,
            tau: [Some(tau), None],
        })
    }

    pub(crate) fn general(
        name: &'static str,
        audio: AudioFilter,
        max_dev: f64,
        gain: f64,
        tau: f64,
    ) -> Result<Self> {
        Ok(Self {
            signature: Signature::new::<f32, f32>(name),
            quad_rate: audio.channel_rate,
            max_dev,
            decimation: audio.decimation,
            taps: audio.taps(gain).map_err(Error::of(name))?,
            tau: [Some(tau).filter(|tau| *tau != 0.0), None],
        })
    }

    /// What gives the demodulator's gain for a deviation.
    pub(crate) fn gain(&self) -> impl Fn(f64) -> Result<f64> + Send + use<> {
        let (signature, quad_rate) = (self.signature, self.quad_rate);
        move |max_dev| Ok(quad_rate / (TAU * signature.positive("the deviation", max_dev)?))
    }

    /// The parts after the demodulator, in order.
    pub(crate) fn audio<P>(
        &self,
        filter: Result<P>,
        deemphasis: impl Fn(f64, f64) -> Result<P>,
    ) -> Result<Vec<P>> {
        let audio_rate = self.quad_rate / self.decimation as f64;
        let before = self.tau[0].map(|tau| deemphasis(self.quad_rate, tau));
        let after = self.tau[1].map(|tau| deemphasis(audio_rate, tau));
        let parts: Result<_> = [before, Some(filter), after]
            .into_iter()
            .flatten()
            .collect();
        parts.map_err(Error::of(self.signature.name))
    }

    fn floats(self) -> Result<Handle<Fm>> {
        let gain = self.gain();
        let demodulator = quadrature_demod_cf(gain(self.max_dev)?)?;
        let filter = fir_filter_fff(self.decimation, &self.taps).map(|made| (&made).into());
        let mut parts: Vec<AnyHandle> =
            self.audio(filter, |rate, tau| Ok((&fm_deemph(rate, tau)?).into()))?;
        parts.insert(0, (&demodulator).into());
        let deviation = Deviation {
            set: Box::new(move |max_dev| demodulator.lock().set_gain(gain(max_dev)?)),
            offloaded: Vec::new(),
        };
        Series::make(self.signature.name, parts, deviation)
    }
}
