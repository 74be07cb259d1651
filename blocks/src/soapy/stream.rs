//! Samples to and from a radio, with their times.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_int, c_long};
use std::str::FromStr;
use std::time::Duration;

use num_complex::{Complex, Complex32};

use super::api::{Raw, with_kwargs};
use super::{Arguments, Device, Direction};
use crate::native::copy_text;
use crate::{Error, Item, Result, Sample};

const END_BURST: c_int = 1 << 1;
const HAS_TIME: c_int = 1 << 2;
const END_ABRUPT: c_int = 1 << 3;

const TIMEOUT: c_int = -1;
const CORRUPTION: c_int = -3;
const OVERFLOW: c_int = -4;
const NOT_SUPPORTED: c_int = -5;
const TIME_ERROR: c_int = -6;
const UNDERFLOW: c_int = -7;

/// The type of a stream's samples: I and then Q.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    /// Floats, whose full scale is 1.0.
    #[default]
    Fc32,
    /// 16-bit integers, at the driver's scale.
    Sc16,
    /// 8-bit integers.
    Sc8,
}

impl Format {
    /// SoapySDR's name for it.
    pub(super) fn name(self) -> &'static CStr {
        match self {
            Self::Fc32 => c"CF32",
            Self::Sc16 => c"CS16",
            Self::Sc8 => c"CS8",
        }
    }

    /// The type of a port that carries it.
    pub(super) fn item(self) -> Result<Item> {
        match self {
            Self::Fc32 => Ok(Complex32::ITEM),
            Self::Sc16 => Ok(Complex::<i16>::ITEM),
            Self::Sc8 => u8::ITEM.vector(2),
        }
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "fc32" => Ok(Self::Fc32),
            "sc16" => Ok(Self::Sc16),
            "sc8" => Ok(Self::Sc8),
            _ => Err(Error::Invalid(format!(
                "the type is {name:?}, and must be fc32, sc16 or sc8"
            ))),
        }
    }
}

/// Where some samples lie in time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timing {
    /// The first one's time, in nanoseconds on the radio's clock.
    pub time: Option<i64>,
    /// Whether the last one ends a burst.
    pub ends_burst: bool,
}

/// What came of a call on a [`Stream`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// So many samples moved, on each channel. From [`Stream::status`] it is 0: a burst has gone.
    Moved(usize, Timing),
    /// Nothing happened in time.
    Timeout,
    /// Received samples were lost.
    Overrun,
    /// The transmitter ran out of samples.
    Underrun,
    /// A time had passed already.
    Late,
}

/// Samples in one direction, on one or more channels. Dropping it stops them.
pub struct Stream {
    device: Device,
    raw: Raw,
    direction: Direction,
    channels: usize,
    sample: usize,
    mtu: usize,
    active: bool,
    /// The latest read ended where samples were lost.
    cut_off: bool,
    reports: bool,
}

// SAFETY: a stream belongs to no thread, and `&mut self` lets one use it at a time.
unsafe impl Send for Stream {}

impl Device {
    /// Sets up a stream, which has yet to be started, on its first `channels` channels.
    pub fn stream(
        &self,
        direction: Direction,
        format: Format,
        channels: usize,
        arguments: &Arguments,
    ) -> Result<Stream> {
        self.channel(direction, channels.max(1) - 1, Arguments::default())?;
        let (numbers, sample): (Vec<_>, _) =
            ((0..channels.max(1)).collect(), format.item()?.size());
        let raw = with_kwargs(arguments, |arguments| {
            // SAFETY: the device is valid and has those channels, and all the rest outlives the call.
            self.call("set up a stream", |api, raw| unsafe {
                let (way, format) = (direction as c_int, format.name().as_ptr());
                (api.SoapySDRDevice_setupStream)(
                    raw,
                    way,
                    format,
                    numbers.as_ptr(),
                    numbers.len(),
                    arguments,
                )
            })
        })??;
        let mut stream = Stream {
            device: self.clone(),
            raw,
            direction,
            channels: numbers.len(),
            sample,
            mtu: 0,
            active: false,
            cut_off: false,
            reports: true,
        };
        // SAFETY: the device and its stream are valid.
        stream.mtu = self.call("size its stream", |api, device| unsafe {
            (api.SoapySDRDevice_getStreamMTU)(device, raw).max(1)
        })?;
        Ok(stream)
    }
}

fn microseconds(timeout: Duration) -> c_long {
    timeout.as_micros().try_into().unwrap_or(c_long::MAX)
}

impl Stream {
    /// The most samples that the driver moves at once.
    pub fn mtu(&self) -> usize {
        self.mtu
    }

    /// Whether it has started.
    pub fn is_active(&self) -> bool {
        self.active
    }

    /// Starts it, unless it has started: now, or at `time` on the radio's clock.
    pub fn start(&mut self, time: Option<i64>) -> Result<()> {
        if self.active {
            return Ok(());
        }
        // SAFETY: the device and its stream are valid.
        let code = self.device.call("start", |api, device| unsafe {
            let flags = time.map_or(0, |_| HAS_TIME);
            (api.SoapySDRDevice_activateStream)(device, self.raw, flags, time.unwrap_or(0), 0)
        })?;
        // A driver that has nothing to activate says that it cannot do the flags either.
        self.active = code == 0 || code == NOT_SUPPORTED && time.is_none();
        match self.active {
            true => Ok(()),
            false => Err(self.failed("start", code)),
        }
    }

