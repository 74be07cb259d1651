//! What a program is scheduled for.

use std::fmt;
use std::str::FromStr;

use sidecore_ipc::cores::MAX_CORES;

use crate::Error;

/// Where an atom has to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pin {
    /// On this core.
    Core(usize),
    /// On an accelerator, or on several that take turns.
    Accelerator,
}

impl FromStr for Pin {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "accelerator" => Ok(Self::Accelerator),
            _ => text.parse().map(Self::Core).map_err(|_| {
                Error::Invalid(format!(
                    "an atom cannot be pinned to {text:?}. Give a core's number, or accelerator."
                ))
            }),
        }
    }
}

/// The cores and accelerators, the input's pace, and what else a schedule has to keep to.
#[derive(Clone, Debug, PartialEq)]
pub struct Platform {
    pub(super) cores: usize,
    pub(super) accelerators: usize,
    pub(super) sample_rate: Option<f64>,
    pub(super) deadline: Option<f64>,
    pub(super) pins: Vec<(String, Pin)>,
}

impl Platform {
    /// So many cores, all alike. Core 0 also serves the host.
    pub fn new(cores: usize) -> Self {
        Self {
            cores,
            accelerators: 0,
            sample_rate: None,
            deadline: None,
            pins: Vec::new(),
        }
    }

    /// Further cores, which run Viterbi decoders and the atoms that are pinned to them.
    #[must_use]
    pub fn accelerators(mut self, count: usize) -> Self {
        self.accelerators = count;
        self
    }

    /// The items of input in a second. Without it, 90% of the most that the program sustains.
    #[must_use]
    pub fn sample_rate(mut self, rate: impl Into<Option<f64>>) -> Self {
        self.sample_rate = rate.into();
        self
    }

    /// The longest latency that will do, in seconds.
    #[must_use]
    pub fn deadline(mut self, seconds: impl Into<Option<f64>>) -> Self {
        self.deadline = seconds.into();
        self
    }

    /// Fixes where `atom` runs: `fir` for each of that name, `fir#2` for the second in the chain, or
    /// `data 54/fft` for one state's. A later pin overrides an earlier one.
    #[must_use]
    pub fn pin(mut self, atom: &str, to: Pin) -> Self {
        self.pins.push((atom.into(), to));
        self
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        if self.cores == 0 || self.cores.saturating_add(self.accelerators) > MAX_CORES {
            return Err(Error::Invalid(format!(
                "there are {self}. A schedule needs a core, and at most {MAX_CORES} in all."
            )));
        }
        if let Some(rate) = self.sample_rate.filter(|x| !(1e-3..=1e12).contains(x)) {
            return Err(Error::Invalid(format!(
                "the sample rate is {rate:?}. Give from 0.001 to 1e12 items a second."
            )));
        }
        self.deadline.map(crate::deadline).transpose()?;
        Ok(())
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count| if count == 1 { "" } else { "s" };
        write!(formatter, "{} core{}", self.cores, plural(self.cores))?;
        match self.accelerators {
            0 => Ok(()),
            count => write!(formatter, " and {count} accelerator{}", plural(count)),
        }
    }
}
