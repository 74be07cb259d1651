//! A newer frame's spatial streams: their channels, and how they are told apart.
//!
//! A *row* has the bins of the frame's own width, lowest tone first. A spectrum is an exponent and
//! then the whole channel's bins, in that order too.

mod drift;
mod estimate;
mod separate;
mod track;

pub use drift::Pilots;
pub use estimate::Estimates;
pub use separate::{Strengths, Weights, separate};
pub use track::StreamTracker;

use super::equalise::ESTIMATE_BITS;
use crate::wifi::newer::{Mode, Width};
use crate::wifi::standard::SYMBOL;

/// An estimate is a bin over 2 to this power, in a channel of this width.
fn estimate_bits(channel: Width) -> i32 {
    ESTIMATE_BITS + i32::from(channel == Width::Mhz80)
}

/// By how many steps the transforms of training start earlier than those of DATA, in their symbols.
/// Training always has the long guard interval, so it need not share the short one's echoes.
pub fn lead(mode: Mode) -> usize {
    (SYMBOL - mode.symbol()) / 2
}

/// The noise in a bin of a `channel`'s estimates, from that in a bin of one of its branches.
pub fn noise_in(channel: Width, branch: u32) -> u32 {
    branch.saturating_mul(1 + u32::from(channel == Width::Mhz40))
}

/// The place of `tone` in a row of this `width`.
fn place(width: Width, tone: i32) -> usize {
    (tone + width.size() as i32 / 2) as usize
}
