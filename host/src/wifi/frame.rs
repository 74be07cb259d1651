//! What a receiver finds.

use std::sync::Arc;

use sidecore_ipc::atoms::wifi::rx::End;
use sidecore_kernels::wifi::rx::TONES;
use sidecore_kernels::wifi::standard::SIZE;

use super::{Air, Csi, Rate};

/// A frame that was decoded to its end, or one MPDU of an aggregate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// Where its preamble starts, in samples at the channel's own rate.
    pub sample: u64,
    /// As its signal fields say.
    pub rate: Rate,
    /// With the FCS.
    pub psdu: Vec<u8>,
    /// Whether the FCS is right.
    pub fcs_ok: bool,
    /// Signal power over the noise power in the whole channel, on one antenna.
    pub snr_db: f64,
    /// How far its carrier lies above the centre, in turns per sample.
    pub cfo: f64,
    /// Its place among those MPDUs of its aggregate that were found, from 0.
    pub ampdu_index: Option<usize>,
    /// The channel, if the receiver was asked for that.
    pub csi: Option<Arc<Csi>>,
}

impl Frame {
    pub(super) fn new(air: Air, sample: u64, rate: Rate, psdu: Vec<u8>, end: End) -> Self {
        // The receiver adds up its branches' signals.
        let signal = f64::from(end.signal.get().max(1)) * TONES.len() as f64;
        let noise = f64::from(end.noise.get().max(1)) * (SIZE * air.branches()) as f64;
        Self {
            sample,
            rate,
            psdu,
            fcs_ok: end.fcs_ok == 1,
            snr_db: 10.0 * (signal / noise).log10(),
            cfo: f64::from(end.carrier.get()) / 2_f64.powi(32) / air.subchannels() as f64,
            ampdu_index: None,
            csi: None,
        }
    }
}

/// What became of everything that looked like a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Short training fields. The counts from `no_training` to `vht` add up to this, once the `mpdus`
    /// are taken off and the `aggregates` added.
    pub detections: u64,
    /// No long training field followed.
    pub no_training: u64,
    /// SIGNAL had a wrong parity, rate, length or reserved bit, or a later signal field a wrong CRC.
    pub bad_signal: u64,
    /// Another preamble began before the frame's end.
    pub taken_over: u64,
    /// The input ended first.
    pub cut_short: u64,
    /// Frames with a wrong FCS.
    pub bad_fcs: u64,
    /// Frames with a right one.
    pub good: u64,
    /// 802.11n frames that were skipped. The counts from `ldpc` to `oversized` say why.
    pub ht: u64,
    /// The same of 802.11ac.
    pub vht: u64,
    /// 802.11b frames, which were skipped. They are not detections.
    pub dsss: u64,
    /// Those of `no_training` that would have had one with I and Q swapped.
    pub mirrored: u64,
    /// SIGNAL fields that were accepted.
    pub signals: u64,
    /// Those of `bad_fcs` that lay so far above the noise that it was not the cause.
    pub strong_bad_fcs: u64,
    /// Frames with LDPC coding.
    pub ldpc: u64,
    /// Frames with space-time block coding.
    pub stbc: u64,
    /// Frames with more streams than there are antennas.
    pub too_many_streams: u64,
    /// Frames that are wider than the channel.
    pub too_wide: u64,
    /// Frames for several users at once.
    pub multi_user: u64,
    /// Frames with no data, or an MCS that the receiver lacks.
    pub unsupported: u64,
    /// Frames whose length does not fit their time, and delimiters whose length does not fit their
    /// aggregate.
    pub false_length: u64,
    /// Aggregates that are longer than the receiver takes, and MPDUs that are longer than any may be.
    pub oversized: u64,
    /// A-MPDUs that were decoded to their end.
    pub aggregates: u64,
    /// Those of `good` and `bad_fcs` that were in an aggregate.
    pub mpdus: u64,
    /// Places in an aggregate where a delimiter was due, and damaged.
    pub bad_delimiters: u64,
}
