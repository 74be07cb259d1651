//! The low MAC's atoms, and the records that it takes and emits. Times count the station's samples.
//!
//! With [`Newer`], a *sample* here is a step of 50 ns: one `complex16` for each branch of its air.

use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::newer::Air;

/// The hub of a station: see [`Stop`]. Its parameters are a [`Mac`], which a [`Newer`] may follow.
pub const MAC: &str = "wifi_mac";

/// The standard's access rule. It takes a [`Situation`] and emits a [`Permit`], both as bytes. Its
/// parameters are a [`Backoff`].
pub const BACKOFF: &str = "wifi_backoff";

/// Takes what a station's own signal has added out of what it hears. It takes each sample followed by
/// the one sent at that time. Its parameter is a `u32`: 1 for only the signal's own echo, or 3 or 5
/// for an amplifier's distortion up to that order too.
pub const CANCEL: &str = "wifi_cancel";

/// The most bytes in a frame that a station sends or accepts, with its FCS.
pub const MAX_FRAME: usize = 2_346;

/// The most samples in a tick.
pub const MAX_TICK: u32 = 1_024;

/// The most samples in a delay, a SIFS or a slot.
pub const MAX_WAIT: u32 = 1 << 18;

/// The most frames that wait to be sent.
pub const MAX_QUEUE: u32 = 64;

/// The most bytes in an aggregate that a station sends.
pub const MAX_AGGREGATE: usize = 65_535;

/// The most in one that it takes. VHT's padding adds up to a symbol.
pub const MAX_PADDED: usize = MAX_AGGREGATE + 390;

/// A frame waits this many samples for an earlier one, or [`PATIENT_SLOTS`] if those are longer.
pub const PATIENCE: u32 = 10_000_000;
/// See [`PATIENCE`].
pub const PATIENT_SLOTS: u32 = 1_024;

/// Where the [`MAC`] stands in its program, and what comes to it there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// [`Order`]s come. Samples go on, each followed in [`FULL_DUPLEX`] by the one sent at that time.
    Host,
    /// Cleaned samples come, and go on to the receiver.
    Samples,
    /// The receiver's records come. A [`Situation`] goes on in each tick.
    Records,
    /// A [`Permit`] comes. Requests go on to a transmitter that makes each preamble beforehand.
    Permits,
    /// The transmitter's samples come. [`Report`]s go on to the host.
    Bursts,
}

/// The parameters of [`MAC`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Mac {
    /// The station's own.
    pub address: [u8; 6],
    /// Any of [`ACKNOWLEDGES`], [`PROMISCUOUS`] and [`FULL_DUPLEX`].
    pub flags: u16,
    /// The samples between two of its decisions: a multiple of 16.
    pub tick: u32,
    /// The radio's delay: nothing is sent sooner than this after the last sample that has come.
    pub delay: u32,
    /// From a frame's end to its reply.
    pub sifs: u32,
    /// What a reply may be later than that.
    pub slot: u32,
    /// The samples in a microsecond: from 1 to 20.
    pub microsecond: u32,
    /// An RTS comes before a frame of more bytes than this.
    pub rts_threshold: u32,
    /// How often a frame is tried: from 1 to 255.
    pub attempts: u32,
    /// The frames that may wait.
    pub queue: u32,
}

/// The further parameters of a [`MAC`] whose receiver and transmitter have 802.11n and ac. It
/// cannot be in [`FULL_DUPLEX`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Newer {
    /// Theirs.
    pub air: Air,
    /// The most MPDUs that it sends in one frame: from 1 to [`MAX_QUEUE`].
    pub mpdus: u32,
    /// The most bytes in an aggregate of several: up to [`MAX_AGGREGATE`].
    pub bytes: u32,
}

/// Frames for one station are acknowledged, and tried again if they are not.
pub const ACKNOWLEDGES: u16 = 1;
/// The host gets other stations' frames too, and control frames.
pub const PROMISCUOUS: u16 = 2;
/// It listens while it sends, and sends while it receives.
pub const FULL_DUPLEX: u16 = 4;

/// The parameters of [`BACKOFF`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Backoff {
    /// As [`Mac::tick`].
    pub tick: u32,
    /// No shorter than a tick.
    pub slot: u32,
    /// The wait before the first slot.
    pub difs: u32,
    /// The same, after a frame that was not understood.
    pub eifs: u32,
    /// The most slots before a first attempt. Each failure doubles the number of choices.
    pub cw_min: u32,
    /// The most before any attempt: below 2^16.
    pub cw_max: u32,
    /// Of its random numbers.
    pub seed: u32,
}

/// What an access rule is told in each tick.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, Unaligned)]
#[repr(C)]
pub struct Situation {
    /// The first of the tick's worth of samples at which a frame could start.
    pub window: U64,
    /// When the medium was last busy, or will be: by its power, a frame's length or the NAV.
    pub idle_from: U64,
    /// The samples that the next frame or aggregate needs, with its RTS, CTS and ACK, or else 0.
    pub airtime: U32,
    /// 1 while the station is in an exchange of frames, and can start no other.
    pub is_engaged: u8,
    /// 1 if the last frame that it heard was not understood.
    pub after_error: u8,
    /// 1 in the first tick after one of its attempts has ended.
    pub has_ended: u8,
    /// The first waiting frame's attempts so far.
    pub failures: u8,
}

/// An access rule's answer: 0 to wait, or n to start at the nth sample of [`Situation::window`].
pub type Permit = U16;

