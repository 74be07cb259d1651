//! The interpolating filter and the rational resampler.

use num_complex::Complex32;

use super::convolver::{MAX_TAPS, Tap, check_decimation, check_taps};
use super::polyphase::{Polyphase, reduced};
use super::{Window, firdes};
use crate::math::signature::Signature;
use crate::{Block, Context, Error, Handle, Io, Item, Result, Sample, Status, Tag};

/// A polyphase filter with taps of type `T`, which changes the rate by a ratio of whole numbers.
pub struct Resampler<T = f32> {
    signature: Signature,
    /// The interpolation and the decimation.
    ratio: (usize, usize),
    taps: Vec<T>,
    start: Start,
    polyphase: Polyphase,
}

/// What the first output reads.
#[derive(Clone, Copy)]
enum Start {
    /// A history of zeros, then the first sample.
    Zeros,
    /// The stream's own samples only.
    Filled,
}

/// Puts `interpolation` − 1 zeros after each complex sample and filters, from a history of zeros.
/// The taps supply any gain.
pub fn interp_fir_filter_ccf(interpolation: usize, taps: &[f32]) -> Result<Handle<Resampler>> {
    Resampler::make::<Complex32>(
        "interp_fir_filter_ccf",
        (interpolation, 1),
        taps,
        Start::Zeros,
    )
}

/// As [`interp_fir_filter_ccf`], for real samples.
pub fn interp_fir_filter_fff(interpolation: usize, taps: &[f32]) -> Result<Handle<Resampler>> {
    Resampler::make::<f32>(
        "interp_fir_filter_fff",
        (interpolation, 1),
        taps,
        Start::Zeros,
    )
}

/// As [`interp_fir_filter_ccf`], with complex taps.
pub fn interp_fir_filter_ccc(
    interpolation: usize,
    taps: &[Complex32],
) -> Result<Handle<Resampler<Complex32>>> {
    Resampler::make::<Complex32>(
        "interp_fir_filter_ccc",
        (interpolation, 1),
        taps,
        Start::Zeros,
    )
}

/// Changes the rate of complex samples by L/D, `interpolation` over `decimation`.
///
/// There is no history of zeros. With T taps and P = ceil(T/L), output k is sample L(P − 1) + kD
/// of [`interp_fir_filter_ccf`]'s, so N inputs give ceil((N − P + 1)·L/D) outputs. With no taps,
/// the ratio and the taps are [`resampler_design`]'s, which alone reads `fractional_bw`.
pub fn rational_resampler_ccf(
    interpolation: usize,
    decimation: usize,
    taps: &[f32],
    fractional_bw: f64,
) -> Result<Handle<Resampler>> {
    let ratio = (interpolation, decimation);
    Resampler::rational::<Complex32>("rational_resampler_ccf", ratio, taps, fractional_bw)
}

/// As [`rational_resampler_ccf`], for real samples.
pub fn rational_resampler_fff(
    interpolation: usize,
    decimation: usize,
    taps: &[f32],
    fractional_bw: f64,
) -> Result<Handle<Resampler>> {
    let ratio = (interpolation, decimation);
    Resampler::rational::<f32>("rational_resampler_fff", ratio, taps, fractional_bw)
}

/// As [`rational_resampler_ccf`], with complex taps.
pub fn rational_resampler_ccc(
    interpolation: usize,
    decimation: usize,
    taps: &[Complex32],
    fractional_bw: f64,
) -> Result<Handle<Resampler<Complex32>>> {
    let ratio = (interpolation, decimation);
    Resampler::rational::<Complex32>("rational_resampler_ccc", ratio, taps, fractional_bw)
}

/// As [`rational_resampler_ccf`], from a history of zeros, so that a stream's start is kept.
pub(crate) fn resampler_from_zeros(
    ratio: (usize, usize),
    taps: &[f32],
) -> Result<Handle<Resampler>> {
    Resampler::make::<Complex32>("resampler", ratio, taps, Start::Zeros)
}

