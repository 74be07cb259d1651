//! Convolutional codes of constraint length 7, under GNU Radio's names.
//!
//! ```
//! use sidecore_blocks::fec::{self, Mode};
//! use sidecore_blocks::runtime::process_all;
//!
//! let code = fec::cc_decoder_make(4, 7, 2, &[109, 79], 0, None, Mode::Truncated, false)?;
//! let decoder = fec::extended_decoder(&code, "11")?;
//! let soft = [0.9_f32, 1.1, -1.0, 0.8, 0.2, -1.2, -0.7, 1.0];
//! let (bits, _) = process_all::<f32, u8>(&(&decoder).into(), &soft, || false)?;
//! assert_eq!(bits, [1, 0, 1, 1]);
//! # Ok::<(), sidecore_blocks::Error>(())
//! ```

mod coder;
mod viterbi;

pub use sidecore_host::stages::fec::Mode;
use sidecore_host::stages::fec::{Arguments, Design};

use crate::math::signature::Signature;
use crate::{Error, Handle, Result};
pub use coder::Coder;
use coder::Work;

/// The pattern that sends every coded bit.
pub const UNPUNCTURED: &str = "11";

/// A checked code, for the blocks that encode.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CcEncoder(pub(crate) Arguments);

/// A checked code, for the blocks that decode.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CcDecoder(pub(crate) Arguments);

/// Describes an encoder. `k` is 7, and `polys` has `rate` polynomials, from two to four.
///
/// Bit 0 of a polynomial taps the newest bit, and a negative one inverts its output. `padded` adds
/// zeros that fill up the last byte of a terminated frame's coded tail.
pub fn cc_encoder_make(
    frame_size: usize,
    k: usize,
    rate: usize,
    polys: &[i32],
    start_state: usize,
    mode: Mode,
    padded: bool,
) -> Result<CcEncoder> {
    let arguments = Arguments {
        frame_size,
        k,
        rate,
        polys: polys.into(),
        start_state,
        end_state: None,
        mode,
        padded,
    };
    design("cc_encoder", &arguments, UNPUNCTURED).map(|_| CcEncoder(arguments))
}

/// Describes a decoder, with the arguments of [`cc_encoder_make`].
///
/// With no `end_state`, a terminated frame ends in `start_state`, and a truncated one in any.
#[allow(clippy::too_many_arguments)]
pub fn cc_decoder_make(
    frame_size: usize,
    k: usize,
    rate: usize,
    polys: &[i32],
    start_state: usize,
    end_state: Option<usize>,
    mode: Mode,
    padded: bool,
) -> Result<CcDecoder> {
    let arguments = Arguments {
        frame_size,
        k,
        rate,
        polys: polys.into(),
        start_state,
        end_state,
        mode,
        padded,
    };
    design("cc_decoder", &arguments, UNPUNCTURED).map(|_| CcDecoder(arguments))
}

/// The design, or an error that names `block`.
pub(crate) fn design(block: &str, arguments: &Arguments, puncpat: &str) -> Result<Design> {
    arguments.design(puncpat).map_err(Error::of(block))
}

/// The bits that a frame carries, and the coded bits that they become before puncturing.
fn frame_sizes(arguments: &Arguments) -> (usize, u64) {
    let coded = |design: Design| design.encoded_length(arguments.frame_size as u64);
    let coded = arguments.design(UNPUNCTURED).map_or(0, coded);
    (arguments.frame_size, coded)
}

impl CcEncoder {
    /// The bits in a frame, and the coded bits that they become before puncturing.
    pub fn frame_sizes(&self) -> (usize, u64) {
        frame_sizes(&self.0)
    }
}

impl CcDecoder {
    /// The bits in a frame, and the coded bits that they come from once depunctured.
    pub fn frame_sizes(&self) -> (usize, u64) {
        frame_sizes(&self.0)
    }
}

/// Encodes bit 0 of each byte, and sends the coded bits for which `puncpat` has a `1`.
///
/// The pattern runs on from one frame into the next. A last partial frame is dropped.
pub fn extended_encoder(encoder: &CcEncoder, puncpat: &str) -> Result<Handle<Coder>> {
    let signature = Signature::new::<u8, u8>("extended_encoder");
    Coder::make(signature, &encoder.0, puncpat, Work::encoding)
}

/// As [`extended_encoder`], with no puncturing.
pub fn encoder(encoder: &CcEncoder) -> Result<Handle<Coder>> {
    let signature = Signature::new::<u8, u8>("encoder");
    Coder::make(signature, &encoder.0, UNPUNCTURED, Work::encoding)
}

/// Decodes floats, positive for a 1 and at any level, to a byte for each bit. It does not quantise.
///
/// `puncpat` is the encoder's. NaN counts as 0: nothing known. A last partial frame is dropped.
pub fn extended_decoder(decoder: &CcDecoder, puncpat: &str) -> Result<Handle<Coder>> {
    let signature = Signature::new::<f32, u8>("extended_decoder");
    Coder::make(signature, &decoder.0, puncpat, Work::decoding)
}

/// As [`extended_decoder`], with no puncturing, for bytes from 0 (a sure 0) to 255 (a sure 1).
pub fn decoder(decoder: &CcDecoder) -> Result<Handle<Coder>> {
    let signature = Signature::new::<u8, u8>("decoder");
    Coder::make(signature, &decoder.0, UNPUNCTURED, Work::decoding)
}
