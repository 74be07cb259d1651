//! Reading SIGNAL.

use crate::wifi::standard::MODES;

/// SIGNAL's bits, with its tail.
pub const SIGNAL_BITS: usize = 24;

/// The place in [`MODES`] and the PSDU's length, if `bits` are a valid SIGNAL field.
pub fn parse_signal(bits: &[u8; SIGNAL_BITS]) -> Option<(usize, usize)> {
    let field = (bits[..18].iter()).rfold(0_u32, |field, bit| field << 1 | u32::from(bit & 1));
    // With the reserved bit, which is 0.
    let mode = (MODES.iter()).position(|mode| u32::from(mode.field) == field & 0x1f)?;
    let length = (field >> 5 & 0xfff) as usize;
    (field.count_ones() % 2 == 0 && length > 0).then_some((mode, length))
}
