//! The transmitter, as a block and on arrays.

use num_complex::Complex32;
use sidecore_host::stages::wifi::{Transmit, TransmitNewer};
use sidecore_host::{Live, Stats};

use super::closing::Closing;
use super::framing::Framing;
use super::requests::Requests;
use super::row::Row;
use super::tuning::{SUBCHANNEL, Tuner};
use super::{Air, Rate, Tuning};
use crate::dsp::{DspBlock, Options};
use crate::series::series;
use crate::stream::stream_to_streams;
use crate::{AnyHandle, Error, Handle, Result, Sample};

const NAME: &str = "wifi_transmitter";

/// How frames of 802.11a are sent. A number converts to this as the rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sending {
    /// One of the channel's eight: 6 to 54 in 20 MHz, half of those in 10, and a quarter in 5.
    /// A wider channel has those of 20 MHz, and a copy of each frame in every 20 MHz.
    pub rate_mbps: f64,
    /// The silence after each frame, in samples at the channel's own rate, or at 20 MS/s if that is
    /// less.
    pub gap: u32,
    /// The scrambler's first state in the first frame, from 1 to 127. It counts up from there.
    pub seed: u8,
}

impl Sending {
    /// Frames a SIFS apart, the first with the seed of the standard's worked example.
    pub fn new(rate_mbps: f64) -> Self {
        Self {
            rate_mbps,
            gap: Transmission::SIFS,
            seed: Transmission::SEED,
        }
    }
}

impl From<f64> for Sending {
    fn from(rate_mbps: f64) -> Self {
        Self::new(rate_mbps)
    }
}

/// How frames of any format are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transmission {
    /// One of 802.11a, or a newer one of the channel's width. Each stream has an output port.
    pub rate: Rate,
    /// The silence after each frame, in samples at the channel's own rate. `None` for a SIFS.
    pub gap: Option<u32>,
    /// As [`Sending::seed`].
    pub seed: u8,
    /// The most waiting MPDUs that share a frame, as far as they fit it. With 1, a frame of 802.11n
    /// is no aggregate. One of 802.11ac always is.
    pub aggregate: usize,
    /// Whether an aggregate waits until it is full, or the last. The samples then do not depend on
    /// when the MPDUs come.
    pub is_patient: bool,
}

impl Transmission {
    /// In samples at 20 MS/s, or at a narrower channel's own rate.
    pub(super) const SIFS: u32 = sidecore_host::wifi::SIFS as u32;

    /// That of the standard's worked example.
    pub const SEED: u8 = 93;

    /// One MPDU in each frame, and those a SIFS apart.
    pub fn new(rate: Rate) -> Self {
        Self {
            rate,
            gap: None,
            seed: Self::SEED,
            aggregate: 1,
            is_patient: false,
        }
    }

    /// What its program makes. `None` if 802.11a's will do.
    fn air(&self, bandwidth: f64) -> Result<Option<Air>> {
        let rate = self.rate;
        match rate.mcs() {
            None if bandwidth <= SUBCHANNEL => Ok(None),
            Some(_) if SUBCHANNEL * rate.subchannels() as f64 != bandwidth => {
                Err(Error::Invalid(format!(
                    "the mode is {rate}, and the channel has {} MHz",
                    bandwidth / 1e6
                )))
            }
            _ => Ok(Some(Air::new(bandwidth, rate.streams())?)),
        }
    }
}

/// A block that emits frames as complex samples of rms 0.25. Connect it by reference. Two streams
/// share that power.
///
/// PSDUs are sent as they are: see [`with_fcs`](super::with_fcs). While none waits it emits nothing.
#[derive(Clone)]
pub struct Transmitter {
    block: AnyHandle,
    row: Row,
    requests: Handle<Requests>,
    framing: Framing,
}

/// A transmitter, which also takes PDUs of bytes on the message input `frames`. It ends once it is
/// [closed](Transmitter::close), or all that send to it have ended. The scale of `options` plays no
/// part.
pub fn transmitter(
    sending: impl Into<Sending>,
    tuning: Tuning,
    options: impl Into<Options>,
) -> Result<Transmitter> {
    let sending = sending.into();
    let rate = (tuning.least_rate())
        .and_then(|_| Ok(Rate::from_mbps(sending.rate_mbps, tuning.bandwidth)?));
    let transmission = Transmission {
        gap: Some(sending.gap.saturating_mul(tuning.subchannels())),
        seed: sending.seed,
        ..Transmission::new(rate.map_err(Error::of(NAME))?)
    };
    transmitter_for(transmission, tuning, options)
}

