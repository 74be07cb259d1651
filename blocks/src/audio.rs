//! Live sound, through ALSA, which loads when it is first used.
//!
//! Each block has a port of floats for each channel, with a full scale of 1.0, and as many
//! channels as are connected. The device opens when a run starts.

mod pcm;
mod sink;
mod source;

pub use pcm::version;
pub use sink::{Sink, sink};
pub use source::{Source, source};

use crate::{Error, Item, Result, Sample};

/// The most channels.
const CHANNELS: usize = 32;

/// A sound device, and its samples per second.
struct Card {
    name: String,
    rate: u32,
}

impl Card {
    /// An empty `name` is ALSA's default.
    fn new(rate: f64, name: &str) -> Result<Self> {
        if !(1e3..=1e6).contains(&rate) {
            return Err(Error::Invalid(format!(
                "the sampling rate is {rate}, and must be from 1000 to 1000000"
            )));
        }
        let name = if name.is_empty() { "default" } else { name };
        Ok(Self {
            name: name.into(),
            rate: rate.round() as u32,
        })
    }

    /// What messages call it.
    fn label(&self) -> String {
        format!("the sound device {:?}", self.name)
    }
}

/// The ports after the first.
fn further_ports() -> Vec<Item> {
    vec![f32::ITEM; CHANNELS - 1]
}
