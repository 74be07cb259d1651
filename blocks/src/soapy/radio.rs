//! A block's radio, which its owner can adjust while it runs.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};

use super::{Arguments, Channel, Device, Direction, Format, Number, Stream};
use crate::live::TIMEOUT;
use crate::{Error, Result};

/// Which radio a block opens, and how. The default is the only radio, with one channel of floats.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// What selects the radio, and what its driver is opened with.
    pub device: Arguments,
    /// The type of the block's ports.
    pub format: Format,
    /// How many ports it has, for the channels from 0 up. 0 counts as 1.
    pub channels: usize,
    /// What the driver sets up the stream with.
    pub stream: Arguments,
    /// What it tunes with: for each channel, or one for all, or none.
    pub tuning: Vec<Arguments>,
    /// The driver's own settings: likewise.
    pub settings: Vec<Arguments>,
}

impl From<&str> for Setup {
    fn from(device: &str) -> Self {
        let device = device.into();
        Self {
            device,
            ..Self::default()
        }
    }
}

/// What a block learns from its owner while it runs.
#[derive(Default)]
pub(super) struct State {
    /// The rate or a frequency has been set.
    pub(super) retuned: bool,
    pub(super) timeout: Option<Duration>,
}

/// The channels of a block's radio.
#[derive(Clone)]
pub struct Radio {
    device: Device,
    direction: Direction,
    channels: Arc<[Channel]>,
    stream: Arguments,
    /// A block holds this while it moves samples, so that a change falls between two buffers.
    state: Arc<Mutex<State>>,
}

/// The entry of `list` for `channel`, of `count`.
fn for_channel(list: &[Arguments], what: &str, channel: usize, count: usize) -> Result<Arguments> {
    match list {
        [] => Ok(Arguments::default()),
        [all] => Ok(all.clone()),
        _ if list.len() == count => Ok(list[channel].clone()),
        _ => Err(Error::Invalid(format!(
            "there are {} entries of {what}. Give one for all channels, or one for each of the {count}.",
            list.len()
        ))),
    }
}

impl Radio {
    pub(super) fn open(setup: &Setup, direction: Direction) -> Result<Self> {
        let (device, count) = (Device::open(&setup.device)?, setup.channels.max(1));
        let channel = |index| {
            let tuning = for_channel(&setup.tuning, "tuning arguments", index, count)?;
            let channel = device.channel(direction, index, tuning)?;
            let settings = for_channel(&setup.settings, "settings", index, count)?;
            (settings.iter()).try_for_each(|(key, value)| channel.write_setting(key, value))?;
            Ok(channel)
        };
        let channels = (0..count).map(channel).collect::<Result<_>>()?;
        let radio = Self {
            device,
            direction,
            channels,
            stream: setup.stream.clone(),
            state: Arc::default(),
        };
        radio.set_timeout(Some(TIMEOUT));
        Ok(radio)
    }

    /// The whole radio.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// The channels of the block's ports. Change them through [`Radio::adjust`] or [`Radio::set`].
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// One of those.
    pub fn channel(&self, index: usize) -> Result<&Channel> {
        self.channels.get(index).ok_or_else(|| {
            let last = self.channels.len() - 1;
            Error::Invalid(format!(
                "the channel is {index}, and this block's last is {last}"
            ))
        })
    }

    /// Runs `change` on a channel, between two buffers.
    pub fn adjust(
        &self,
        channel: usize,
        change: impl FnOnce(&Channel) -> Result<()>,
    ) -> Result<()> {
        let _state = self.state();
        change(self.channel(channel)?)
    }

    /// Sets a number. A source tags the first sample after a change of rate or frequency.
    pub fn set(&self, channel: usize, number: Number<'_>, value: f64) -> Result<()> {
        let mut state = self.state();
        self.channel(channel)?.set(number, value)?;
        state.retuned |= matches!(
            number,
            Number::SampleRate
                | Number::Frequency
                | Number::FrequencyOf(_)
                | Number::MasterClockRate
        );
        Ok(())
    }

    /// Sets [`Number::SampleRate`].
    pub fn set_sample_rate(&self, channel: usize, rate: f64) -> Result<()> {
        self.set(channel, Number::SampleRate, rate)
    }

    /// Sets [`Number::Frequency`].
    pub fn set_frequency(&self, channel: usize, hertz: f64) -> Result<()> {
        self.set(channel, Number::Frequency, hertz)
    }

    /// Sets [`Number::Gain`].
    pub fn set_gain(&self, channel: usize, decibels: f64) -> Result<()> {
        self.set(channel, Number::Gain, decibels)
    }

    /// Sets how long the radio may move no sample, beyond the time of two of its buffers, before
    /// the run fails: 3 s at first. `None` suits a radio that waits for a trigger.
    pub fn set_timeout(&self, timeout: Option<Duration>) {
        self.state().timeout = timeout;
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    pub(super) fn open_stream(&self, format: Format) -> Result<Stream> {
        (self.device).stream(self.direction, format, self.channels.len(), &self.stream)
    }
}

/// How long `samples` take at `rate`: no time, if a driver's rate makes no sense.
pub(super) fn duration(samples: usize, rate: f64) -> Duration {
    let seconds = Some(samples as f64 / rate).filter(|seconds| (0.0..1e9).contains(seconds));
    seconds.map_or(Duration::ZERO, Duration::from_secs_f64)
}
