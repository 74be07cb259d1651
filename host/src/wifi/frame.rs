//! What a receiver finds.

use sidecore_ipc::atoms::wifi::rx::End;
use sidecore_kernels::wifi::rx::TONES;
use sidecore_kernels::wifi::standard::SIZE;

use super::Rate;

/// A frame that was decoded to its end.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// Where its preamble starts, in samples at the channel's own rate.
    pub sample: u64,
    /// As its SIGNAL field says.
    pub rate: Rate,
    /// With the FCS.
    pub psdu: Vec<u8>,
    /// Whether the FCS is right.
    pub fcs_ok: bool,
    /// Signal power over the noise power in the whole channel.
    pub snr_db: f64,
    /// How far its carrier lies above the centre, in turns per sample.
    pub cfo: f64,
}

impl Frame {
    pub(super) fn new(sample: u64, rate: Rate, psdu: Vec<u8>, end: End) -> Self {
        let signal = f64::from(end.signal.get().max(1)) * TONES.len() as f64;
        let noise = f64::from(end.noise.get().max(1)) * SIZE as f64;
        Self {
            sample,
            rate,
            psdu,
            fcs_ok: end.fcs_ok == 1,
            snr_db: 10.0 * (signal / noise).log10(),
            cfo: f64::from(end.carrier.get()) / 2_f64.powi(32),
        }
    }
}

/// What became of everything that looked like a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Short training fields. The counts from `no_training` to `vht` add up to this.
    pub detections: u64,
    /// No long training field followed.
    pub no_training: u64,
    /// SIGNAL had a wrong parity, rate, length or reserved bit.
    pub bad_signal: u64,
    /// Another preamble began before the frame's end.
    pub taken_over: u64,
    /// The input ended first.
    pub cut_short: u64,
    /// Frames with a wrong FCS.
    pub bad_fcs: u64,
    /// Frames with a right one.
    pub good: u64,
    /// 802.11n frames, which were skipped.
    pub ht: u64,
    /// 802.11ac frames, which were skipped.
    pub vht: u64,
    /// 802.11b frames, which were skipped. They are not detections.
    pub dsss: u64,
    /// Those of `no_training` that would have had one with I and Q swapped.
    pub mirrored: u64,
    /// SIGNAL fields that were accepted.
    pub signals: u64,
    /// Those of `bad_fcs` that lay so far above the noise that it was not the cause.
    pub strong_bad_fcs: u64,
}
