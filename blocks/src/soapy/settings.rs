//! The kinds of a radio's settings, and what is refused of each.

use std::fmt::{self, Display};

use crate::{Error, Result};

/// Values from `minimum` to `maximum`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Range {
    /// The least.
    pub minimum: f64,
    /// The greatest.
    pub maximum: f64,
    /// The distance between neighbours, or 0.
    pub step: f64,
}

/// A setting that is a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number<'a> {
    /// Samples per second.
    SampleRate,
    /// The analogue filter's width in hertz. Setting 0 leaves it to the driver.
    Bandwidth,
    /// The centre, in hertz.
    Frequency,
    /// One named stage of the tuning, in hertz.
    FrequencyOf(&'a str),
    /// In decibels, which the driver shares among its amplifiers.
    Gain,
    /// One named amplifier's, in decibels.
    GainOf(&'a str),
    /// The oscillator's error, in parts per million.
    FrequencyCorrection,
    /// In hertz, for all channels. Setting 0 leaves it to the driver.
    MasterClockRate,
}

/// What a radio may adjust by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switch {
    /// Its gain.
    Gain,
    /// Its DC offset.
    DcOffset,
    /// The balance of I and Q.
    IqBalance,
}

/// A complex number that a radio corrects its samples by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Correction {
    /// For its DC offset.
    DcOffset,
    /// For the balance of I and Q.
    IqBalance,
}

/// A setting that is one of a few names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    /// The connector.
    Antenna,
    /// The frequency reference, for all channels.
    ClockSource,
    /// The time reference, for all channels.
    TimeSource,
}

impl Number<'_> {
    /// `value` with its unit.
    pub fn show(self, value: f64) -> String {
        let unit = match self {
            Self::Gain | Self::GainOf(_) => return format!("{value} dB"),
            Self::FrequencyCorrection => return format!("{value} ppm"),
            Self::SampleRate => "S/s",
            _ => "Hz",
        };
        let prefixes = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
        let fitting = prefixes
            .into_iter()
            .find(|(size, _)| value.is_finite() && value.abs() >= *size);
        let (size, prefix) = fitting.unwrap_or((1.0, ""));
        format!("{} {prefix}{unit}", value / size)
    }
}

impl Display for Number<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::SampleRate => "sample rate",
            Self::Bandwidth => "bandwidth",
            Self::Frequency => "frequency",
            Self::FrequencyOf(name) => return write!(formatter, "{name} frequency"),
            Self::Gain => "gain",
            Self::GainOf(name) => return write!(formatter, "{name} gain"),
            Self::FrequencyCorrection => "frequency correction",
            Self::MasterClockRate => "master clock rate",
        })
    }
}

impl Display for Switch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Gain => "automatic gain",
            Self::DcOffset => "automatic DC removal",
            Self::IqBalance => "automatic IQ balance",
        })
    }
}

impl Display for Correction {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::DcOffset => "DC offset correction",
            Self::IqBalance => "IQ balance correction",
        })
    }
}

impl Display for Choice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Antenna => "antenna",
            Self::ClockSource => "clock source",
            Self::TimeSource => "time source",
        })
    }
}

/// Refuses a `name` that is not among the `known` ones of its `kind` on `radio`.
pub(super) fn check_name(
    radio: &str,
    kind: impl Display,
    name: &str,
    known: &[String],
) -> Result<()> {
    match known.iter().any(|known| known == name) {
        true => Ok(()),
        false => Err(Error::Invalid(format!(
            "{radio} has no {kind} {name:?}: it has {known:?}"
        ))),
    }
}

/// Refuses a `value` outside the `ranges` that `radio` gives for `number`.
pub(super) fn check_range(
    radio: &str,
    number: Number<'_>,
    value: f64,
    mut ranges: Vec<Range>,
) -> Result<()> {
    // That is what a driver gives when it does not know.
    ranges.retain(|range| (range.minimum, range.maximum) != (0.0, 0.0));
    if number == Number::Bandwidth {
        // Drivers list their filters, and pick the nearest.
        let whole = ranges.into_iter().reduce(|all, next| Range {
            minimum: all.minimum.min(next.minimum),
            maximum: all.maximum.max(next.maximum),
            ..all
        });
        ranges = whole.into_iter().collect();
    }
    // Drivers work out their limits in floating point.
    let slack = 1e-9 * value.abs();
    let holds = |range: &Range| range.minimum - slack <= value && value <= range.maximum + slack;
    let possible = value.is_finite() && (number != Number::SampleRate || value > 0.0);
    if possible && (ranges.is_empty() || ranges.iter().any(holds)) {
        return Ok(());
    }
    let shown = ranges
        .iter()
        .map(|range| match range.minimum == range.maximum {
            true => number.show(range.minimum),
            false => format!(
                "{} to {}",
                number.show(range.minimum),
                number.show(range.maximum)
            ),
        });
    let takes = shown.reduce(|all, next| all + ", or " + &next);
    Err(Error::Invalid(format!(
        "the {number} is {}, and {radio} takes {}",
        number.show(value),
        takes.as_deref().unwrap_or("no such value")
    )))
}