/// The ratio in its lowest terms, and a Kaiser low-pass (β 7) for it whose gain is the
/// interpolation.
///
/// The transition band runs from `fractional_bw` to 0.5 of the lower rate. A `fractional_bw` of
/// 0 or less stands for 0.4.
pub fn resampler_design(
    interpolation: usize,
    decimation: usize,
    fractional_bw: f64,
) -> Result<(usize, usize, Vec<f32>)> {
    let (up, down) = match (interpolation, decimation) {
        (0, _) | (_, 0) => (interpolation, decimation),
        _ => reduced(interpolation, decimation),
    };
    check_ratio((up, down))?;
    // Single precision, as in GNU Radio: the number of taps can turn on the last bit.
    let edge = match fractional_bw as f32 {
        ..=0.0 => 0.4,
        edge @ ..0.5 => edge,
        _ => {
            return Err(Error::Invalid(format!(
                "fractional_bw is {fractional_bw}. Use a value below 0.5, or 0 for the usual 0.4."
            )));
        }
    };
    let lower = (up as f32 / down as f32).min(1.0);
    let width = lower * (0.5 - edge);
    let (rate, cutoff) = (up as f64, lower * 0.5 - width / 2.0);
    firdes::low_pass(rate, rate, cutoff.into(), width.into(), Window::Kaiser(7.0))
        .ok()
        .filter(|taps| taps.len() <= MAX_TAPS)
        .map(|taps| (up, down, taps))
        .ok_or_else(|| {
            Error::Invalid(format!(
                "resampling by {up}/{down} with fractional_bw {edge} needs more than {MAX_TAPS} \
                 taps. Use a simpler ratio or a lower fractional_bw, or resample in stages."
            ))
        })
}

fn check_ratio((interpolation, decimation): (usize, usize)) -> Result<()> {
    if !(1..=MAX_TAPS).contains(&interpolation) {
        return Err(Error::Invalid(format!(
            "interpolation is {interpolation}. Use a value from 1 to {MAX_TAPS}."
        )));
    }
    Ok(check_decimation(decimation)?)
}

impl<T: Tap> Resampler<T> {
    fn rational<S: Sample>(
        name: &'static str,
        ratio: (usize, usize),
        taps: &[T],
        fractional_bw: f64,
    ) -> Result<Handle<Self>> {
        if !taps.is_empty() {
            return Self::make::<S>(name, ratio, taps, Start::Filled);
        }
        let (up, down, taps) =
            resampler_design(ratio.0, ratio.1, fractional_bw).map_err(Error::of(name))?;
        let taps: Vec<T> = taps.into_iter().map(T::from).collect();
        Self::make::<S>(name, (up, down), &taps, Start::Filled)
    }

    fn make<S: Sample>(
        name: &'static str,
        ratio: (usize, usize),
        taps: &[T],
        start: Start,
    ) -> Result<Handle<Self>> {
        check_ratio(ratio).map_err(Error::of(name))?;
        let signature = Signature::new::<S, S>(name);
        let mut block = Self {
            signature,
            ratio,
            taps: Vec::new(),
            start,
            polyphase: Polyphase::new(ratio, signature.width()),
        };
        block.set_taps(taps)?;
        Ok(Handle::new(block))
    }

    /// Switches taps between two outputs, keeping the history. No output is lost or repeated.
    pub fn set_taps(&mut self, taps: &[T]) -> Result<()> {
        check_taps(taps).map_err(Error::of(self.signature.name))?;
        self.taps = taps.to_vec();
        self.taps
            .resize(taps.len().next_multiple_of(self.ratio.0), T::from(0.0));
        self.polyphase.set_taps(&self.taps);
        Ok(())
    }

    /// The taps, with zeros at the end to make a multiple of the interpolation.
    pub fn taps(&self) -> &[T] {
        &self.taps
    }

    /// The interpolation in use.
    pub fn interpolation(&self) -> usize {
        self.ratio.0
    }

    /// The decimation in use.
    pub fn decimation(&self) -> usize {
        self.ratio.1
    }
}

impl<T: Tap> Block for Resampler<T> {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.polyphase.reset(match self.start {
            Start::Zeros => 0,
            Start::Filled => self.taps.len() - self.ratio.0,
        });
        Ok(())
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some(Tag::rescale(offset, self.ratio.0, self.ratio.1))
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        let (consumed, produced) = self.polyphase.run(input.slice(), output.slice());
        input.consume::<f32>(consumed);
        output.produce::<f32>(produced);
        Ok(Status::done_if(
            input.is_spent() && self.polyphase.owed() == 0,
        ))
    }
}
