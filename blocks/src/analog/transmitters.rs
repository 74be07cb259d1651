//! FM transmitters, as rows of simpler blocks.

use std::f64::consts::{PI, TAU};

use super::deemphasis::warped_corner;
use super::receivers::{Deviation, ratio};
use super::{Fm, frequency_modulator_fc};
use crate::filter::optfir::{self, Tolerance};
use crate::filter::{IirFilter, interp_fir_filter_fff};
use crate::math::signature::Signature;
use crate::series::Series;
use crate::{AnyHandle, Error, Handle, Result};

/// The inverse of [`fm_deemph`](super::fm_deemph), up to `fh` Hz, where the rise levels off.
/// Unless that lies between 0 and `fs`/2, it is 0.925·`fs`/2.
pub fn fm_preemph(fs: f64, tau: f64, fh: f64) -> Result<Handle<IirFilter>> {
    let signature = Signature::new::<f32, f32>("fm_preemph");
    let low = warped_corner(signature, fs, tau)?;
    let top = Some(signature.finite("fh", fh)? / fs).filter(|top| *top > 0.0 && *top < 0.5);
    let high = (PI * top.unwrap_or(0.4625)).tan();
    // The bilinear transform of (1 + s/low) / (1 + s/high).
    let gain = high / low / (1.0 + high);
    let forward = [gain * (low + 1.0), gain * (low - 1.0)];
    let back = [1.0, (high - 1.0) / (high + 1.0)];
    IirFilter::make(signature, &forward, &back, false)
}

/// Broadcast FM in mono, from audio of up to 16 kHz. `quad_rate` is a multiple of `audio_rate`,
/// and `tau` and `fh` are [`fm_preemph`]'s.
pub fn wfm_tx(
    audio_rate: usize,
    quad_rate: usize,
    tau: f64,
    max_dev: f64,
    fh: f64,
) -> Result<Handle<Fm>> {
    let rates = (audio_rate, quad_rate);
    transmitter("wfm_tx", rates, (16e3, 18e3), (tau, fh), max_dev)
}

/// As [`wfm_tx`], from audio of up to 4.5 kHz.
pub fn nbfm_tx(
    audio_rate: usize,
    quad_rate: usize,
    tau: f64,
    max_dev: f64,
    fh: f64,
) -> Result<Handle<Fm>> {
    let rates = (audio_rate, quad_rate);
    transmitter("nbfm_tx", rates, (4.5e3, 7e3), (tau, fh), max_dev)
}

fn transmitter(
    name: &'static str,
    (audio_rate, quad_rate): (usize, usize),
    (pass, stop): (f64, f64),
    (tau, fh): (f64, f64),
    max_dev: f64,
) -> Result<Handle<Fm>> {
    let signature = Signature::new::<f32, f32>(name);
    let (up, rate) = (ratio(signature, audio_rate, quad_rate)?, quad_rate as f64);
    let mut parts: Vec<AnyHandle> = Vec::new();
    if up > 1 {
        let taps = optfir::low_pass(up as f64, rate, pass, stop, Tolerance::new(0.1, 40.0));
        let filter = taps.and_then(|taps| interp_fir_filter_fff(up, &taps));
        parts.push((&filter.map_err(Error::of(name))?).into());
    }
    parts.push((&fm_preemph(rate, tau, fh).map_err(Error::of(name))?).into());
    let modulator = frequency_modulator_fc(0.0)?;
    parts.push((&modulator).into());
    let set = Box::new(move |max_dev| {
        let sensitivity = TAU * signature.finite("the deviation", max_dev)? / rate;
        modulator.lock().set_sensitivity(sensitivity)
    });
    set(max_dev)?;
    let offloaded = Vec::new();
    Series::make(name, parts, Deviation { set, offloaded })
}
