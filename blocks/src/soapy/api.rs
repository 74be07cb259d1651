//! SoapySDR's C interface, and copies of what it allocates.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_long, c_void};

use super::{Arguments, Range};
use crate::native::{Native, copy_text, functions};
use crate::{Error, Result};

const SOAPY: Native = Native {
    name: "SoapySDR 0.8",
    // Builds from after the release of 0.8.1 add a suffix.
    files: &[
        "libSoapySDR.so.0.8",
        "libSoapySDR.so.0.8-2",
        "libSoapySDR.so.0.8-3",
    ],
    variable: "SIDECORE_LIBSOAPYSDR",
    package: "libsoapysdr0.8",
};

/// A device or a stream.
pub(super) type Raw = *mut c_void;
type Text = *const c_char;
type Texts = *mut *mut c_char;

#[repr(C)]
pub(super) struct Kwargs {
    size: usize,
    keys: *const Text,
    values: *const Text,
}

#[repr(C)]
pub(super) struct ArgInfo {
    pub(super) key: Text,
    pub(super) value: Text,
    pub(super) name: Text,
    pub(super) description: Text,
    units: Text,
    pub(super) kind: c_int,
    range: Range,
    option_count: usize,
    options: Texts,
    option_names: Texts,
}

// Where a device is followed by an `int` and a `size_t`, they are a direction and a channel.
functions!(SOAPY => pub(super) struct Api {
    fn SoapySDR_getLibVersion() -> Text;
    fn SoapySDR_listModules(*mut usize) -> Texts;
    fn SoapySDR_errToStr(c_int) -> Text;
    fn SoapySDR_free(*mut c_void);
    fn SoapySDRStrings_clear(*mut Texts, usize);
    fn SoapySDRKwargsList_clear(*mut Kwargs, usize);
    fn SoapySDRArgInfoList_clear(*mut ArgInfo, usize);

    fn SoapySDRDevice_lastStatus() -> c_int;
    fn SoapySDRDevice_lastError() -> Text;
    fn SoapySDRDevice_enumerate(*const Kwargs, *mut usize) -> *mut Kwargs;
    fn SoapySDRDevice_make(*const Kwargs) -> Raw;
    fn SoapySDRDevice_unmake(Raw) -> c_int;
    fn SoapySDRDevice_getDriverKey(Raw) -> *mut c_char;
    fn SoapySDRDevice_getNumChannels(Raw, c_int) -> usize;
    fn SoapySDRDevice_hasHardwareTime(Raw, Text) -> bool;
    fn SoapySDRDevice_getHardwareTime(Raw, Text) -> i64;
    fn SoapySDRDevice_setHardwareTime(Raw, i64, Text) -> c_int;
    fn SoapySDRDevice_getSettingInfo(Raw, *mut usize) -> *mut ArgInfo;
    fn SoapySDRDevice_writeSetting(Raw, Text, Text) -> c_int;
    fn SoapySDRDevice_readSetting(Raw, Text) -> *mut c_char;
    fn SoapySDRDevice_getChannelSettingInfo(Raw, c_int, usize, *mut usize) -> *mut ArgInfo;
    fn SoapySDRDevice_writeChannelSetting(Raw, c_int, usize, Text, Text) -> c_int;
    fn SoapySDRDevice_readChannelSetting(Raw, c_int, usize, Text) -> *mut c_char;

    fn SoapySDRDevice_getNativeStreamFormat(Raw, c_int, usize, *mut f64) -> *mut c_char;
    fn SoapySDRDevice_setupStream(Raw, c_int, Text, *const usize, usize, *const Kwargs) -> Raw;
    fn SoapySDRDevice_closeStream(Raw, Raw) -> c_int;
    fn SoapySDRDevice_getStreamMTU(Raw, Raw) -> usize;
    fn SoapySDRDevice_activateStream(Raw, Raw, c_int, i64, usize) -> c_int;
    fn SoapySDRDevice_deactivateStream(Raw, Raw, c_int, i64) -> c_int;
    fn SoapySDRDevice_readStream(
        Raw, Raw, *const *mut u8, usize, *mut c_int, *mut i64, c_long
    ) -> c_int;
    fn SoapySDRDevice_writeStream(
        Raw, Raw, *const *const u8, usize, *mut c_int, i64, c_long
    ) -> c_int;
    fn SoapySDRDevice_readStreamStatus(Raw, Raw, *mut usize, *mut c_int, *mut i64, c_long) -> c_int;

    fn SoapySDRDevice_setSampleRate(Raw, c_int, usize, f64) -> c_int;
    fn SoapySDRDevice_getSampleRate(Raw, c_int, usize) -> f64;
    fn SoapySDRDevice_getSampleRateRange(Raw, c_int, usize, *mut usize) -> *mut Range;
    fn SoapySDRDevice_setBandwidth(Raw, c_int, usize, f64) -> c_int;
    fn SoapySDRDevice_getBandwidth(Raw, c_int, usize) -> f64;
    fn SoapySDRDevice_getBandwidthRange(Raw, c_int, usize, *mut usize) -> *mut Range;
    fn SoapySDRDevice_setFrequency(Raw, c_int, usize, f64, *const Kwargs) -> c_int;
    fn SoapySDRDevice_getFrequency(Raw, c_int, usize) -> f64;
    fn SoapySDRDevice_getFrequencyRange(Raw, c_int, usize, *mut usize) -> *mut Range;
    fn SoapySDRDevice_listFrequencies(Raw, c_int, usize, *mut usize) -> Texts;
    fn SoapySDRDevice_setFrequencyComponent(Raw, c_int, usize, Text, f64, *const Kwargs) -> c_int;
    fn SoapySDRDevice_getFrequencyComponent(Raw, c_int, usize, Text) -> f64;
    fn SoapySDRDevice_getFrequencyRangeComponent(Raw, c_int, usize, Text, *mut usize) -> *mut Range;
    fn SoapySDRDevice_setGain(Raw, c_int, usize, f64) -> c_int;
    fn SoapySDRDevice_getGain(Raw, c_int, usize) -> f64;
    fn SoapySDRDevice_getGainRange(Raw, c_int, usize) -> Range;
    fn SoapySDRDevice_listGains(Raw, c_int, usize, *mut usize) -> Texts;
    fn SoapySDRDevice_setGainElement(Raw, c_int, usize, Text, f64) -> c_int;
    fn SoapySDRDevice_getGainElement(Raw, c_int, usize, Text) -> f64;
    fn SoapySDRDevice_getGainElementRange(Raw, c_int, usize, Text) -> Range;
    fn SoapySDRDevice_hasFrequencyCorrection(Raw, c_int, usize) -> bool;
    fn SoapySDRDevice_setFrequencyCorrection(Raw, c_int, usize, f64) -> c_int;
    fn SoapySDRDevice_getFrequencyCorrection(Raw, c_int, usize) -> f64;
    fn SoapySDRDevice_setMasterClockRate(Raw, f64) -> c_int;
    fn SoapySDRDevice_getMasterClockRate(Raw) -> f64;
    fn SoapySDRDevice_getMasterClockRates(Raw, *mut usize) -> *mut Range;

    fn SoapySDRDevice_hasGainMode(Raw, c_int, usize) -> bool;
    fn SoapySDRDevice_setGainMode(Raw, c_int, usize, bool) -> c_int;
    fn SoapySDRDevice_getGainMode(Raw, c_int, usize) -> bool;
    fn SoapySDRDevice_hasDCOffsetMode(Raw, c_int, usize) -> bool;
    fn SoapySDRDevice_setDCOffsetMode(Raw, c_int, usize, bool) -> c_int;
    fn SoapySDRDevice_getDCOffsetMode(Raw, c_int, usize) -> bool;
    fn SoapySDRDevice_hasIQBalanceMode(Raw, c_int, usize) -> bool;
    fn SoapySDRDevice_setIQBalanceMode(Raw, c_int, usize, bool) -> c_int;
    fn SoapySDRDevice_getIQBalanceMode(Raw, c_int, usize) -> bool;

    fn SoapySDRDevice_hasDCOffset(Raw, c_int, usize) -> bool;
    fn SoapySDRDevice_setDCOffset(Raw, c_int, usize, f64, f64) -> c_int;
    fn SoapySDRDevice_getDCOffset(Raw, c_int, usize, *mut f64, *mut f64) -> c_int;
    fn SoapySDRDevice_hasIQBalance(Raw, c_int, usize) -> bool;
    fn SoapySDRDevice_setIQBalance(Raw, c_int, usize, f64, f64) -> c_int;
    fn SoapySDRDevice_getIQBalance(Raw, c_int, usize, *mut f64, *mut f64) -> c_int;

    fn SoapySDRDevice_listAntennas(Raw, c_int, usize, *mut usize) -> Texts;
    fn SoapySDRDevice_setAntenna(Raw, c_int, usize, Text) -> c_int;
    fn SoapySDRDevice_getAntenna(Raw, c_int, usize) -> *mut c_char;
    fn SoapySDRDevice_listClockSources(Raw, *mut usize) -> Texts;
    fn SoapySDRDevice_setClockSource(Raw, Text) -> c_int;
    fn SoapySDRDevice_getClockSource(Raw) -> *mut c_char;
    fn SoapySDRDevice_listTimeSources(Raw, *mut usize) -> Texts;
    fn SoapySDRDevice_setTimeSource(Raw, Text) -> c_int;
    fn SoapySDRDevice_getTimeSource(Raw) -> *mut c_char;
});

