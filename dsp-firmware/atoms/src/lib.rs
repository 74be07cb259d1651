//! The stock atoms. A new one is one file here and one line of [`CATALOGUE`].

#![no_std]

extern crate alloc;

mod agc;
mod centre;
mod convert;
mod dc;
mod demod;
mod fec;
mod fft;
mod fir;
mod generic;
mod iir;
mod lanes;
mod loopback;
mod power;
mod resample;
mod rotate;
mod rule;
mod stop;
mod swap;
pub mod wifi;

use sidecore_engine::Catalogue;
use sidecore_ipc::program::Refusal;

pub use agc::AGC;
pub use centre::CENTRE;
pub use convert::CONVERT;
pub use dc::DC_BLOCKER;
pub use demod::DEMODULATE;
pub use fec::{ENCODE, VITERBI};
pub use fft::FFT;
pub use fir::FIR;
pub use generic::{DISCARD, LOOK, LOOKUP, PERMUTE};
pub use iir::IIR;
pub use lanes::LANES;
pub use loopback::LOOPBACK;
pub use power::POWER;
pub use resample::RESAMPLE;
pub use rotate::ROTATE;
pub use rule::RULE;
pub use stop::STOP;
pub use swap::SWAP_IQ;

/// Every stock atom.
pub const CATALOGUE: Catalogue = &[
    LOOPBACK,
    FIR,
    CONVERT,
    RESAMPLE,
    ROTATE,
    DEMODULATE,
    IIR,
    DC_BLOCKER,
    AGC,
    FFT,
    POWER,
    ENCODE,
    VITERBI,
    SWAP_IQ,
    CENTRE,
    DISCARD,
    LOOK,
    PERMUTE,
    LOOKUP,
    RULE,
    wifi::tx::REQUEST,
    wifi::tx::TRAINING,
    wifi::tx::SIGNAL,
    wifi::tx::RATE,
    wifi::tx::UNPACK,
    wifi::tx::SCRAMBLE,
    wifi::tx::ENCODE,
    wifi::tx::MAP,
    wifi::tx::PILOTS,
    wifi::tx::PREFIX,
    wifi::tx::GAP,
    wifi::rx::DETECT,
    wifi::rx::LISTEN,
    wifi::rx::NOTE_DSSS,
    wifi::rx::SYNCHRONISE,
    wifi::rx::DEROTATE,
    wifi::rx::TRAIN,
    wifi::rx::EQUALISE,
    wifi::rx::TRACK,
    wifi::rx::DEMAP,
    wifi::rx::DECODE,
    wifi::rx::PARSE_SIGNAL,
    wifi::rx::CLASSIFY,
    wifi::rx::DESCRAMBLE,
    wifi::rx::CHECK_FCS,
    wifi::rx::REPORT,
    wifi::rx::FIRST_ANTENNA,
    wifi::rx::DEROTATE_ANTENNAS,
    wifi::rx::ENERGY,
    wifi::rx::EVM,
    wifi::rx::ESTIMATE,
    wifi::rx::IMPULSE,
    LANES,
    STOP,
    wifi::mac::MAC,
    wifi::mac::BACKOFF,
    wifi::CANCEL,
    wifi::rx::DETECT_BRANCHES,
    wifi::rx::SYNCHRONISE_BRANCHES,
    wifi::rx::DEROTATE_BRANCHES,
    wifi::rx::TRAIN_BRANCHES,
    wifi::rx::COMBINE,
    wifi::rx::NARROW,
    wifi::rx::SORT,
    wifi::rx::PARSE_HT,
    wifi::rx::PARSE_VHT,
    wifi::rx::RETIME,
    wifi::rx::PASS,
    wifi::rx::TRAIN_STREAMS,
    wifi::rx::SEPARATE,
    wifi::rx::TRACK_STREAMS,
    wifi::rx::DEMAP_STREAMS,
    wifi::rx::DECODE_STREAMS,
    wifi::rx::REPORT_STREAMS,
    wifi::rx::REPORT_CHANNEL,
    wifi::rx::GIVE_UP,
    wifi::tx::REQUEST_NEWER,
    wifi::tx::NEXT,
    wifi::tx::ANNOUNCE,
    wifi::tx::SCRAMBLE_NEWER,
    wifi::tx::ENCODE_NEWER,
    wifi::tx::DUPLICATE,
    wifi::tx::TRAINING_NEWER,
    wifi::tx::PILOTS_NEWER,
    wifi::tx::SHIFT,
    wifi::tx::PREFIX_NEWER,
    wifi::tx::GAP_NEWER,
];

/// What the host is told of a kernel that could not be made.
fn refusal(error: impl Into<sidecore_kernels::Error>) -> Refusal {
    match error.into() {
        sidecore_kernels::Error::OutOfRange => Refusal::Parameters,
        sidecore_kernels::Error::OutOfMemory => Refusal::Memory,
    }
}
