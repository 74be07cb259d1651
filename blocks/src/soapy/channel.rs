//! A channel's settings, each checked against what the radio says that it can do.
//!
//! Every `unsafe` block here passes a valid device, a channel that it has, and strings that
//! outlive the call, and takes what the call allocates.
#![allow(unsafe_code)]

use std::ffi::{CString, c_int};

use num_complex::Complex64;

use super::api::{Api, Raw, c_text, with_kwargs};
use super::settings::{check_name, check_range};
use super::{Arguments, Choice, Correction, Device, Direction, Number, Range, SettingInfo, Switch};
use crate::{Error, Result};

/// One channel of a radio, in one direction.
#[derive(Clone)]
pub struct Channel {
    device: Device,
    place: (c_int, usize),
    /// What goes to the driver with each change of frequency.
    tuning: Arguments,
}

impl Device {
    /// Its channel `index`, from 0, which will tune with the arguments `tuning`.
    pub fn channel(
        &self,
        direction: Direction,
        index: usize,
        tuning: Arguments,
    ) -> Result<Channel> {
        let count = self.channels(direction)?;
        if index >= count {
            let verb = format!("{direction:?}").to_lowercase();
            return Err(Error::Invalid(match count {
                0 => format!("{} cannot {verb}", self.label()),
                _ => format!(
                    "{} has no {verb} channel {index}: its last is {}",
                    self.label(),
                    count - 1
                ),
            }));
        }
        let (device, place) = (self.clone(), (direction as c_int, index));
        Ok(Channel {
            device,
            place,
            tuning,
        })
    }
}

impl Channel {
    fn call<T>(
        &self,
        verb: &str,
        what: impl ToString,
        call: impl FnOnce(&Api, Raw, c_int, usize) -> T,
    ) -> Result<T> {
        let action = format!("{verb} its {}", what.to_string());
        (self.device).call(&action, |api, raw| {
            call(api, raw, self.place.0, self.place.1)
        })
    }

    /// Refuses to turn on what the radio lacks. Leaving it off is no error.
    fn lacks(&self, what: impl ToString, wanted: bool) -> Result<()> {
        match wanted {
            true => Err(Error::Invalid(format!(
                "{} has no {}",
                self.device.label(),
                what.to_string()
            ))),
            false => Ok(()),
        }
    }

    /// The names of its amplifiers, for [`Number::GainOf`].
    pub fn gains(&self) -> Result<Vec<String>> {
        // SAFETY: see the top of the file.
        self.call("list", "gains", |api, raw, way, index| unsafe {
            api.take_texts(|length| (api.SoapySDRDevice_listGains)(raw, way, index, length))
        })
    }

    /// The names of its stages of tuning, for [`Number::FrequencyOf`].
    pub fn frequencies(&self) -> Result<Vec<String>> {
        // SAFETY: see the top of the file.
        self.call("list", "frequencies", |api, raw, way, index| unsafe {
            api.take_texts(|length| (api.SoapySDRDevice_listFrequencies)(raw, way, index, length))
        })
    }

    /// The name of the part that `number` belongs to, which the radio has to have.
    fn part(&self, number: Number<'_>) -> Result<CString> {
        let (kind, name, known) = match number {
            Number::GainOf(name) => ("gain", name, self.gains()?),
            Number::FrequencyOf(name) => ("frequency", name, self.frequencies()?),
            _ => return Ok(CString::default()),
        };
        check_name(self.device.label(), kind, name, &known)?;
        c_text(name)
    }

    /// Whether it has [`Number::FrequencyCorrection`].
    pub fn has_frequency_correction(&self) -> Result<bool> {
        self.call(
            "read",
            Number::FrequencyCorrection,
            // SAFETY: see the top of the file.
            |api, raw, way, index| unsafe {
                (api.SoapySDRDevice_hasFrequencyCorrection)(raw, way, index)
            },
        )
    }

