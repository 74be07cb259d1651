//! The receiver's atoms, and the records that they emit.
//!
//! Atoms that are not said to have parameters have none.

use zerocopy::little_endian::{I32, U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// The watcher, whose events are short training fields.
pub const DETECT: &str = "wifi_detect";

/// The rule of the idle state. It returns choice 1 when it hears an 802.11b frame.
pub const LISTEN: &str = "wifi_listen";

/// Emits a [`Tag::Dsss`].
pub const NOTE_DSSS: &str = "wifi_note_dsss";

/// Finds a preamble's timing and offsets, emits a [`Detection`], and returns the samples up to the
/// end of training. Its parameter is a `u32`: how many samples early the transforms start.
pub const SYNCHRONISE: &str = "wifi_synchronise";

/// Takes out DC, level and carrier offset. Its parameters are a [`Derotate`].
pub const DEROTATE: &str = "wifi_derotate";

/// Estimates the channel from two spectra.
pub const TRAIN: &str = "wifi_train";

/// Divides a spectrum by the channel.
pub const EQUALISE: &str = "wifi_equalise";

/// Follows the pilots. Its parameter is a `u32`: 1 to hand on what it learns, 0 to only look ahead.
pub const TRACK: &str = "wifi_track";

/// Makes soft bits. Its parameter is a `u32`: the bits on a tone.
pub const DEMAP: &str = "wifi_demap";

/// The Viterbi decoder, for one field of a frame.
pub const DECODE: &str = "wifi_decode";

/// Reads SIGNAL, emits a [`Signal`], and returns the rate and the count of symbols.
pub const PARSE_SIGNAL: &str = "wifi_parse_signal";

/// Looks at the two symbols after SIGNAL and emits a [`Kind`]. It returns choice 0 and the count of
/// symbols for 802.11a, and else choice 1 and that of samples. Its parameter is as [`REPORT`]'s.
pub const CLASSIFY: &str = "wifi_classify";

/// Packs and descrambles bits.
pub const DESCRAMBLE: &str = "wifi_descramble";

/// Checks the FCS, and emits the bytes as [`Data`].
pub const CHECK_FCS: &str = "wifi_check_fcs";

/// Emits an [`End`]. It has no parameter, or a `u32`: the prefix's samples, if those are not 16.
pub const REPORT: &str = "wifi_report";

/// Runs one of [`SEARCHERS`] on the first of several antennas, whose samples come in turn. Its
/// parameters are a [`FirstAntenna`], and then that atom's own.
pub const FIRST_ANTENNA: &str = "wifi_first_antenna";

/// The atoms that [`FIRST_ANTENNA`] can run.
pub const SEARCHERS: [&str; 3] = [DETECT, LISTEN, SYNCHRONISE];

/// As [`DEROTATE`], in a machine that takes several antennas. A firing takes the same 64 samples
/// of each antenna that is used, one after another. Its parameters are a [`DerotateAntennas`].
pub const DEROTATE_ANTENNAS: &str = "wifi_derotate_antennas";

/// The most antennas.
pub const MAX_ANTENNAS: u32 = 8;

/// Takes 64 samples, and emits their mean power as a `real32`. It rounds down, and saturates.
pub const ENERGY: &str = "wifi_energy";

/// Takes a symbol's 48 points, and emits their rms distance from the nearest of the
/// constellation, whose rms is 4,096, as a `real32`. Its parameter is a `u32`: the bits on a tone.
pub const EVM: &str = "wifi_evm";

/// Takes the two long training spectra, and emits the channel in each of the 64 bins as `complex16`:
/// their mean over the known signs, over 16, and not smoothed. Bins without a tone are 0.
pub const ESTIMATE: &str = "wifi_estimate";

/// Takes one long training spectrum, and emits the channel at 64 delays. In an [`ESTIMATE`] from
/// that, bin 0 becomes its neighbours' mean and tone k is weighted by (1 − (k / 28)²)². The inverse
/// transform is divided by 32, and rotated so that its strongest delay comes first.
pub const IMPULSE: &str = "wifi_impulse";

/// The first parameters of [`FIRST_ANTENNA`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct FirstAntenna {
    /// From 1 to [`MAX_ANTENNAS`].
    pub antennas: u32,
    /// The atom's place in [`SEARCHERS`].
    pub atom: u32,
}

/// The parameters of [`DEROTATE_ANTENNAS`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct DerotateAntennas {
    /// In samples of one antenna.
    pub each: Derotate,
    /// Those of the machine: from 1 to [`MAX_ANTENNAS`].
    pub antennas: u32,
    /// How many of them it is given.
    pub used: u32,
}

/// The parameters of [`DEROTATE`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Derotate {
    /// Where its first 64 samples start, from the start of its state.
    pub first: i32,
    /// Samples from the start of one 64 to that of the next.
    pub stride: i32,
}

/// The first byte of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Tag {
    /// A [`Detection`] follows. A frame that had not reached its [`End`] was taken over.
    Detection = 1,
    /// A [`Signal`] follows.
    Signal = 2,
    /// A [`Kind`] follows, as one byte.
    Kind = 3,
    /// [`Data`] follows.
    Data = 4,
    /// An [`End`] follows.
    End = 5,
    /// An 802.11b frame was heard. Nothing follows.
    Dsss = 6,
}

impl Tag {
    /// The tag with this code.
    pub fn from_code(code: u8) -> Option<Self> {
        use Tag::*;
        let all = [Detection, Signal, Kind, Data, End, Dsss];
        all.into_iter().find(|tag| *tag as u8 == code)
    }

    /// The bytes of its records, with the tag.
    pub const fn size(self) -> usize {
        1 + match self {
            Self::Detection => size_of::<Detection>(),
            Self::Signal => size_of::<Signal>(),
            Self::Kind => 1,
            Self::Data => size_of::<Data>(),
            Self::End => size_of::<End>(),
            Self::Dsss => 0,
        }
    }
}

/// What came of a short training field.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, Unaligned)]
#[repr(C)]
pub struct Detection {
    /// 1 if a long training field followed.
    pub found: u8,
    /// 1 if one followed with I and Q swapped.
    pub mirrored: u8,
    /// The preamble's first sample, or 0 if that is before the stream.
    pub start: U64,
}

/// A SIGNAL field.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, Unaligned)]
#[repr(C)]
pub struct Signal {
    /// From 0 for 6 Mb/s to 7 for 54.
    pub rate: u8,
    /// Of the PSDU, or 0 if the field is not valid.
    pub length: U16,
}

/// What a frame whose SIGNAL says 6 Mb/s really is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    /// 802.11a.
    Legacy = 0,
    /// 802.11n.
    Ht = 1,
    /// 802.11ac.
    Vht = 2,
}

/// The next bytes of SERVICE, the PSDU and what follows that.
pub type Data = [u8; 96];

/// A frame's end.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, Unaligned)]
#[repr(C)]
pub struct End {
    /// 1 if the FCS is right.
    pub fcs_ok: u8,
    /// The carrier's offset, in 2^-32 of a turn per sample.
    pub carrier: I32,
    /// The mean power of the 52 tones.
    pub signal: U32,
    /// The noise's power in each of the 64 bins, in the same unit.
    pub noise: U32,
}
