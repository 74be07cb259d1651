//! An open ALSA device.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_long, c_uint, c_ulong, c_void};
use std::ptr;
use std::time::Duration;

use rustix::io::Errno;

use super::Card;
use crate::live::WAIT;
use crate::native::{Native, copy_text, functions};
use crate::{Error, Result};

const ALSA: Native = Native {
    name: "ALSA",
    files: &["libasound.so.2"],
    variable: "SIDECORE_LIBASOUND",
    package: "libasound2",
};

/// How much sound the device holds: several of a USB radio's buffers.
pub(super) const LATENCY: Duration = Duration::from_millis(200);

const NONBLOCK: c_int = 1;
const INTERLEAVED: c_int = 3;
const PREPARED: c_int = 2;
const S16_LE: c_int = 2;
const FLOAT_LE: c_int = 14;

type Raw = *mut c_void;
type Text = *const c_char;
/// Its last argument is a `va_list`, which every supported ABI passes in one word.
type Handler = Option<extern "C" fn(Text, c_int, Text, c_int, Text, *mut c_void)>;

functions!(ALSA => struct Api {
    fn snd_asoundlib_version() -> Text;
    fn snd_strerror(c_int) -> Text;
    fn snd_lib_error_set_local(Handler) -> Handler;
    fn snd_pcm_open(*mut Raw, Text, c_int, c_int) -> c_int;
    fn snd_pcm_close(Raw) -> c_int;
    fn snd_pcm_set_params(Raw, c_int, c_int, c_uint, c_uint, c_int, c_uint) -> c_int;
    fn snd_pcm_nonblock(Raw, c_int) -> c_int;
    fn snd_pcm_state(Raw) -> c_int;
    fn snd_pcm_prepare(Raw) -> c_int;
    fn snd_pcm_start(Raw) -> c_int;
    fn snd_pcm_drain(Raw) -> c_int;
    fn snd_pcm_wait(Raw, c_int) -> c_int;
    fn snd_pcm_writei(Raw, *const c_void, c_ulong) -> c_long;
    fn snd_pcm_readi(Raw, *mut c_void, c_ulong) -> c_long;
});

impl Api {
    /// Makes `call` without the lines that ALSA would print on standard error.
    fn quietly<T>(&self, call: impl FnOnce() -> T) -> T {
        extern "C" fn ignore(_: Text, _: c_int, _: Text, _: c_int, _: Text, _: *mut c_void) {}
        // SAFETY: the handler is this thread's alone, and touches nothing.
        let usual = unsafe { (self.snd_lib_error_set_local)(Some(ignore)) };
        let result = call();
        // SAFETY: this puts back what was there.
        unsafe { (self.snd_lib_error_set_local)(usual) };
        result
    }

    fn describe(&self, code: c_int) -> String {
        // SAFETY: it gives a static string for any number.
        unsafe { copy_text((self.snd_strerror)(code)) }
    }
}

/// The version of the ALSA library.
pub fn version() -> Result<String> {
    let api = Api::get()?;
    // SAFETY: it gives a static string.
    Ok(unsafe { copy_text((api.snd_asoundlib_version)()) })
}

/// Which way sound goes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    Play = 0,
    Record = 1,
}

/// A device that never blocks for longer than [`WAIT`], except to drain.
pub(super) struct Pcm {
    api: &'static Api,
    raw: Raw,
    pub(super) label: String,
    /// The device's, which are two for one if it has no mono.
    pub(super) channels: usize,
    /// For a device that has no floats.
    integers: Option<Vec<i16>>,
}

// SAFETY: a device belongs to no thread, and `&mut self` lets one use it at a time.
unsafe impl Send for Pcm {}

impl Pcm {
    pub(super) fn open(card: &Card, way: Way, channels: usize) -> Result<Self> {
        let (api, label, mut raw) = (Api::get()?, card.label(), ptr::null_mut());
        let name = CString::new(&*card.name)
            .map_err(|_| Error::Invalid(format!("{label} has a zero byte in its name")))?;
        // SAFETY: both pointers outlive the call.
        let code = api.quietly(|| unsafe {
            (api.snd_pcm_open)(&mut raw, name.as_ptr(), way as c_int, NONBLOCK)
        });
        if code < 0 {
            let lister = if way == Way::Play { "aplay" } else { "arecord" };
            return Err(Error::Run(format!(
                "cannot open {label}: {}. Check that there is a sound card (`{lister} -L` lists the devices), or use a WAV file.",
                api.describe(code)
            )));
        }
        let mut pcm = Self {
            api,
            raw,
            label,
            channels,
            integers: None,
        };
        let latency = LATENCY.as_micros() as c_uint;
        for count in [channels, channels.max(2)] {
            for format in [FLOAT_LE, S16_LE] {
                // SAFETY: the device is open.
                let code = api.quietly(|| unsafe {
                    (api.snd_pcm_set_params)(
                        raw,
                        format,
                        INTERLEAVED,
                        count as c_uint,
                        card.rate,
                        1,
                        latency,
                    )
                });
                if code >= 0 {
                    (pcm.channels, pcm.integers) = (count, (format == S16_LE).then(Vec::new));
                    return Ok(pcm);
                }
            }
        }
        Err(Error::Run(format!(
            "{} cannot do {} samples per second on {}. Name one that converts, such as \"plughw:0\".",
            pcm.label,
            card.rate,
            crate::live::counted(channels as u64, "channel")
        )))
    }

