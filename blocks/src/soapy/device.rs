//! An open radio.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::Arc;

use parking_lot::Mutex;

use super::api::{Api, ArgInfo, Raw, c_text, with_kwargs};
use super::{Arguments, find};
use crate::native::copy_text;
use crate::{Error, Result};

/// Which way samples go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// To the antenna.
    Transmit = 0,
    /// From it.
    Receive = 1,
}

/// A setting that only some drivers have.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SettingInfo {
    /// What selects it.
    pub key: String,
    /// Its default.
    pub value: String,
    /// Its name for people.
    pub name: String,
    /// What it does.
    pub description: String,
    /// The type of its values: `bool`, `int`, `float` or `string`.
    pub kind: &'static str,
}

/// An open radio, which closes with its last clone and stream.
#[derive(Clone)]
pub struct Device(Arc<Opened>);

struct Opened {
    api: &'static Api,
    raw: Raw,
    label: String,
    /// Held for every call but those that move samples.
    control: Mutex<()>,
}

// SAFETY: a SoapySDR device belongs to no thread, and may be controlled while it streams.
unsafe impl Send for Opened {}
// SAFETY: likewise, and `control` lets one thread control it at a time.
unsafe impl Sync for Opened {}

impl Drop for Opened {
    fn drop(&mut self) {
        // SAFETY: it was made once, and nothing else has it.
        unsafe { (self.api.SoapySDRDevice_unmake)(self.raw) };
    }
}

impl Device {
    /// Opens the one radio that matches `wanted`. If several do, the error lists them.
    pub fn open(wanted: &Arguments) -> Result<Self> {
        let (api, found) = (Api::get()?, find::only(wanted)?);
        // What was found is the more exact: a whole serial number, say.
        let all = wanted.iter().chain(found.iter()).collect();
        // SAFETY: the arguments outlive the call.
        let raw = with_kwargs(&all, |all| unsafe { (api.SoapySDRDevice_make)(all) })?;
        let label = found.label().to_owned();
        if raw.is_null() {
            return Err(Error::Run(format!(
                "cannot open {label}: {}. Check that no other program has it, and that you may use it.",
                api.thrown().unwrap_or_default()
            )));
        }
        let control = Mutex::default();
        Ok(Self(Arc::new(Opened {
            api,
            raw,
            label,
            control,
        })))
    }

    /// What messages call it.
    pub fn label(&self) -> &str {
        &self.0.label
    }

    /// The library, and the device, which is valid for as long as `self`.
    pub(super) fn raw(&self) -> (&'static Api, Raw) {
        (self.0.api, self.0.raw)
    }

    /// Makes one `call` with those. What the driver throws becomes an error about `action`.
    pub(super) fn call<T>(&self, action: &str, call: impl FnOnce(&Api, Raw) -> T) -> Result<T> {
        let (_control, (api, raw)) = (self.0.control.lock(), self.raw());
        let result = call(api, raw);
        api.thrown()
            .map_or(Ok(result), |cause| Err(self.failed(action, &cause)))
    }

    pub(super) fn failed(&self, action: &str, cause: &str) -> Error {
        Error::Run(format!("{} cannot {action}: {cause}", self.label()))
    }

    /// Its driver's own name for itself.
    pub fn driver(&self) -> Result<String> {
        // SAFETY: the device is valid, and the call allocates a string.
        self.call("name its driver", |api, raw| unsafe {
            api.take_text((api.SoapySDRDevice_getDriverKey)(raw))
        })
    }

    /// How many channels it has in `direction`.
    pub fn channels(&self, direction: Direction) -> Result<usize> {
        // SAFETY: the device is valid.
        self.call("count its channels", |api, raw| unsafe {
            (api.SoapySDRDevice_getNumChannels)(raw, direction as c_int)
        })
    }

    /// The nanoseconds on its `clock`, if it has that one. `""` is the one that times samples.
    pub fn time(&self, clock: &str) -> Result<Option<i64>> {
        let clock = c_text(clock)?;
        // SAFETY: the device and the string are valid.
        self.call("tell the time", |api, raw| unsafe {
            (api.SoapySDRDevice_hasHardwareTime)(raw, clock.as_ptr())
                .then(|| (api.SoapySDRDevice_getHardwareTime)(raw, clock.as_ptr()))
        })
    }

    /// Sets that clock.
    pub fn set_time(&self, nanoseconds: i64, clock: &str) -> Result<()> {
        let clock = c_text(clock)?;
        // SAFETY: the device and the string are valid.
        self.call("set its clock", |api, raw| unsafe {
            (api.SoapySDRDevice_setHardwareTime)(raw, nanoseconds, clock.as_ptr());
        })
    }

    /// The driver's own settings: those of the whole radio, or `of` a channel that it has.
    pub(super) fn settings_of(&self, of: Option<(c_int, usize)>) -> Result<Vec<SettingInfo>> {
        // SAFETY: the device is valid, and either call allocates a list of what `copy` reads.
        self.call("list its settings", |api, raw| unsafe {
            let copy = |info: &ArgInfo| SettingInfo {
                key: copy_text(info.key),
                value: copy_text(info.value),
                name: copy_text(info.name),
                description: copy_text(info.description),
                kind: ["bool", "int", "float"]
                    .get(info.kind as usize)
                    .unwrap_or(&"string"),
            };
            let list = |length: &mut usize| match of {
                Some((way, index)) => {
                    (api.SoapySDRDevice_getChannelSettingInfo)(raw, way, index, length)
                }
                None => (api.SoapySDRDevice_getSettingInfo)(raw, length),
            };
            api.take_infos(list, copy)
        })
    }
}
