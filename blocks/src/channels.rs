//! A simulated radio channel, in floats on the CPU.

mod clock;
mod indoor;
mod model;
mod noise;

pub use indoor::indoor_taps;
pub use model::{ChannelModel, Impairments, channel_model};
