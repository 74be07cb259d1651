//! An image with only what `sidecore wifi rx` needs, at any sample rate and offset.

#![cfg_attr(target_os = "none", no_std, no_main)]

use sidecore_atoms::wifi::rx::*;
use sidecore_atoms::{CENTRE, CONVERT, DISCARD, FFT, LOOK, PERMUTE, RESAMPLE, ROTATE, SWAP_IQ};

sidecore_firmware::image!(&[
    CONVERT,
    SWAP_IQ,
    CENTRE,
    ROTATE,
    RESAMPLE,
    DISCARD,
    LOOK,
    PERMUTE,
    FFT,
    DETECT,
    LISTEN,
    NOTE_DSSS,
    SYNCHRONISE,
    DEROTATE,
    TRAIN,
    EQUALISE,
    TRACK,
    DEMAP,
    DECODE,
    PARSE_SIGNAL,
    CLASSIFY,
    DESCRAMBLE,
    CHECK_FCS,
    REPORT,
]);