    /// The samples that each of `buffers`, an address and a length in bytes, can hold.
    fn capacity(
        &self,
        direction: Direction,
        buffers: impl ExactSizeIterator<Item = (usize, usize)> + Clone,
    ) -> Result<usize> {
        let aligned = (buffers.clone())
            .all(|(address, bytes)| bytes == 0 || address.is_multiple_of(self.sample / 2));
        if direction != self.direction || buffers.len() != self.channels || !aligned {
            return Err(Error::Invalid(format!(
                "this stream is to {:?}, and takes an aligned buffer for each of its {} channels",
                self.direction, self.channels
            )));
        }
        Ok(buffers
            .map(|(_, bytes)| bytes / self.sample)
            .min()
            .unwrap_or(0))
    }

    /// Receives into the starts of `buffers`, one for each channel.
    pub fn read<T: bytemuck::Pod>(
        &mut self,
        buffers: &mut [&mut [T]],
        timeout: Duration,
    ) -> Result<Event> {
        let spans = buffers
            .iter()
            .map(|buffer| (buffer.as_ptr().addr(), size_of_val(*buffer)));
        let count = self.capacity(Direction::Receive, spans)?.min(self.mtu);
        if std::mem::take(&mut self.cut_off) {
            return Ok(Event::Overrun);
        }
        let pointers: Vec<_> = buffers
            .iter_mut()
            .map(|buffer| buffer.as_mut_ptr().cast())
            .collect();
        let ((api, device), mut flags, mut time) = (self.device.raw(), 0, 0);
        // SAFETY: each channel has a buffer with room for `count` samples, and any bytes are a `T`.
        let code = unsafe {
            (api.SoapySDRDevice_readStream)(
                device,
                self.raw,
                pointers.as_ptr(),
                count,
                &mut flags,
                &mut time,
                microseconds(timeout),
            )
        };
        self.cut_off = code >= 0 && flags & END_ABRUPT != 0;
        self.event("receive", code, count, (flags, time))
    }

    /// Transmits from the starts of `buffers`, one for each channel. If only some samples move,
    /// the burst has not ended, and the rest needs no time.
    pub fn write<T: bytemuck::Pod>(
        &mut self,
        buffers: &[&[T]],
        timing: Timing,
        timeout: Duration,
    ) -> Result<Event> {
        let spans = buffers
            .iter()
            .map(|buffer| (buffer.as_ptr().addr(), size_of_val(*buffer)));
        let offered = self.capacity(Direction::Transmit, spans)?;
        let count = offered.min(self.mtu);
        let pointers: Vec<_> = buffers
            .iter()
            .map(|buffer| buffer.as_ptr().cast())
            .collect();
        let ending = if timing.ends_burst && count == offered {
            END_BURST
        } else {
            0
        };
        let (timed, time) = timing.time.map_or((0, 0), |time| (HAS_TIME, time));
        let (api, device) = self.device.raw();
        // SAFETY: each channel has a buffer of `count` samples.
        let code = unsafe {
            (api.SoapySDRDevice_writeStream)(
                device,
                self.raw,
                pointers.as_ptr(),
                count,
                &mut (timed | ending),
                time,
                microseconds(timeout),
            )
        };
        let ended = if usize::try_from(code) == Ok(count) {
            ending
        } else {
            0
        };
        self.event("transmit", code, count, (timed | ended, time))
    }

    /// The next thing that has happened to samples that were written, if the driver reports any.
    pub fn status(&mut self, timeout: Duration) -> Result<Event> {
        if !self.reports {
            return Ok(Event::Timeout);
        }
        let ((api, device), mut flags, mut time) = (self.device.raw(), 0, 0);
        // SAFETY: the device and its stream are valid.
        let code = unsafe {
            (api.SoapySDRDevice_readStreamStatus)(
                device,
                self.raw,
                &mut 0,
                &mut flags,
                &mut time,
                microseconds(timeout),
            )
        };
        self.reports = code != NOT_SUPPORTED;
        self.event(
            "transmit",
            if self.reports { code } else { TIMEOUT },
            0,
            (flags, time),
        )
    }

    /// What `code` means, from a call to move at `most` so many samples.
    fn event(
        &self,
        action: &str,
        code: c_int,
        most: usize,
        (flags, time): (c_int, i64),
    ) -> Result<Event> {
        let timing = Timing {
            time: (flags & HAS_TIME != 0).then_some(time),
            ends_burst: flags & END_BURST != 0,
        };
        match code {
            0.. => Ok(Event::Moved(most.min(code as usize), timing)),
            TIMEOUT => Ok(Event::Timeout),
            OVERFLOW | CORRUPTION => Ok(Event::Overrun),
            UNDERFLOW => Ok(Event::Underrun),
            TIME_ERROR => Ok(Event::Late),
            _ => Err(self.failed(action, code)),
        }
    }

    fn failed(&self, action: &str, code: c_int) -> Error {
        let api = self.device.raw().0;
        // SAFETY: it gives a static string for any number.
        let name = || unsafe { copy_text((api.SoapySDR_errToStr)(code)) };
        let cause = api.thrown().unwrap_or_else(name) + ". Check that it is still plugged in.";
        self.device.failed(action, &cause)
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // SAFETY: the stream is valid until this closes it. A radio that is gone may well object.
        let _ = self.device.call("stop", |api, device| unsafe {
            if self.active {
                (api.SoapySDRDevice_deactivateStream)(device, self.raw, 0, 0);
            }
            (api.SoapySDRDevice_closeStream)(device, self.raw);
        });
    }
}