/// `text` for C.
pub(super) fn c_text(text: &str) -> Result<CString> {
    CString::new(text).map_err(|_| Error::Invalid(format!("{text:?} has a zero byte in it")))
}

/// Lends `arguments` to `call`, in the library's form.
pub(super) fn with_kwargs<T>(arguments: &Arguments, call: impl FnOnce(&Kwargs) -> T) -> Result<T> {
    let pairs = (arguments.iter()).map(|(key, value)| Ok((c_text(key)?, c_text(value)?)));
    let pairs: Vec<_> = pairs.collect::<Result<_>>()?;
    let pointers = pairs
        .iter()
        .map(|(key, value)| (key.as_ptr(), value.as_ptr()));
    let (keys, values): (Vec<_>, Vec<_>) = pointers.unzip();
    Ok(call(&Kwargs {
        size: pairs.len(),
        keys: keys.as_ptr(),
        values: values.as_ptr(),
    }))
}

/// The `length` items at `first`, each through `copy`. `first` may be null.
unsafe fn copy_all<T, U>(first: *const T, length: usize, copy: impl Fn(&T) -> U) -> Vec<U> {
    if first.is_null() {
        return Vec::new();
    }
    // SAFETY: the callers pass an array of the library's, with the length that it gave.
    let items = unsafe { std::slice::from_raw_parts(first, length) };
    items.iter().map(copy).collect()
}

