//! The FIR filters under GNU Radio's names. Their outputs are 32 bits wide.

use num_complex::{Complex32, Complex64};
use sidecore_host::Stage;
use sidecore_host::stages::resample::{Fir, Resampler, Translating};

use super::tempered::Tempered;
use super::{DspBlock, Options};
use crate::{Block, Error, Handle, Item, Result, Sample, filter};

/// [`filter::fir_filter_ccf`] in the firmware.
pub fn fir_filter_ccf_dsp(
    decimation: usize,
    taps: &[f32],
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("fir_filter_ccf_dsp", true);
    fir(
        kind,
        filter::fir_filter_ccf,
        (1, decimation),
        taps,
        options.into(),
    )
}

/// [`filter::fir_filter_fff`] in the firmware.
pub fn fir_filter_fff_dsp(
    decimation: usize,
    taps: &[f32],
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("fir_filter_fff_dsp", false);
    fir(
        kind,
        filter::fir_filter_fff,
        (1, decimation),
        taps,
        options.into(),
    )
}

/// [`filter::fir_filter_ccc`] in the firmware.
pub fn fir_filter_ccc_dsp(
    decimation: usize,
    taps: &[Complex32],
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("fir_filter_ccc_dsp", true);
    fir(
        kind,
        filter::fir_filter_ccc,
        (1, decimation),
        taps,
        options.into(),
    )
}

/// [`filter::fir_filter_fcc`] in the firmware.
pub fn fir_filter_fcc_dsp(
    decimation: usize,
    taps: &[Complex32],
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("fir_filter_fcc_dsp", false);
    fir(
        kind,
        filter::fir_filter_fcc,
        (1, decimation),
        taps,
        options.into(),
    )
}

/// [`filter::fft_filter_ccf`] in the firmware, in direct form.
pub fn fft_filter_ccf_dsp(
    decimation: usize,
    taps: &[f32],
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let (kind, twin) = (("fft_filter_ccf_dsp", true), filter::fft_filter_ccf);
    fir(kind, twin, (1, decimation), taps, options.into())
}

/// [`filter::fft_filter_fff`] in the firmware, in direct form.
pub fn fft_filter_fff_dsp(
    decimation: usize,
    taps: &[f32],
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let (kind, twin) = (("fft_filter_fff_dsp", false), filter::fft_filter_fff);
    fir(kind, twin, (1, decimation), taps, options.into())
}

/// [`filter::fft_filter_ccc`] in the firmware, in direct form.
pub fn fft_filter_ccc_dsp(
    decimation: usize,
    taps: &[Complex32],
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let (kind, twin) = (("fft_filter_ccc_dsp", true), filter::fft_filter_ccc);
    fir(kind, twin, (1, decimation), taps, options.into())
}

/// [`filter::interp_fir_filter_ccf`] in the firmware.
pub fn interp_fir_filter_ccf_dsp(
    interpolation: usize,
    taps: &[f32],
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("interp_fir_filter_ccf_dsp", true);
    fir(
        kind,
        filter::interp_fir_filter_ccf,
        (interpolation, 1),
        taps,
        options.into(),
    )
}

/// [`filter::interp_fir_filter_fff`] in the firmware.
pub fn interp_fir_filter_fff_dsp(
    interpolation: usize,
    taps: &[f32],
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("interp_fir_filter_fff_dsp", false);
    fir(
        kind,
        filter::interp_fir_filter_fff,
        (interpolation, 1),
        taps,
        options.into(),
    )
}

/// [`filter::interp_fir_filter_ccc`] in the firmware.
pub fn interp_fir_filter_ccc_dsp(
    interpolation: usize,
    taps: &[Complex32],
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("interp_fir_filter_ccc_dsp", true);
    fir(
        kind,
        filter::interp_fir_filter_ccc,
        (interpolation, 1),
        taps,
        options.into(),
    )
}

/// [`filter::freq_xlating_fir_filter_ccf`] in the firmware.
pub fn freq_xlating_fir_filter_ccf_dsp(
    decimation: usize,
    taps: &[f32],
    center_freq: f64,
    sampling_freq: f64,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("freq_xlating_fir_filter_ccf_dsp", true);
    translating(
        kind,
        filter::freq_xlating_fir_filter_ccf,
        decimation,
        taps,
        (center_freq, sampling_freq),
        options.into(),
    )
}

/// [`filter::freq_xlating_fir_filter_ccc`] in the firmware.
pub fn freq_xlating_fir_filter_ccc_dsp(
    decimation: usize,
    taps: &[Complex32],
    center_freq: f64,
    sampling_freq: f64,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("freq_xlating_fir_filter_ccc_dsp", true);
    translating(
        kind,
        filter::freq_xlating_fir_filter_ccc,
        decimation,
        taps,
        (center_freq, sampling_freq),
        options.into(),
    )
}

/// [`filter::freq_xlating_fir_filter_fcf`] in the firmware.
pub fn freq_xlating_fir_filter_fcf_dsp(
    decimation: usize,
    taps: &[f32],
    center_freq: f64,
    sampling_freq: f64,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("freq_xlating_fir_filter_fcf_dsp", false);
    translating(
        kind,
        filter::freq_xlating_fir_filter_fcf,
        decimation,
        taps,
        (center_freq, sampling_freq),
        options.into(),
    )
}

/// [`filter::freq_xlating_fir_filter_fcc`] in the firmware.
pub fn freq_xlating_fir_filter_fcc_dsp(
    decimation: usize,
    taps: &[Complex32],
    center_freq: f64,
    sampling_freq: f64,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("freq_xlating_fir_filter_fcc_dsp", false);
    translating(
        kind,
        filter::freq_xlating_fir_filter_fcc,
        decimation,
        taps,
        (center_freq, sampling_freq),
        options.into(),
    )
}

