//! The FM receivers, as rows of DSP blocks. They join their neighbours' program.

use super::{Options, fir_filter_fff_dsp, fm_deemph_dsp, quadrature_demod_cf_dsp};
use crate::analog::{AudioFilter, Deviation, Fm, FmPlan};
use crate::series::Series;
use crate::{AnyHandle, Error, Handle, Result};

/// [`wfm_rcv`](crate::analog::wfm_rcv) in the firmware.
pub fn wfm_rcv_dsp(
    quad_rate: f64,
    audio_decimation: usize,
    options: impl Into<Options>,
) -> Result<Handle<Fm>> {
    let plan = FmPlan::wide("wfm_rcv_dsp", quad_rate, audio_decimation)?;
    offload(&plan, options.into())
}

/// [`nbfm_rx`](crate::analog::nbfm_rx) in the firmware.
pub fn nbfm_rx_dsp(
    audio_rate: usize,
    quad_rate: usize,
    tau: f64,
    max_dev: f64,
    options: impl Into<Options>,
) -> Result<Handle<Fm>> {
    let plan = FmPlan::narrow("nbfm_rx_dsp", audio_rate, quad_rate, tau, max_dev)?;
    offload(&plan, options.into())
}

/// [`fm_demod_cf`](crate::analog::fm_demod_cf) in the firmware.
pub fn fm_demod_cf_dsp(
    audio: AudioFilter,
    deviation: f64,
    gain: f64,
    tau: f64,
    options: impl Into<Options>,
) -> Result<Handle<Fm>> {
    let plan = FmPlan::general("fm_demod_cf_dsp", audio, deviation, gain, tau)?;
    offload(&plan, options.into())
}

fn offload(plan: &FmPlan, options: Options) -> Result<Handle<Fm>> {
    let (name, gain) = (plan.signature.name, plan.gain());
    let filter = fir_filter_fff_dsp(plan.decimation, &plan.taps, options.clone());
    let mut offloaded = plan.audio(filter, |rate, tau| {
        fm_deemph_dsp(rate, tau, options.clone())
    })?;
    let make = move |max_dev| {
        quadrature_demod_cf_dsp(gain(max_dev)?, options.clone()).map_err(Error::of(name))
    };
    let demodulator = make(plan.max_dev)?;
    offloaded.insert(0, demodulator.clone());
    let set = Box::new(move |max_dev| {
        let like = make(max_dev)?.lock().member().clone();
        demodulator.lock().retune(&like)
    });
    let parts = offloaded.iter().map(AnyHandle::from).collect();
    Series::make(name, parts, Deviation { set, offloaded })
}
