//! The DSP blocks that are not FIR filters or codes, under GNU Radio's names.

use sidecore_host::Stage;
use sidecore_host::stages::agc::Agc;
use sidecore_host::stages::dc::DcBlocker;
use sidecore_host::stages::demod::Demodulator;
use sidecore_host::stages::fft::Fft;
use sidecore_host::stages::iir::FirstOrder;
use sidecore_host::stages::power::Power;
use sidecore_host::stages::rotate::Rotator;

use super::{DspBlock, Options};
use crate::{Block, Error, Handle, Item, Result, analog, fft, filter, math};

/// Whether a block takes complex samples, and whether it emits them.
type Types = (bool, bool);

const CC: Types = (true, true);
const CF: Types = (true, false);
const FF: Types = (false, false);

fn make<B: Block>(
    name: &'static str,
    ((takes, emits), vlen): (Types, usize),
    stage: Result<impl Stage + 'static, sidecore_host::Error>,
    twin: impl Fn() -> Result<Handle<B>> + Send + 'static,
    options: Options,
) -> Result<Handle<DspBlock>> {
    let stage = stage.map_err(Error::of(name))?;
    let port = |complex| Item::floats(complex).vector(vlen).map_err(Error::of(name));
    let ports = (port(takes)?, port(emits)?);
    DspBlock::make(name, ports, stage, move || Ok((&twin()?).into()), options)
}

/// [`fft::fft_vcc`] in the firmware, for powers of two from 16 to 8,192, in block floating point.
pub fn fft_vcc_dsp(
    fft_size: usize,
    forward: bool,
    window: &[f32],
    shift: bool,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let (wide, window): (Vec<f64>, _) = (
        window.iter().copied().map(f64::from).collect(),
        window.to_vec(),
    );
    let stage = Fft::new(fft_size, forward, &wide, shift);
    let twin = move || fft::fft_vcc(fft_size, forward, &window, shift);
    make("fft_vcc_dsp", (CC, fft_size), stage, twin, options.into())
}

/// [`math::complex_to_mag_squared`] in the firmware.
pub fn complex_to_mag_squared_dsp(
    vlen: usize,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let stage = Power::new(vlen);
    make(
        "complex_to_mag_squared_dsp",
        (CF, vlen),
        stage,
        move || math::complex_to_mag_squared(vlen),
        options.into(),
    )
}

/// [`math::rotator_cc`] in the firmware.
pub fn rotator_cc_dsp(phase_inc: f64, options: impl Into<Options>) -> Result<Handle<DspBlock>> {
    let stage = Rotator::new(phase_inc);
    make(
        "rotator_cc_dsp",
        (CC, 1),
        stage,
        move || math::rotator_cc(phase_inc),
        options.into(),
    )
}

/// [`analog::quadrature_demod_cf`] in the firmware.
pub fn quadrature_demod_cf_dsp(gain: f64, options: impl Into<Options>) -> Result<Handle<DspBlock>> {
    let stage = Demodulator::new(gain);
    make(
        "quadrature_demod_cf_dsp",
        (CF, 1),
        stage,
        move || analog::quadrature_demod_cf(gain),
        options.into(),
    )
}

/// [`analog::fm_deemph`] in the firmware.
pub fn fm_deemph_dsp(fs: f64, tau: f64, options: impl Into<Options>) -> Result<Handle<DspBlock>> {
    let stage = FirstOrder::deemphasis(fs, tau);
    make(
        "fm_deemph_dsp",
        (FF, 1),
        stage,
        move || analog::fm_deemph(fs, tau),
        options.into(),
    )
    .map(|block| block.taking(fs))
}

/// [`filter::single_pole_iir_filter_ff`] in the firmware.
pub fn single_pole_iir_filter_ff_dsp(
    alpha: f64,
    vlen: usize,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let stage = FirstOrder::single_pole(false, alpha, vlen);
    make(
        "single_pole_iir_filter_ff_dsp",
        (FF, vlen),
        stage,
        move || filter::single_pole_iir_filter_ff(alpha, vlen),
        options.into(),
    )
}

/// [`filter::single_pole_iir_filter_cc`] in the firmware.
pub fn single_pole_iir_filter_cc_dsp(
    alpha: f64,
    vlen: usize,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let stage = FirstOrder::single_pole(true, alpha, vlen);
    make(
        "single_pole_iir_filter_cc_dsp",
        (CC, vlen),
        stage,
        move || filter::single_pole_iir_filter_cc(alpha, vlen),
        options.into(),
    )
}

/// [`filter::dc_blocker_cc`] in the firmware.
pub fn dc_blocker_cc_dsp(
    length: usize,
    long_form: bool,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let stage = DcBlocker::new(true, length, long_form);
    make(
        "dc_blocker_cc_dsp",
        (CC, 1),
        stage,
        move || filter::dc_blocker_cc(length, long_form),
        options.into(),
    )
}

/// [`filter::dc_blocker_ff`] in the firmware.
pub fn dc_blocker_ff_dsp(
    length: usize,
    long_form: bool,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let stage = DcBlocker::new(false, length, long_form);
    make(
        "dc_blocker_ff_dsp",
        (FF, 1),
        stage,
        move || filter::dc_blocker_ff(length, long_form),
        options.into(),
    )
}

/// [`analog::agc_cc`] in the firmware.
pub fn agc_cc_dsp(
    rate: f64,
    reference: f64,
    gain: f64,
    max_gain: f64,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    agc_in_epoch(true, [rate, reference, gain, max_gain], 0, options)
}

/// [`analog::agc_ff`] in the firmware.
pub fn agc_ff_dsp(
    rate: f64,
    reference: f64,
    gain: f64,
    max_gain: f64,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    agc_in_epoch(false, [rate, reference, gain, max_gain], 0, options)
}

/// Either AGC, for [`DspBlock::retune`]. A running one keeps the gain that it has reached unless
/// the epoch changes, and those two begin in epoch 0.
pub fn agc_in_epoch(
    complex: bool,
    [rate, reference, gain, max_gain]: [f64; 4],
    epoch: u32,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    let stage = Agc::new(complex, rate, reference, gain, max_gain).map(|agc| agc.in_epoch(epoch));
    let name = if complex { "agc_cc_dsp" } else { "agc_ff_dsp" };
    let twin = if complex {
        analog::agc_cc
    } else {
        analog::agc_ff
    };
    let twin = move || twin(rate, reference, gain, max_gain);
    make(name, ((complex, complex), 1), stage, twin, options.into())
}
