//! A radio as a command's IN or OUT.

use std::path::Path;

use sidecore_host::grouped;

use super::say;
use crate::recording::{self, Description};
use crate::soapy::{self, Choice, Number, Radio, Switch};
use crate::{AnyHandle, Error, Result};

/// What an RTL-SDR does best, and most other radios can.
const USUAL_RATE: f64 = 2.4e6;

/// A radio's rate within this share of the one asked for is that one: no crystal is better.
const SAME_RATE: f64 = 1e-6;

/// What follows `prefix` in `path`, unless there is a file of that name.
pub(super) fn after_prefix<'a>(path: &'a Path, prefix: &str) -> Option<&'a str> {
    let rest = path.to_str()?.strip_prefix(prefix)?;
    (!path.exists()).then_some(rest)
}

/// What selects the radio that `path` stands for, if it stands for one.
pub(super) fn named(path: &Path) -> Option<&str> {
    after_prefix(path, "soapy:")
}

/// The frequency that was `given`, or an error that asks for `option`.
pub(super) fn frequency(given: Option<f64>, option: &str) -> Result<f64> {
    given.ok_or_else(|| {
        Error::Invalid(format!(
            "a radio needs a frequency. Add it, as in {option} 433.92M."
        ))
    })
}

#[derive(Clone)]
pub(super) enum Gain {
    Automatic,
    /// Decibels: in all, or of a named amplifier.
    Fixed(Vec<(Option<String>, f64)>),
}

pub(super) fn gain(text: &str) -> Result<Gain, &'static str> {
    if text.eq_ignore_ascii_case("auto") {
        return Ok(Gain::Automatic);
    }
    let part = |part: &str| {
        let (name, value) = part.split_once('=').map_or((None, part), |(name, value)| {
            (Some(name.trim().into()), value)
        });
        Some((name, value.trim_end_matches("dB").trim().parse().ok()?))
    };
    let parts = text.split(',').map(part).collect::<Option<_>>();
    (parts.map(Gain::Fixed)).ok_or("write decibels, such as 30 or LNA=16,VGA=20, or auto")
}

#[derive(clap::Args)]
pub(super) struct FrontEnd {
    /// A radio's gain in decibels, such as 30 or LNA=16,VGA=20, or auto [default: auto to receive,
    /// if the radio has that; else the driver's]
    #[arg(long, value_name = "DB", value_parser = gain, allow_hyphen_values = true)]
    pub(super) gain: Option<Gain>,

    /// Which of a radio's connectors to use
    #[arg(long, value_name = "NAME")]
    pub(super) antenna: Option<String>,
}

/// The value nearest to `wanted` that the first channel of `radio` has for `number`, if it says.
fn nearest(radio: &Radio, number: Number<'_>, wanted: f64) -> Result<Option<f64>> {
    let ranges = radio.channel(0)?.ranges(number)?;
    let values = ranges
        .iter()
        .map(|range| wanted.max(range.minimum).min(range.maximum));
    Ok(values.min_by(|a, b| (a - wanted).abs().total_cmp(&(b - wanted).abs())))
}

impl FrontEnd {
    /// With what it lacks taken from `other`.
    pub(super) fn or(self, other: &Self) -> Self {
        Self {
            gain: self.gain.or(other.gain.clone()),
            antenna: self.antenna.or(other.antenna.clone()),
        }
    }

    /// Refuses these options, since `what` is no radio.
    pub(super) fn refuse(&self, what: &str) -> Result<()> {
        match self.gain.is_some() || self.antenna.is_some() {
            true => Err(Error::Invalid(format!(
                "a gain and an antenna are for a radio, and {what} is not one. A radio's name starts with soapy:"
            ))),
            false => Ok(()),
        }
    }

