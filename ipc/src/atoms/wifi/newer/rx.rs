//! The receiver's further atoms, and the records that they emit.
//!
//! Their parameters are an [`Air`] unless something else is said. Where a number is named, they are
//! an [`AirAnd`](super::AirAnd) that.

use zerocopy::little_endian::{I16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::Air;
use crate::atoms::wifi::rx::{Derotate, End, Tag};

/// As [`wifi_detect`](crate::atoms::wifi::rx::DETECT), on all branches together. Its events have a
/// third bit, for a field that is whole.
pub const DETECT_BRANCHES: &str = "wifi_detect_branches";

/// As [`wifi_synchronise`](crate::atoms::wifi::rx::SYNCHRONISE), on all branches together. Its
/// record and its verdict count steps. The number is how many of those early the transforms start.
pub const SYNCHRONISE_BRANCHES: &str = "wifi_synchronise_branches";

/// Takes out DC, level and carrier offset. Its parameters are a [`DerotateBranches`].
pub const DEROTATE_BRANCHES: &str = "wifi_derotate_branches";

/// Estimates each branch's channel from two spectra of each, symbol after symbol.
pub const TRAIN_BRANCHES: &str = "wifi_train_branches";

/// As [`wifi_equalise`](crate::atoms::wifi::rx::EQUALISE), from a spectrum of each branch.
pub const COMBINE: &str = "wifi_combine";

/// A rule that takes nothing, and has [`COMBINE`] keep to a wide channel's strongest subchannel. It
/// returns the count of 802.11a's data symbols.
pub const NARROW: &str = "wifi_narrow";

/// Looks at the two symbols after SIGNAL. It returns choice 0 and the count of symbols for 802.11a,
/// 1 for n and 2 for ac. It has no parameters.
pub const SORT: &str = "wifi_sort";

/// Reads HT-SIG, and emits an [`Announcement`]. The number is the most bytes in a PSDU.
pub const PARSE_HT: &str = "wifi_parse_ht";

/// The same of VHT-SIG-A.
pub const PARSE_VHT: &str = "wifi_parse_vht";

/// Takes 256 samples of each branch, 64 at a time, from 240 steps before its state. It returns choice 0
/// and the steps up to long training, placed so that transforms avoid the echoes that the prefixes
/// show. For a frame that is not decoded it returns choice 1, and the steps up to its end.
pub const RETIME: &str = "wifi_retime";

/// Takes a step, and returns how many symbols lie between the short training field and DATA, with
/// choice 1 if DATA has the short guard interval.
pub const PASS: &str = "wifi_pass";

/// Takes each antenna's spectrum of one of those, lowest tone first, and estimates the channel.
/// It returns the place of the frame's mode among the receiver's shapes, and the count of symbols.
pub const TRAIN_STREAMS: &str = "wifi_train_streams";

/// Takes each antenna's spectrum, and emits each stream's bins of the frame's width, lowest tone
/// first. The number is a mode of that width and those streams.
pub const SEPARATE: &str = "wifi_separate";

/// Follows the pilots in those bins, and corrects all. Its parameter is a `u32`: such a mode.
pub const TRACK_STREAMS: &str = "wifi_track_streams";

/// Makes soft bits of each stream's data tones, in their reading order. Its parameter is a `u32`:
/// a mode with that width, those streams and that modulation.
pub const DEMAP_STREAMS: &str = "wifi_demap_streams";

/// The Viterbi decoders of DATA. Its parameters are a [`DecodeStreams`].
pub const DECODE_STREAMS: &str = "wifi_decode_streams";

/// Emits an [`End`] for a newer frame. It has no parameters.
pub const REPORT_STREAMS: &str = "wifi_report_streams";

/// Emits the frame's channel as [`Estimate`]s. The number is 1 for a newer frame, and else 0.
pub const REPORT_CHANNEL: &str = "wifi_report_channel";

/// A rule that takes nothing, and gives up. It has no parameters.
pub const GIVE_UP: &str = "wifi_give_up";

/// The parameters of [`DEROTATE_BRANCHES`]. A firing takes 64 steps, antenna after antenna.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct DerotateBranches {
    /// The stream's.
    pub air: Air,
    /// In steps.
    pub each: Derotate,
    /// 1 if an antenna's samples come branch after branch, and 0 if in their order.
    pub is_split: u32,
}

/// The parameters of [`DECODE_STREAMS`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct DecodeStreams {
    /// 1, or 2 whose pairs of soft bits come in turn.
    pub encoders: u32,
    /// The most hops of 768 bits that a vector's lane takes in a row: from 1 to 8. It changes no bit.
    pub run: u32,
}

/// The first byte of a record that an [`Announcement`] follows. It comes after SIGNAL's record.
pub const ANNOUNCEMENT: u8 = 7;

/// The first byte of a record that an [`Estimate`] follows. Those come before the [`End`].
pub const ESTIMATE: u8 = 8;

/// The bytes of any of the receiver's records that starts with `code`.
pub fn record_size(code: u8) -> Option<usize> {
    match code {
        ANNOUNCEMENT => Some(1 + size_of::<Announcement>()),
        ESTIMATE => Some(1 + size_of::<Estimate>()),
        _ => Tag::from_code(code).map(Tag::size),
    }
}

/// What HT-SIG or VHT-SIG-A says. Unless it has a flaw, data records and an [`End`] follow.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, Unaligned)]
#[repr(C)]
pub struct Announcement {
    /// 1 for 802.11ac.
    pub is_vht: u8,
    /// 0, or why it is not decoded: a `sidecore_kernels::wifi::newer::signal::Flaw`.
    pub flaw: u8,
    /// Its mode.
    pub mode: u8,
    /// 1 if the PSDU is an A-MPDU. Its [`End`] then says nothing of any FCS.
    pub is_aggregate: u8,
    /// Of the PSDU.
    pub length: U32,
    /// The frame's steps, from its first.
    pub steps: U32,
    /// What the preamble has shown, for MPDUs that are wanted before the frame's end.
    pub so_far: End,
}

/// 64 bins of a channel estimate.
///
/// An 802.11a frame has one for each branch, antenna after antenna, with tone 0 first. In a newer
/// one, each stream's way to each antenna takes one for each of the frame's subchannels, lowest tone
/// first, and those that are left over mean nothing.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, Unaligned)]
#[repr(C)]
pub struct Estimate {
    /// How many steps before the frame's own timing the transforms started.
    pub early: I16,
    /// The tone of the channel on which the frame is centred.
    pub centre: I16,
    /// I and Q.
    pub bins: [[I16; 2]; 64],
}