/// As [`transmitter`], for any format.
pub fn transmitter_for(
    transmission: Transmission,
    tuning: Tuning,
    options: impl Into<Options>,
) -> Result<Transmitter> {
    let (rate, options) = (transmission.rate, options.into());
    let Tuner { blocks, timing, .. } = tuning.outward(rate, &options).map_err(Error::of(NAME))?;
    let ports = (u8::ITEM, Complex32::ITEM);
    let machine = match transmission
        .air(tuning.bandwidth)
        .map_err(Error::of(NAME))?
    {
        Some(air) => DspBlock::machine(NAME, ports, TransmitNewer::new(air), options),
        None => DspBlock::machine(NAME, ports, Transmit, options),
    };
    // A frame's last half sample lies in its gap.
    let silence = 1 + (2.0 * timing.delay + timing.backlog).ceil() as u32;
    let framing =
        Framing::new(transmission, tuning.subchannels(), silence).map_err(Error::of(NAME))?;

    let row = Row::new([machine?].into_iter().chain(blocks));
    let requests = Handle::new(Requests::new(framing, transmission.is_patient));
    let closing = (framing.ending()).map(|ending| (&Handle::new(Closing::new(ending))).into());
    let parts = ([(&requests).into()].into_iter().chain(closing)).chain(row.blocks());
    let mut parts: Vec<AnyHandle> = parts.collect();
    if rate.streams() > 1 {
        parts[parts.len() - 1].declare_output_rate(tuning.sample_rate * rate.streams() as f64);
        parts.push((&stream_to_streams(size_of::<Complex32>(), rate.streams())?).into());
    }
    let block: AnyHandle = (&series(NAME, parts)?).into();
    block.declare_output_rate(tuning.sample_rate);
    Ok(Transmitter {
        block,
        row,
        requests,
        framing,
    })
}

impl Transmitter {
    /// How many outputs it has.
    pub fn streams(&self) -> usize {
        self.block.outputs().len()
    }

    /// The samples of `psdus`, each frame followed by its gap, with no flowgraph. Each call starts
    /// afresh. With two streams, their samples come in turn.
    pub fn process(&self, psdus: &[impl AsRef<[u8]>]) -> Result<Vec<Complex32>> {
        Ok(self.process_until(psdus, || false)?.0)
    }

    /// As [`Transmitter::process`], with the run's warnings. It gives up, with an error, once
    /// `interrupted` returns true.
    pub fn process_until(
        &self,
        psdus: &[impl AsRef<[u8]>],
        interrupted: impl FnMut() -> bool,
    ) -> Result<(Vec<Complex32>, Vec<String>)> {
        let (mut framing, mut input) = (self.framing, Vec::new());
        for (index, psdu) in psdus.iter().enumerate() {
            let named = |error| Error::of(&format!("{NAME}: PSDU {index}"))(error);
            framing.check(psdu.as_ref()).map_err(named)?;
        }
        let mut rest = psdus;
        while !rest.is_empty() {
            let request = framing.request(rest).map_err(Error::of(NAME))?;
            input.extend(request.bytes);
            rest = &rest[request.mpdus..];
        }
        if let Some(ending) = framing.ending().filter(|_| !psdus.is_empty()) {
            input.extend(ending);
        }
        self.row.process(&input, interrupted)
    }

    /// Queues a frame for a flowgraph, before its start or while it runs.
    pub fn send(&self, psdu: &[u8]) -> Result<()> {
        self.requests.lock().send(psdu).map_err(Error::of(NAME))
    }

    /// Says that no frame will follow, so that the stream ends after those that wait.
    pub fn close(&self) {
        self.requests.lock().close();
    }

    /// The MPDUs that have gone to the firmware in this run, and those that have yet to.
    pub fn progress(&self) -> (u64, usize) {
        self.requests.lock().progress()
    }

    /// Its wires and parameters, to tap and change before a run or during one.
    pub fn live(&self) -> Live {
        self.row.live(NAME)
    }

    /// The counts of the current run, or the latest. Its input is bytes.
    pub fn stats(&self) -> Stats {
        self.row.stats()
    }
}

impl From<&Transmitter> for AnyHandle {
    fn from(transmitter: &Transmitter) -> Self {
        transmitter.block.clone()
    }
}