    /// The values that `number` may have. Empty if the driver does not say.
    pub fn ranges(&self, number: Number<'_>) -> Result<Vec<Range>> {
        let part = self.part(number)?;
        // SAFETY: see the top of the file.
        self.call("give the range of", number, |api, raw, way, index| unsafe {
            let list = |list: unsafe extern "C" fn(Raw, c_int, usize, *mut usize) -> *mut Range| {
                api.take_ranges(|length| list(raw, way, index, length))
            };
            match number {
                Number::SampleRate => list(api.SoapySDRDevice_getSampleRateRange),
                Number::Bandwidth => list(api.SoapySDRDevice_getBandwidthRange),
                Number::Frequency => list(api.SoapySDRDevice_getFrequencyRange),
                Number::FrequencyOf(_) => api.take_ranges(|length| {
                    (api.SoapySDRDevice_getFrequencyRangeComponent)(
                        raw,
                        way,
                        index,
                        part.as_ptr(),
                        length,
                    )
                }),
                Number::Gain => vec![(api.SoapySDRDevice_getGainRange)(raw, way, index)],
                Number::GainOf(_) => vec![(api.SoapySDRDevice_getGainElementRange)(
                    raw,
                    way,
                    index,
                    part.as_ptr(),
                )],
                Number::FrequencyCorrection => Vec::new(),
                Number::MasterClockRate => {
                    api.take_ranges(|length| (api.SoapySDRDevice_getMasterClockRates)(raw, length))
                }
            }
        })
    }

    /// The value of `number`, which the radio may have rounded.
    pub fn get(&self, number: Number<'_>) -> Result<f64> {
        let part = self.part(number)?;
        // SAFETY: see the top of the file.
        self.call("read", number, |api, raw, way, index| unsafe {
            match number {
                Number::SampleRate => (api.SoapySDRDevice_getSampleRate)(raw, way, index),
                Number::Bandwidth => (api.SoapySDRDevice_getBandwidth)(raw, way, index),
                Number::Frequency => (api.SoapySDRDevice_getFrequency)(raw, way, index),
                Number::FrequencyOf(_) => {
                    (api.SoapySDRDevice_getFrequencyComponent)(raw, way, index, part.as_ptr())
                }
                Number::Gain => (api.SoapySDRDevice_getGain)(raw, way, index),
                Number::GainOf(_) => {
                    (api.SoapySDRDevice_getGainElement)(raw, way, index, part.as_ptr())
                }
                Number::FrequencyCorrection => {
                    (api.SoapySDRDevice_getFrequencyCorrection)(raw, way, index)
                }
                Number::MasterClockRate => (api.SoapySDRDevice_getMasterClockRate)(raw),
            }
        })
    }

    /// Sets `number`, or gives its range if `value` is outside it.
    pub fn set(&self, number: Number<'_>, value: f64) -> Result<()> {
        match number {
            Number::Bandwidth | Number::MasterClockRate if value == 0.0 => return Ok(()),
            Number::FrequencyCorrection if !self.has_frequency_correction()? => {
                return self.lacks(number, value != 0.0);
            }
            _ => check_range(self.device.label(), number, value, self.ranges(number)?)?,
        }
        let part = self.part(number)?;
        with_kwargs(&self.tuning, |tuning| {
            // SAFETY: see the top of the file.
            self.call("set", number, |api, raw, way, index| unsafe {
                match number {
                    Number::SampleRate => {
                        (api.SoapySDRDevice_setSampleRate)(raw, way, index, value)
                    }
                    Number::Bandwidth => (api.SoapySDRDevice_setBandwidth)(raw, way, index, value),
                    Number::Frequency => {
                        (api.SoapySDRDevice_setFrequency)(raw, way, index, value, tuning)
                    }
                    Number::FrequencyOf(_) => (api.SoapySDRDevice_setFrequencyComponent)(
                        raw,
                        way,
                        index,
                        part.as_ptr(),
                        value,
                        tuning,
                    ),
                    Number::Gain => (api.SoapySDRDevice_setGain)(raw, way, index, value),
                    Number::GainOf(_) => {
                        (api.SoapySDRDevice_setGainElement)(raw, way, index, part.as_ptr(), value)
                    }
                    Number::FrequencyCorrection => {
                        (api.SoapySDRDevice_setFrequencyCorrection)(raw, way, index, value)
                    }
                    Number::MasterClockRate => (api.SoapySDRDevice_setMasterClockRate)(raw, value),
                };
            })
        })?
    }

