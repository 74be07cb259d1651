//! Recordings: SigMF pairs and archives, IQ WAV and raw samples, from files and pipes.
//!
//! [`source`] gives complex samples, whatever the file holds, and [`sink`] takes them. The full
//! scale of an integer format is 1.0.

mod archive;
mod convert;
mod datatype;
mod format;
mod input;
mod names;
mod open;
mod plausibility;
mod sigmf;
mod sink;
mod source;
#[doc(hidden)]
pub mod text;
mod wav;
mod wavfile;

pub use datatype::Datatype;
pub use format::{Container, Format};
pub use sink::{Sink, audio_sink, files, sink};
pub use source::{Info, Source, source, source_with};
pub use wavfile::{WavFormat, WavSource, wavfile_sink, wavfile_source};

use crate::{Error, Result};

/// What the caller knows of a recording. For reading, each overrides what the file says.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Description {
    /// How it is stored, if its name does not say.
    pub format: Option<Format>,
    /// Samples per second.
    pub sample_rate: Option<f64>,
    /// The centre frequency, in hertz.
    pub frequency: Option<f64>,
}

impl Description {
    fn check(&self) -> Result<()> {
        if let Some(rate) = self.sample_rate.filter(|rate| !is_rate(*rate)) {
            return Err(Error::Invalid(format!(
                "the sample rate is {rate}, and must be above 0 and at most 1e12"
            )));
        }
        if let Some(frequency) = self.frequency.filter(|hertz| !is_frequency(*hertz)) {
            return Err(Error::Invalid(format!(
                "the frequency is {frequency}, and must be within ±1e12 Hz"
            )));
        }
        Ok(())
    }
}

/// SigMF's limit.
fn is_frequency(hertz: f64) -> bool {
    hertz.abs() <= 1e12
}

fn is_rate(rate: f64) -> bool {
    rate > 0.0 && is_frequency(rate)
}

/// Reads a number that may end in `k`, `M` or `G` and a unit: `2.4M`, `-300kHz`, `2 MS/s`, `1e6`.
pub fn parse_hertz(text: &str) -> Option<f64> {
    let lower = text.trim().to_lowercase().replace('\u{2212}', "-");
    let units = ["hz", "sps", "s/s"];
    let bare = units.iter().find_map(|unit| lower.strip_suffix(unit));
    let bare = bare.unwrap_or(&lower);
    let (digits, power) = [('k', 3), ('m', 6), ('g', 9)]
        .iter()
        .find_map(|&(prefix, power)| Some((bare.strip_suffix(prefix)?, power)))
        .unwrap_or((bare, 0));
    let number: f64 = digits.trim().parse().ok()?;
    // By way of text, so that 2.048M is exactly 2,048,000.
    let scaled: f64 = format!("{number}e{power}").parse().ok()?;
    scaled.is_finite().then_some(scaled)
}

/// What a container says of the samples in it.
struct Layout {
    datatype: Datatype,
    sample_rate: Option<f64>,
    frequency: Option<f64>,
    /// The bytes of samples, or `None` if they run to the end.
    bytes: Option<u64>,
    /// What the user should hear.
    doubts: Vec<String>,
}

/// How to name a format, for the user of the command and of a program.
fn naming(format: impl std::fmt::Display) -> String {
    format!("--format {format} (in Python, format=\"{format}\")")
}