/// The head of a record from the host.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, Unaligned)]
#[repr(C)]
pub struct Order {
    /// [`HEAR`] or [`SEND`].
    pub kind: u8,
    /// For [`SEND`]: from 0 for the slowest to 7, or the code of a newer mode.
    pub rate: u8,
    /// The bytes that follow.
    pub length: U16,
}

/// A tick's worth of `complex16` samples follows.
pub const HEAR: u8 = 1;
/// A data or management frame follows, without its FCS. The MAC fills in its duration, its
/// transmitter's address and its sequence number.
pub const SEND: u8 = 2;

/// The head of a record for the host.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, Unaligned)]
#[repr(C)]
pub struct Report {
    /// [`BURST`], [`RECEIVED`], [`DONE`], [`NOTE`], [`MPDU`] or [`AGGREGATE`].
    pub kind: u8,
    /// As each kind says.
    pub detail: u8,
    /// The bytes that follow.
    pub length: U16,
    /// When.
    pub time: U64,
}

/// `complex16` samples follow, to be sent from `time` on. The detail is a [`Purpose`], with
/// [`FIRST`] and [`LAST`].
pub const BURST: u8 = 1;
/// The receiver's [`End`](super::rx::End) follows, and then a frame that began at `time`, with its
/// FCS. The detail is its rate.
pub const RECEIVED: u8 = 2;
/// The oldest waiting frame has left the queue. The detail is an [`Outcome`], and one byte follows:
/// its attempts.
pub const DONE: u8 = 3;
/// The detail is a [`Note`].
pub const NOTE: u8 = 4;
/// As [`RECEIVED`], after a `u16`: the frame's place among those that were found in its aggregate.
pub const MPDU: u8 = 5;
/// The next burst carries several MPDUs. The detail is its rate, and a `u16` follows for each: its
/// length.
pub const AGGREGATE: u8 = 6;

/// These samples start a burst.
pub const FIRST: u8 = 0x40;
/// These samples end one.
pub const LAST: u8 = 0x80;

/// An enum whose codes count from 0, with the list of its variants and their names.
macro_rules! codes {
    ($(#[$doc:meta])* $name:ident { $($(#[$each:meta])* $variant:ident = $text:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        #[non_exhaustive]
        pub enum $name { $($(#[$each])* $variant,)+ }

        impl $name {
            /// In the order of their codes.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The one with this code.
            pub fn from_code(code: u8) -> Option<Self> {
                Self::ALL.get(usize::from(code)).copied()
            }

            /// What Python and JSON call it.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)+ }
            }
        }
    };
}

codes! {
    /// What a burst is.
    Purpose {
        /// One of the host's frames, or an aggregate of them.
        Data = "data",
        /// An acknowledgement.
        Ack = "ack",
        /// A request to send.
        Rts = "rts",
        /// The answer to one.
        Cts = "cts",
        /// Says which frames of an aggregate have come.
        BlockAck = "block_ack",
        /// Tells a receiver to wait no longer for frames that were given up.
        BlockAckRequest = "block_ack_request",
    }
}

codes! {
    /// What became of a frame that was to be sent.
    Outcome {
        /// Its ACK came, or a Block Ack that had it.
        Acknowledged = "acknowledged",
        /// It went out, and needed no ACK.
        Sent = "sent",
        /// Every attempt failed.
        GivenUp = "given_up",
    }
}

codes! {
    /// What went wrong, or why a frame was dropped.
    Note {
        /// A preamble was not followed by a valid SIGNAL field.
        BadSignal = "bad_signal",
        /// A frame had a wrong FCS.
        BadFcs = "bad_fcs",
        /// Another preamble began before a frame's end.
        TakenOver = "taken_over",
        /// A frame was of 802.11n or ac. With [`Newer`]: it had no data, or an unknown MCS.
        Unsupported = "unsupported",
        /// A frame had an unknown version or type, or a group as its transmitter.
        Malformed = "malformed",
        /// A frame had more than [`MAX_FRAME`] bytes, or an aggregate more than [`MAX_PADDED`].
        Oversized = "oversized",
        /// A frame was shorter than its header.
        Truncated = "truncated",
        /// A frame had been received before.
        Duplicate = "duplicate",
        /// A frame was for another station.
        Elsewhere = "elsewhere",
        /// A reply could not be on the air a SIFS after its frame, and was not sent.
        LateReply = "late_reply",
        /// An RTS got no CTS.
        NoCts = "no_cts",
        /// A frame got no ACK, or an aggregate or a BlockAckReq no Block Ack.
        NoAck = "no_ack",
        /// An order made no sense, or found the queue full.
        Refused = "refused",
        /// A frame had LDPC coding.
        Ldpc = "ldpc",
        /// A frame had space-time block coding.
        Stbc = "stbc",
        /// A frame had more streams than there are antennas.
        TooManyStreams = "too_many_streams",
        /// A frame was wider than the channel.
        TooWide = "too_wide",
        /// A frame was for several users at once.
        MultiUser = "multi_user",
        /// A frame's length did not fit its time, or a delimiter's its aggregate.
        FalseLength = "false_length",
        /// A delimiter was due, and damaged.
        BadDelimiter = "bad_delimiters",
        /// A frame came before its turn and found no room to wait. It was not acknowledged.
        NoRoom = "no_room",
        /// A frame came after later ones had been delivered. It was not acknowledged.
        TooLate = "too_late",
        /// A frame waited in vain for an earlier one.
        ReorderTimeout = "reorder_timeout",
    }
}
