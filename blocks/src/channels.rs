//! A simulated radio channel, in floats on the CPU.

mod clock;
mod indoor;
mod model;
pub(crate) mod noise;

pub use indoor::indoor_taps;
pub use model::{ChannelModel, Impairments, channel_model};