/// [`filter::rational_resampler_ccf`] in the firmware.
pub fn rational_resampler_ccf_dsp(
    interpolation: usize,
    decimation: usize,
    taps: &[f32],
    fractional_bw: f64,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("rational_resampler_ccf_dsp", true);
    resampler(
        kind,
        filter::rational_resampler_ccf,
        (interpolation, decimation),
        taps,
        fractional_bw,
        options.into(),
    )
}

/// [`filter::rational_resampler_fff`] in the firmware.
pub fn rational_resampler_fff_dsp(
    interpolation: usize,
    decimation: usize,
    taps: &[f32],
    fractional_bw: f64,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("rational_resampler_fff_dsp", false);
    resampler(
        kind,
        filter::rational_resampler_fff,
        (interpolation, decimation),
        taps,
        fractional_bw,
        options.into(),
    )
}

/// [`filter::rational_resampler_ccc`] in the firmware.
pub fn rational_resampler_ccc_dsp(
    interpolation: usize,
    decimation: usize,
    taps: &[Complex32],
    fractional_bw: f64,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let kind = ("rational_resampler_ccc_dsp", true);
    resampler(
        kind,
        filter::rational_resampler_ccc,
        (interpolation, decimation),
        taps,
        fractional_bw,
        options.into(),
    )
}

/// A block's name, and whether its input is complex.
type Kind = (&'static str, bool);

/// A real or a complex tap.
trait Tap: Sample + From<f32> + Into<Complex32> {
    const COMPLEX: bool = size_of::<Self>() == size_of::<Complex32>();
}

impl Tap for f32 {}
impl Tap for Complex32 {}

/// [`filter::resampler_from_zeros`] in the firmware.
pub(crate) fn resampler_from_zeros(
    (up, down): (usize, usize),
    taps: &[f32],
    options: Options,
) -> Result<Handle<DspBlock>> {
    let stage = |taps: &[Complex64]| Fir::new(true, taps, false, up, down);
    let twin = move |taps: &[f32]| filter::resampler_from_zeros((up, down), taps);
    make(("resampler", true), (taps, up), stage, twin, true, options)
}

fn widen<T: Tap>(taps: &[T]) -> Vec<Complex64> {
    let wide = |tap: Complex32| Complex64::new(tap.re.into(), tap.im.into());
    taps.iter().map(|tap| wide((*tap).into())).collect()
}

/// The block for `stage`, which filters with `taps` in `phases` branches.
fn make<T: Tap, S: Stage + 'static, B: Block>(
    (name, complex): Kind,
    (taps, phases): (&[T], usize),
    stage: impl FnOnce(&[Complex64]) -> Result<S, sidecore_host::Error>,
    twin: impl Fn(&[T]) -> Result<Handle<B>> + Send + 'static,
    emits_complex: bool,
    options: Options,
) -> Result<Handle<DspBlock>> {
    let (wide, taps) = (widen(taps), taps.to_vec());
    let stage = Tempered::new(stage(&wide).map_err(Error::of(name))?, &wide, phases);
    let ports = (
        Item::floats(complex),
        Item::floats(complex || emits_complex),
    );
    DspBlock::make(
        name,
        ports,
        stage,
        move || Ok((&twin(&taps)?).into()),
        options,
    )
}

/// One of `up` and `down` is 1, and `twin` takes the other.
fn fir<T: Tap, B: Block>(
    kind: Kind,
    twin: fn(usize, &[T]) -> Result<Handle<B>>,
    (up, down): (usize, usize),
    taps: &[T],
    options: Options,
) -> Result<Handle<DspBlock>> {
    let stage = |taps: &[Complex64]| Fir::new(kind.1, taps, T::COMPLEX, up, down);
    make(
        kind,
        (taps, up),
        stage,
        move |taps| twin(up * down, taps),
        T::COMPLEX,
        options,
    )
}

fn translating<T: Tap, B: Block>(
    kind: Kind,
    twin: impl Fn(usize, &[T], f64, f64) -> Result<Handle<B>> + Send + 'static,
    down: usize,
    taps: &[T],
    (centre, rate): (f64, f64),
    options: Options,
) -> Result<Handle<DspBlock>> {
    let stage = |taps: &[Complex64]| Translating::new(kind.1, taps, down, centre, rate);
    make(
        kind,
        (taps, 1),
        stage,
        move |taps| twin(down, taps, centre, rate),
        true,
        options,
    )
    .map(|block| block.taking(rate))
}

fn resampler<T: Tap, B: Block>(
    kind: Kind,
    twin: impl Fn(usize, usize, &[T], f64) -> Result<Handle<B>> + Send + 'static,
    (mut up, mut down): (usize, usize),
    taps: &[T],
    bandwidth: f64,
    options: Options,
) -> Result<Handle<DspBlock>> {
    let mut taps = taps.to_vec();
    if taps.is_empty() {
        let design;
        (up, down, design) =
            filter::resampler_design(up, down, bandwidth).map_err(Error::of(kind.0))?;
        taps.extend(design.into_iter().map(T::from));
    }
    let stage = |taps: &[Complex64]| Resampler::new(kind.1, taps, T::COMPLEX, up, down);
    make(
        kind,
        (&taps, up),
        stage,
        move |taps| twin(up, down, taps, bandwidth),
        T::COMPLEX,
        options,
    )
}
