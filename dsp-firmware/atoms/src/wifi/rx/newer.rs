//! The atoms that add 802.11n and ac, wide channels and a second antenna, and their values.

mod announce;
mod branches;
mod data;
mod decode;
mod narrow;
mod report;
mod search;
mod train;

use sidecore_engine::Value;
use sidecore_kernels::wifi::newer::Mode;
use sidecore_kernels::wifi::rx::{combine, streams};
use zerocopy::{FromBytes, Immutable, IntoBytes};

pub use announce::{PARSE_HT, PARSE_VHT, PASS, RETIME};
pub use branches::{COMBINE, DEROTATE_BRANCHES, TRAIN_BRANCHES};
pub use data::{DEMAP_STREAMS, SEPARATE, TRACK_STREAMS};
pub use decode::DECODE_STREAMS;
pub use narrow::NARROW;
pub use report::{GIVE_UP, REPORT_CHANNEL, REPORT_STREAMS};
pub use search::{DETECT_BRANCHES, SYNCHRONISE_BRANCHES};
pub use train::TRAIN_STREAMS;

/// A value that is just a kernel's `$inner`.
macro_rules! values {
    ($($(#[$doc:meta])* $name:ident($inner:ty) = $text:literal;)+) => {$(
        $(#[$doc])*
        #[derive(FromBytes, IntoBytes, Immutable)]
        #[repr(transparent)]
        struct $name($inner);

        impl Value for $name {
            const NAME: &str = $text;
        }
    )+};
}

values! {
    /// The second antenna's DC, as the preamble has the first's.
    SecondDc([i32; 2]) = "wifi_second_dc";
    /// Each branch's channel.
    Branches(combine::Branches) = "wifi_branches";
    /// A newer frame's.
    Estimates(streams::Estimates) = "wifi_estimates";
    Weights(streams::Weights) = "wifi_weights";
    Strengths(streams::Strengths) = "wifi_strengths";
}

/// What is known of a newer frame.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Frame {
    /// Of its PSDU.
    length: u32,
    /// The steps that L-SIG gives it after its own signal field.
    rest: u32,
    /// By how many steps its transforms start before its timing says.
    early: i16,
    /// No mode's, unless it is decoded.
    code: u8,
    soundings: u8,
}

impl Value for Frame {
    const NAME: &str = "wifi_newer_frame";
}

impl Frame {
    fn mode(&self) -> Option<Mode> {
        Mode::from_code(self.code)
    }

    fn length(&self) -> usize {
        self.length as usize % (1 << 20)
    }
}

/// Implements `state` and `restore`, for an atom whose `state` is a [`Large`](super::super::large::Large).
macro_rules! remembers_much {
    () => {
        fn state(&self) -> &[u8] {
            zerocopy::IntoBytes::as_bytes(&*self.state)
        }

        fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
            self.state.restore(state)
        }
    };
}
use remembers_much;