/// Each `take_` copies what a function has allocated, and frees it. Its safety rests on being given
/// just that: `list` calls such a function, with the place for the length.
impl Api {
    /// What the driver threw in this thread's latest call on a device, if anything.
    pub(super) fn thrown(&self) -> Option<String> {
        // SAFETY: neither takes an argument, and the text is this thread's own.
        unsafe {
            let failed = (self.SoapySDRDevice_lastStatus)() != 0;
            failed.then(|| copy_text((self.SoapySDRDevice_lastError)()))
        }
    }

    pub(super) unsafe fn take_text(&self, text: *mut c_char) -> String {
        // SAFETY: see above.
        unsafe {
            let copy = copy_text(text);
            (self.SoapySDR_free)(text.cast());
            copy
        }
    }

    pub(super) unsafe fn take_texts(&self, list: impl FnOnce(&mut usize) -> Texts) -> Vec<String> {
        let mut length = 0;
        let mut first = list(&mut length);
        // SAFETY: see above.
        unsafe {
            let copy = copy_all(first, length, |text| copy_text(*text));
            (self.SoapySDRStrings_clear)(&mut first, copy.len());
            copy
        }
    }

    pub(super) unsafe fn take_ranges(
        &self,
        list: impl FnOnce(&mut usize) -> *mut Range,
    ) -> Vec<Range> {
        let mut length = 0;
        let first = list(&mut length);
        // SAFETY: see above.
        unsafe {
            let copy = copy_all(first, length, |range| *range);
            (self.SoapySDR_free)(first.cast());
            copy
        }
    }

    pub(super) unsafe fn take_infos<T>(
        &self,
        list: impl FnOnce(&mut usize) -> *mut ArgInfo,
        copy: impl Fn(&ArgInfo) -> T,
    ) -> Vec<T> {
        let mut length = 0;
        let first = list(&mut length);
        // SAFETY: see above.
        unsafe {
            let copy = copy_all(first, length, copy);
            (self.SoapySDRArgInfoList_clear)(first, copy.len());
            copy
        }
    }

    /// The radios that match `wanted`.
    pub(super) fn enumerate(&self, wanted: &Arguments) -> Result<Vec<Arguments>> {
        // SAFETY: `wanted` outlives the call. The list is copied, with its lengths, and freed once.
        with_kwargs(wanted, |wanted| unsafe {
            let mut length = 0;
            let first = (self.SoapySDRDevice_enumerate)(wanted, &mut length);
            let found = copy_all(first, length, |one| {
                let texts = |first| copy_all(first, one.size, |text: &Text| copy_text(*text));
                texts(one.keys).into_iter().zip(texts(one.values)).collect()
            });
            (self.SoapySDRKwargsList_clear)(first, found.len());
            found
        })
    }

    pub(super) fn version(&self) -> String {
        // SAFETY: it gives a static string.
        unsafe { copy_text((self.SoapySDR_getLibVersion)()) }
    }

    /// The paths of the installed drivers.
    pub(super) fn modules(&self) -> Vec<String> {
        // SAFETY: it allocates a list of strings.
        unsafe { self.take_texts(|length| (self.SoapySDR_listModules)(length)) }
    }
}