    /// Whether `switch` is on, or `None` if the radio lacks it.
    pub fn switch(&self, switch: Switch) -> Result<Option<bool>> {
        self.call("read", switch, |api, raw, way, index| {
            let (has, get) = match switch {
                Switch::Gain => (
                    api.SoapySDRDevice_hasGainMode,
                    api.SoapySDRDevice_getGainMode,
                ),
                Switch::DcOffset => (
                    api.SoapySDRDevice_hasDCOffsetMode,
                    api.SoapySDRDevice_getDCOffsetMode,
                ),
                Switch::IqBalance => (
                    api.SoapySDRDevice_hasIQBalanceMode,
                    api.SoapySDRDevice_getIQBalanceMode,
                ),
            };
            // SAFETY: see the top of the file.
            unsafe { has(raw, way, index).then(|| get(raw, way, index)) }
        })
    }

    /// Turns `switch` on or off.
    pub fn set_switch(&self, switch: Switch, on: bool) -> Result<()> {
        if self.switch(switch)?.is_none() {
            return self.lacks(switch, on);
        }
        self.call("set", switch, |api, raw, way, index| {
            let set = match switch {
                Switch::Gain => api.SoapySDRDevice_setGainMode,
                Switch::DcOffset => api.SoapySDRDevice_setDCOffsetMode,
                Switch::IqBalance => api.SoapySDRDevice_setIQBalanceMode,
            };
            // SAFETY: see the top of the file.
            unsafe { set(raw, way, index, on) };
        })
    }

    /// The value of `correction`, or `None` if the radio lacks it.
    pub fn correction(&self, correction: Correction) -> Result<Option<Complex64>> {
        self.call("read", correction, |api, raw, way, index| {
            let (has, get) = match correction {
                Correction::DcOffset => (
                    api.SoapySDRDevice_hasDCOffset,
                    api.SoapySDRDevice_getDCOffset,
                ),
                Correction::IqBalance => (
                    api.SoapySDRDevice_hasIQBalance,
                    api.SoapySDRDevice_getIQBalance,
                ),
            };
            let mut value = Complex64::ZERO;
            // SAFETY: see the top of the file.
            let read = unsafe {
                has(raw, way, index).then(|| get(raw, way, index, &mut value.re, &mut value.im))
            };
            read.map(|_| value)
        })
    }

    /// Sets `correction`.
    pub fn set_correction(&self, correction: Correction, value: Complex64) -> Result<()> {
        if self.correction(correction)?.is_none() {
            return self.lacks(correction, value != Complex64::ZERO);
        }
        self.call("set", correction, |api, raw, way, index| {
            let set = match correction {
                Correction::DcOffset => api.SoapySDRDevice_setDCOffset,
                Correction::IqBalance => api.SoapySDRDevice_setIQBalance,
            };
            // SAFETY: see the top of the file.
            unsafe { set(raw, way, index, value.re, value.im) };
        })
    }

    /// What there is to choose from.
    pub fn options(&self, choice: Choice) -> Result<Vec<String>> {
        self.call(
            "list the options for",
            choice,
            // SAFETY: see the top of the file.
            |api, raw, way, index| unsafe {
                api.take_texts(|length| match choice {
                    Choice::Antenna => (api.SoapySDRDevice_listAntennas)(raw, way, index, length),
                    Choice::ClockSource => (api.SoapySDRDevice_listClockSources)(raw, length),
                    Choice::TimeSource => (api.SoapySDRDevice_listTimeSources)(raw, length),
                })
            },
        )
    }