    /// The frames that a transfer with this `code` moved, or `None` after an overrun or underrun.
    fn moved(&mut self, code: c_long) -> Result<Option<usize>> {
        if let Ok(frames) = usize::try_from(code) {
            return Ok(Some(frames));
        }
        let code = match Errno::from_raw_os_error(-code as c_int) {
            Errno::AGAIN | Errno::INTR => return Ok(Some(0)),
            Errno::PIPE | Errno::STRPIPE => self
                .api
                // SAFETY: the device is open.
                .quietly(|| unsafe { (self.api.snd_pcm_prepare)(self.raw) }),
            _ => code as c_int,
        };
        match code {
            0.. => Ok(None),
            _ => Err(Error::Run(format!(
                "{} failed: {}. Check that it is still plugged in.",
                self.label,
                self.api.describe(code)
            ))),
        }
    }

    /// Plays what it has room for of interleaved `samples`, which lie within ±1.
    pub(super) fn write(&mut self, samples: &[f32]) -> Result<Option<usize>> {
        let first: *const c_void = match &mut self.integers {
            Some(integers) => {
                integers.clear();
                integers.extend(
                    samples
                        .iter()
                        .map(|x| (x * 32_768.0).round_ties_even() as i16),
                );
                integers.as_ptr().cast()
            }
            None => samples.as_ptr().cast(),
        };
        let frames = (samples.len() / self.channels) as c_ulong;
        let code = self
            .api
            // SAFETY: the device is open, and there are that many frames in its format.
            .quietly(|| unsafe { (self.api.snd_pcm_writei)(self.raw, first, frames) });
        self.moved(code)
    }

    /// Records what there is into interleaved `samples`.
    pub(super) fn read(&mut self, samples: &mut [f32]) -> Result<Option<usize>> {
        self.start();
        let first: *mut c_void = match &mut self.integers {
            Some(integers) => {
                integers.resize(samples.len(), 0);
                integers.as_mut_ptr().cast()
            }
            None => samples.as_mut_ptr().cast(),
        };
        let frames = (samples.len() / self.channels) as c_ulong;
        let code = self
            .api
            // SAFETY: the device is open, and there is room for that many frames in its format.
            .quietly(|| unsafe { (self.api.snd_pcm_readi)(self.raw, first, frames) });
        for (sample, integer) in samples.iter_mut().zip(self.integers.iter().flatten()) {
            *sample = f32::from(*integer) / 32_768.0;
        }
        self.moved(code)
    }

    /// Starts it, if it is waiting to. The next transfer reports any failure, here and in `wait`.
    pub(super) fn start(&mut self) {
        // SAFETY: the device is open.
        self.api.quietly(|| unsafe {
            if (self.api.snd_pcm_state)(self.raw) == PREPARED {
                (self.api.snd_pcm_start)(self.raw);
            }
        });
    }

    /// Waits until it can move more, or [`WAIT`] is over.
    pub(super) fn wait(&mut self) {
        self.api
            // SAFETY: the device is open.
            .quietly(|| unsafe { (self.api.snd_pcm_wait)(self.raw, WAIT.as_millis() as c_int) });
    }

    /// Waits until it has played what it holds, which takes [`LATENCY`] at most.
    pub(super) fn drain(&mut self) {
        // SAFETY: the device is open.
        self.api.quietly(|| unsafe {
            (self.api.snd_pcm_nonblock)(self.raw, 0);
            (self.api.snd_pcm_drain)(self.raw);
        });
    }
}

impl Drop for Pcm {
    fn drop(&mut self) {
        self.api
            // SAFETY: the device is open until now.
            .quietly(|| unsafe { (self.api.snd_pcm_close)(self.raw) });
    }
}