    /// Sets up `radio`, and gives the sample rate that it then has.
    pub(super) fn tune(&self, radio: &Radio, rate: Option<f64>, frequency: f64) -> Result<f64> {
        let channel = radio.channel(0)?;
        let rate = rate
            .or(nearest(radio, Number::SampleRate, USUAL_RATE)?)
            .unwrap_or(USUAL_RATE);
        radio.set_sample_rate(0, rate)?;
        // Some drivers leave their filter as it was, however narrow.
        if let Some(width) = nearest(radio, Number::Bandwidth, rate)? {
            radio.set(0, Number::Bandwidth, width)?;
        }
        channel.choose(Choice::Antenna, self.antenna.as_deref().unwrap_or(""))?;
        radio.set_frequency(0, frequency)?;
        if let Some(gain) = &self.gain {
            channel.set_switch(Switch::Gain, matches!(gain, Gain::Automatic))?;
        }
        if let Some(Gain::Fixed(parts)) = &self.gain {
            for (name, decibels) in parts {
                radio.set(
                    0,
                    name.as_deref().map_or(Number::Gain, Number::GainOf),
                    *decibels,
                )?;
            }
        }
        let actual = channel.get(Number::SampleRate)?;
        Ok(if (actual / rate - 1.0).abs() > SAME_RATE && actual > 0.0 {
            actual
        } else {
            rate
        })
    }

    /// Leaves the gain to a `radio` that can see to it, unless one was given.
    pub(super) fn prefer_automatic_gain(&self, radio: &Radio) -> Result<()> {
        let channel = radio.channel(0)?;
        match self.gain.is_none() && channel.switch(Switch::Gain)?.is_some() {
            true => channel.set_switch(Switch::Gain, true),
            false => Ok(()),
        }
    }
}

fn sum_up(radio: &Radio, samples: u64, verb: &str, (trouble, count): (&str, u64)) {
    let (name, samples, count) = (radio.device().label(), grouped(samples), grouped(count));
    say(format_args!(
        "{name}: {samples} samples {verb}; {trouble}: {count}"
    ));
}

pub(super) fn sum_up_reception(source: &soapy::Source) {
    sum_up(
        source.radio(),
        source.samples(),
        "received",
        ("overruns", source.overruns()),
    );
}

/// An OUT that takes complex samples.
pub(super) enum Destination {
    Recording(recording::Sink),
    Radio(soapy::Sink),
}

impl Destination {
    pub(super) fn open(path: &Path, about: Description, front_end: &FrontEnd) -> Result<Self> {
        let Some(device) = named(path) else {
            front_end.refuse("OUT")?;
            return Ok(Self::Recording(recording::sink(path, about)?.for_one_run()));
        };
        let invalid = |message: &str| Error::Invalid(message.into());
        if about.format.is_some() {
            return Err(invalid("a format is for a recording, and OUT is a radio"));
        }
        let rate = (about.sample_rate).ok_or_else(|| {
            invalid("a radio needs a sample rate. Add it, as in --sample-rate 2M.")
        })?;
        let frequency = frequency(about.frequency, "--frequency")?;
        let sink = soapy::sink(device)?;
        let actual = front_end.tune(sink.radio(), Some(rate), frequency)?;
        if actual != rate {
            let [rate, actual] = [rate, actual].map(|rate| Number::SampleRate.show(rate));
            return Err(invalid(&format!(
                "{} makes {actual} of {rate}, which would distort the signal. Use a rate that it has.",
                sink.radio().device().label()
            )));
        }
        Ok(Self::Radio(sink))
    }

    /// Whether the run would replace a file.
    pub(super) fn would_replace(&self) -> bool {
        matches!(self, Self::Recording(sink) if sink.would_replace())
    }

    /// After the run: says what a radio took.
    pub(super) fn sum_up(&self) {
        if let Self::Radio(sink) = self {
            sum_up(
                sink.radio(),
                sink.samples(),
                "sent",
                ("underruns", sink.underruns()),
            );
        }
    }
}

impl From<&Destination> for AnyHandle {
    fn from(destination: &Destination) -> Self {
        match destination {
            Destination::Recording(sink) => sink.into(),
            Destination::Radio(sink) => sink.into(),
        }
    }
}