    /// What is chosen.
    pub fn chosen(&self, choice: Choice) -> Result<String> {
        // SAFETY: see the top of the file.
        self.call("read", choice, |api, raw, way, index| unsafe {
            api.take_text(match choice {
                Choice::Antenna => (api.SoapySDRDevice_getAntenna)(raw, way, index),
                Choice::ClockSource => (api.SoapySDRDevice_getClockSource)(raw),
                Choice::TimeSource => (api.SoapySDRDevice_getTimeSource)(raw),
            })
        })
    }

    /// Chooses the option `name`. An empty one changes nothing.
    pub fn choose(&self, choice: Choice, name: &str) -> Result<()> {
        if name.is_empty() {
            return Ok(());
        }
        check_name(self.device.label(), choice, name, &self.options(choice)?)?;
        let name = c_text(name)?;
        // SAFETY: see the top of the file.
        self.call("set", choice, |api, raw, way, index| unsafe {
            match choice {
                Choice::Antenna => (api.SoapySDRDevice_setAntenna)(raw, way, index, name.as_ptr()),
                Choice::ClockSource => (api.SoapySDRDevice_setClockSource)(raw, name.as_ptr()),
                Choice::TimeSource => (api.SoapySDRDevice_setTimeSource)(raw, name.as_ptr()),
            };
        })
    }

    /// The driver's own settings: this channel's, and then the whole radio's.
    pub fn settings(&self) -> Result<Vec<SettingInfo>> {
        let own = self.device.settings_of(Some(self.place))?;
        Ok([own, self.device.settings_of(None)?].concat())
    }

    /// `key` for C, and whether it is this channel's. A driver that lists no setting gets any.
    fn setting_key(&self, key: &str) -> Result<(CString, bool)> {
        let known: Vec<_> = self.settings()?.into_iter().map(|info| info.key).collect();
        if !known.is_empty() {
            check_name(self.device.label(), "setting", key, &known)?;
        }
        let own = self.device.settings_of(Some(self.place))?;
        Ok((c_text(key)?, own.iter().any(|info| info.key == key)))
    }

    /// The value of one of those.
    pub fn read_setting(&self, key: &str) -> Result<String> {
        let (name, own) = self.setting_key(key)?;
        // SAFETY: see the top of the file.
        self.call("read", key, |api, raw, way, index| unsafe {
            api.take_text(match own {
                true => (api.SoapySDRDevice_readChannelSetting)(raw, way, index, name.as_ptr()),
                false => (api.SoapySDRDevice_readSetting)(raw, name.as_ptr()),
            })
        })
    }

    /// Changes one of them.
    pub fn write_setting(&self, key: &str, value: &str) -> Result<()> {
        let ((name, own), value) = (self.setting_key(key)?, c_text(value)?);
        // SAFETY: see the top of the file.
        self.call("set", key, |api, raw, way, index| unsafe {
            match own {
                true => (api.SoapySDRDevice_writeChannelSetting)(
                    raw,
                    way,
                    index,
                    name.as_ptr(),
                    value.as_ptr(),
                ),
                false => (api.SoapySDRDevice_writeSetting)(raw, name.as_ptr(), value.as_ptr()),
            };
        })
    }

    /// SoapySDR's name for the format in which the hardware moves samples: `CS16`, say.
    pub fn native_format(&self) -> Result<String> {
        // SAFETY: see the top of the file.
        self.call("read", "format", |api, raw, way, index| unsafe {
            api.take_text((api.SoapySDRDevice_getNativeStreamFormat)(
                raw, way, index, &mut 0.0,
            ))
        })
    }
}
