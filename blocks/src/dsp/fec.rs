//! The convolutional encoder and the Viterbi decoder, in the firmware.

use sidecore_host::stages::fec::{Encode, Viterbi};

use super::{DspBlock, Options};
use crate::fec::{self, CcDecoder, CcEncoder};
use crate::{Handle, Result, Sample};

/// A scale for soft values of about ±1.0. It holds ±16, so that their noise does not clip.
pub const SOFT_SCALE: f64 = 2_048.0;

/// [`fec::extended_encoder`] in the firmware, with the same bits. The scale has no effect.
pub fn extended_encoder_dsp(
    encoder: &CcEncoder,
    puncpat: &str,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    const NAME: &str = "extended_encoder_dsp";
    let stage = Encode(fec::design(NAME, &encoder.0, puncpat)?);
    let (encoder, puncpat) = (encoder.clone(), puncpat.to_owned());
    let twin = move || Ok((&fec::extended_encoder(&encoder, &puncpat)?).into());
    DspBlock::make(NAME, (u8::ITEM, u8::ITEM), stage, twin, options.into())
}

/// [`fec::extended_decoder`] in the firmware, on overlapped windows of quantised values.
///
/// It follows the input's level, so the scale only has to fit that into 16 bits: see [`SOFT_SCALE`].
pub fn extended_decoder_dsp(
    decoder: &CcDecoder,
    puncpat: &str,
    options: impl Into<Options>,
) -> Result<Handle<DspBlock>> {
    const NAME: &str = "extended_decoder_dsp";
    let stage = Viterbi(fec::design(NAME, &decoder.0, puncpat)?);
    let (decoder, puncpat) = (decoder.clone(), puncpat.to_owned());
    let twin = move || Ok((&fec::extended_decoder(&decoder, &puncpat)?).into());
    DspBlock::make(NAME, (f32::ITEM, u8::ITEM), stage, twin, options.into())
}
