//! The atoms that add 802.11n and ac, wide channels and a second antenna, and their value.

mod bits;
mod request;
mod rows;

use sidecore_engine::Value;
use sidecore_ipc::atoms::wifi::newer::tx::AGGREGATE;
use sidecore_kernels::wifi::newer::Mode;
use sidecore_kernels::wifi::newer::signal::Announced;
use zerocopy::{FromBytes, Immutable, IntoBytes};

pub use bits::{ANNOUNCE, ENCODE_NEWER, SCRAMBLE_NEWER};
pub use request::{NEXT, REQUEST_NEWER};
pub use rows::{DUPLICATE, PILOTS_NEWER, SHIFT, TRAINING_NEWER};

/// The newer frame that is being sent, as its header has it. Zeros for one of 802.11a.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Sending {
    mode: u32,
    length: u32,
}

impl Value for Sending {
    const NAME: &'static str = "newer request";
}

impl Sending {
    fn frame(self) -> Option<Announced> {
        let mode = Mode::from_code(self.mode as u8)?;
        let length = (self.length & !AGGREGATE) as usize;
        (1..=mode.max_length())
            .contains(&length)
            .then_some(Announced {
                mode,
                length,
                is_aggregate: self.length & AGGREGATE != 0,
                soundings: 0,
            })
    }

    fn mode(self) -> Option<Mode> {
        Mode::from_code(self.mode as u8)
    }
}
