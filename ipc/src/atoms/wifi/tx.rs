//! The transmitter's atoms, and the requests that it takes. A bit is a byte that is 0 or 1.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// A rule that takes one byte, and gives up unless a valid [`Header`] starts there. Otherwise it
/// returns how much of the header is left, with choice 1 if a frame follows. It has no parameters.
pub const REQUEST: &str = "wifi_tx_request";

/// Emits the short training symbol's 64 bins, and then the long one's. It has no parameters.
pub const TRAINING: &str = "wifi_tx_training";

/// Emits the 24 bits of the request's SIGNAL field. It has no parameters.
pub const SIGNAL: &str = "wifi_tx_signal";

/// A rule that chooses the request's rate, and returns the bytes of its body. It has no parameters.
pub const RATE: &str = "wifi_tx_rate";

/// Turns a byte into bits, lowest first. It has no parameters.
pub const UNPACK: &str = "wifi_tx_unpack";

/// Pads a body to whole symbols, scrambles it and clears its tail bits. Its parameter is one
/// `u32`: the data bits in a symbol, a multiple of 4.
pub const SCRAMBLE: &str = "wifi_tx_scramble";

/// Encodes at rate 1/2. It has no parameters.
pub const ENCODE: &str = "wifi_tx_encode";

/// Maps bits to one tone. Its parameter is one `u32`: how many, which is 1, 2, 4 or 6.
pub const MAP: &str = "wifi_tx_map";

/// Spreads 48 tones over 64 bins, and adds the pilots. Its parameter is one `u32`: the place of its
/// state's first symbol in the frame, where SIGNAL is 0.
pub const PILOTS: &str = "wifi_tx_pilots";

/// Turns a transform's block into samples, with a cyclic prefix and the window. Its parameter is
/// one `u32`: the prefix's samples, from 1 to [`MAX_PREFIX`].
pub const PREFIX: &str = "wifi_tx_prefix";

/// The longest prefix.
pub const MAX_PREFIX: usize = 128;

/// Emits part of the request's gap, and is a rule. Its parameters are a [`Gap`].
pub const GAP: &str = "wifi_tx_gap";

/// The parameters of [`GAP`]. Both are from 1 to 1,024.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Gap {
    /// Samples in a firing.
    pub step: u32,
    /// It returns how many steps of this size fit in what is left of the gap.
    pub next: u32,
}

/// What every [`Header`] starts with.
pub const MARK: [u8; 4] = *b"WiTx";

/// The start of a request. The body follows: [`SERVICE_BYTES`] zeros, the PSDU, and
/// [`TAIL_BYTES`] zeros.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Header {
    /// [`MARK`].
    pub mark: [u8; 4],
    /// From 0 for the slowest to 7.
    pub rate: u8,
    /// The scrambler's first state, from 1 to 127. Bit 0 is the standard's x¹, and bit 6 its x⁷.
    pub seed: u8,
    /// Bytes in the PSDU, up to 4,095. With 0 there is no body and no frame, but only the gap.
    pub length: u16,
    /// Samples of silence after the frame.
    pub gap: u32,
}

/// The room for the SERVICE field.
pub const SERVICE_BYTES: usize = 2;

/// The room for the tail. Its two spare bits never need a symbol of their own, since a symbol
/// carries a multiple of four.
pub const TAIL_BYTES: usize = 1;
