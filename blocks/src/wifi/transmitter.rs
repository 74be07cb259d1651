//! The transmitter, as a block and on arrays.

use num_complex::Complex32;
use sidecore_host::stages::wifi::Transmit;
use sidecore_host::{Live, Stats};

use super::closing::Closing;
use super::requests::{Framing, Requests};
use super::row::Row;
use super::tuning::Tuner;
use super::{Rate, Tuning};
use crate::dsp::{DspBlock, Options};
use crate::series::series;
use crate::{AnyHandle, Error, Handle, Result, Sample};

const NAME: &str = "wifi_transmitter";

/// How frames are sent. A number converts to this as the rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sending {
    /// One of the channel's eight: 6 to 54 in 20 MHz, half of those in 10, and a quarter in 5.
    pub rate_mbps: f64,
    /// The silence after each frame, in samples at the channel's own rate.
    pub gap: u32,
    /// The scrambler's first state in the first frame, from 1 to 127. It counts up from there.
    pub seed: u8,
}

impl Sending {
    /// Frames a SIFS apart, the first with the seed of the standard's worked example.
    pub fn new(rate_mbps: f64) -> Self {
        Self {
            rate_mbps,
            gap: 320,
            seed: 93,
        }
    }
}

impl From<f64> for Sending {
    fn from(rate_mbps: f64) -> Self {
        Self::new(rate_mbps)
    }
}

/// A block that emits frames as complex samples of rms 0.25. Connect it by reference.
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
    let (sending, options) = (sending.into(), options.into());
    let Tuner { blocks, timing } = tuning.outward(&options).map_err(Error::of(NAME))?;
    // A frame's last half sample lies in its gap.
    let needed = 1 + (2.0 * timing.delay + timing.backlog).ceil() as u32;
    let framing = Framing {
        rate: Rate::from_mbps(sending.rate_mbps, tuning.bandwidth).map_err(Error::of(NAME))?,
        gap: sending.gap,
        seed: sending.seed,
        tail: needed.saturating_sub(sending.gap),
    };
    // A wrong seed shows now, and not with the first frame.
    { framing }.request(&[0]).map_err(Error::of(NAME))?;

    let machine = DspBlock::machine(NAME, (u8::ITEM, Complex32::ITEM), Transmit, options)?;
    let row = Row::new([machine].into_iter().chain(blocks));
    let requests = Handle::new(Requests::new(framing));
    let closing = (framing.ending()).map(|ending| (&Handle::new(Closing::new(ending))).into());
    let parts = ([(&requests).into()].into_iter().chain(closing)).chain(row.blocks());
    let block: AnyHandle = (&series(NAME, parts.collect())?).into();
    block.declare_output_rate(tuning.sample_rate);
    Ok(Transmitter {
        block,
        row,
        requests,
        framing,
    })
}

impl Transmitter {
    /// The samples of `psdus`, each followed by its gap, with no flowgraph. Each call starts a new
    /// stream.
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
            input.extend(framing.request(psdu.as_ref()).map_err(named)?);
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

    /// The frames that have gone to the firmware in this run, and those that have yet to.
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
