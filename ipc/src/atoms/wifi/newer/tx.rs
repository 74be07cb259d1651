//! The transmitter's further atoms, and the requests that they take.
//!
//! Their parameters are an [`Air`](super::Air) unless something else is said. Where a number is
//! named, they are an [`AirAnd`](super::AirAnd) that. A *row* is one antenna's bins, tone 0 first.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// As [`wifi_tx_request`](crate::atoms::wifi::tx::REQUEST), with choice 2 for a [`Header`].
pub const REQUEST: &str = "wifi_tx_request_newer";

/// A rule that takes nothing. By its number it returns the count of the [`LONG`] training symbols,
/// that of [`SIGNAL_B`]'s, or for [`DATA`] the place of the request's mode among the transmitter's
/// shapes and the bytes of its body.
pub const NEXT: &str = "wifi_tx_next";

/// Emits the bits of HT-SIG or VHT-SIG-A if its number is [`SIGNAL_A`], and of VHT-SIG-B for
/// [`SIGNAL_B`].
pub const ANNOUNCE: &str = "wifi_tx_announce";

/// As [`wifi_tx_scramble`](crate::atoms::wifi::tx::SCRAMBLE), for a newer frame. Its parameter
/// is a `u32` too, and may be any count up to 4,096.
pub const SCRAMBLE: &str = "wifi_tx_scramble_newer";

/// Encodes at rate 1/2. Its parameters are two `u32`: the bits in a firing, and the 1 or 2 encoders
/// that take them in turn.
pub const ENCODE: &str = "wifi_tx_encode_newer";

/// Takes 64 bins, and emits rows that have them in each subchannel. If its number is [`SIGNAL_A`],
/// it turns the data tones onto Q where the request's format does. Otherwise that is [`LEGACY`].
pub const DUPLICATE: &str = "wifi_tx_duplicate";

/// Emits the rows of each long training symbol.
pub const TRAINING: &str = "wifi_tx_training_newer";

/// Takes each stream's data tones, and emits rows with the pilots. The number is that of the
/// streams, or 0 for VHT-SIG-B.
pub const PILOTS: &str = "wifi_tx_pilots_newer";

/// Gives rows their level, their rotation and their antenna's cyclic shift. The number is [`LEGACY`],
/// [`SHORT`] or [`DATA`].
pub const SHIFT: &str = "wifi_tx_shift";

/// As [`wifi_tx_prefix`](crate::atoms::wifi::tx::PREFIX), from a block for each antenna. The number is
/// the prefix's steps.
pub const PREFIX: &str = "wifi_tx_prefix_newer";

/// As [`wifi_tx_gap`](crate::atoms::wifi::tx::GAP), with its parameters, for two antennas.
pub const GAP: &str = "wifi_tx_gap_newer";

/// The fields that 802.11a has too.
pub const LEGACY: u32 = 0;
/// HT-SIG or VHT-SIG-A.
pub const SIGNAL_A: u32 = 1;
/// The second short training field.
pub const SHORT: u32 = 2;
/// The second long one.
pub const LONG: u32 = 3;
/// VHT-SIG-B.
pub const SIGNAL_B: u32 = 4;
/// DATA.
pub const DATA: u32 = 5;

/// What every [`Header`] starts with.
pub const MARK: [u8; 2] = *b"Wn";

/// Added to [`Header::length`] if the PSDU is an A-MPDU.
pub const AGGREGATE: u32 = 1 << 31;

/// The start of a request for a newer frame. Its mode's body follows: SERVICE, the PSDU and the
/// filling.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Header {
    /// [`MARK`].
    pub mark: [u8; 2],
    /// One of the channel's width, with no more streams than there are antennas.
    pub mode: u8,
    /// The scrambler's first state, from 1 to 127.
    pub seed: u8,
    /// Bytes in the PSDU: at least 1, and no more than the mode carries. With [`AGGREGATE`].
    pub length: u32,
    /// Samples of silence on each antenna after the frame.
    pub gap: u32,
}
