//! The receiver's atoms, and the values that its states hand on.

mod antennas;
mod bits;
mod decode;
mod newer;
mod probes;
mod search;
mod symbols;

use sidecore_engine::{Ports, Scope, Value};
use sidecore_ipc::atoms::wifi::rx::Tag;
use sidecore_kernels::wifi::rx::derotate::Offsets;
use sidecore_kernels::wifi::rx::fields::SIGNAL_BITS;
use sidecore_kernels::wifi::rx::{equalise, track};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{parse, remembers_state};
pub use antennas::{DEROTATE_ANTENNAS, FIRST_ANTENNA};
pub use bits::{CHECK_FCS, CLASSIFY, DESCRAMBLE, PARSE_SIGNAL, REPORT, SORT};
pub use decode::DECODE;
pub use newer::*;
pub use probes::{ENERGY, ESTIMATE, EVM, IMPULSE};
pub use search::{DETECT, LISTEN, NOTE_DSSS, SYNCHRONISE};
pub use symbols::{DEMAP, DEROTATE, EQUALISE, TRACK, TRAIN};

/// What the training fields say of the samples.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Preamble {
    /// The lower half of its first sample's position.
    pub start: u32,
    /// The sum of the changes of scale before it, in bits.
    pub exponent: i32,
    /// As of that scale.
    pub offsets: Offsets,
}

impl Value for Preamble {
    const NAME: &str = "wifi_preamble";
}

/// The frame's channel.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Channel(pub equalise::Channel);

impl Value for Channel {
    const NAME: &str = "wifi_channel";
}

impl Channel {
    /// Writes itself, and the other values that SIGNAL starts from.
    fn hand_on(&self, scope: &mut Scope) {
        scope.set(self);
        scope.set(&Tracking::default());
        // A field of no bits decodes to zeros, which are not a valid SIGNAL.
        scope.set(&Field {
            bits: u16::from(!self.0.is_hopeless()) * SIGNAL_BITS as u16,
            symbols: 1,
            ..Field::default()
        });
    }
}

/// What the frame's pilots have shown so far.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Tracking(pub track::Tracking);

impl Value for Tracking {
    const NAME: &str = "wifi_tracking";
}

/// The coded field that comes next: SIGNAL or DATA.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Field {
    /// Its bits, up to the end of its tail.
    pub bits: u16,
    /// Its symbols.
    pub symbols: u16,
    /// The bytes of its PSDU.
    pub length: u16,
    /// 1 once it has passed its FCS.
    pub is_good: u16,
}

impl Value for Field {
    const NAME: &str = "wifi_field";
}

/// The room for each firing's record, with its tag written.
fn records<'a>(ports: &mut Ports<'a>, tag: Tag) -> impl Iterator<Item = &'a mut [u8]> + use<'a> {
    (ports.output::<u8>(0).chunks_exact_mut(tag.size())).map(move |record| {
        record[0] = tag as u8;
        &mut record[1..]
    })
}
