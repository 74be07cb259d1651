//! The receiver, as a block and on arrays.

use std::sync::Arc;
use std::time::Duration;

use num_complex::Complex32;
use parking_lot::Mutex;
use sidecore_host::Live;
use sidecore_host::stages::wifi::{Receive, ReceiveNewer};
use sidecore_host::wifi::rx::Newer;

use super::collector::{Collector, Found, Shared, Terms};
use super::row::Row;
use super::tuning::{SUBCHANNEL, Tuner};
use super::{Air, Frame, Listing, Summary, Tuning};
use crate::dsp::{DspBlock, Options};
use crate::series::series;
use crate::stream::streams_to_stream;
use crate::{AnyHandle, Error, Handle, Result, Role, Sample};

const NAME: &str = "wifi_receiver";

/// What a receiver has, and reports. All but the default need a channel of 20 MHz or more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reception {
    /// 1 or 2, sampled by one clock. Each has an input port.
    pub antennas: usize,
    /// Whether each frame comes with its channel estimate.
    pub csi: bool,
    /// A longer PSDU of 802.11n or ac is dropped, and counted. `None` for the standard's limit.
    pub max_aggregate: Option<usize>,
}

impl Default for Reception {
    fn default() -> Self {
        Self {
            antennas: 1,
            csi: false,
            max_aggregate: None,
        }
    }
}

impl Reception {
    /// `None` in a channel of 802.11p.
    fn newer(self, tuning: &Tuning) -> Result<Option<Newer>> {
        tuning.least_rate()?;
        if tuning.bandwidth < SUBCHANNEL && self == Self::default() {
            return Ok(None);
        }
        if tuning.bandwidth < SUBCHANNEL {
            return Err(Error::Invalid(format!(
                "the bandwidth is {} MHz, and a second antenna, channel estimates and aggregates \
                 need 20, 40 or 80",
                tuning.bandwidth / 1e6
            )));
        }
        let mut newer = Newer::new(Air::new(tuning.bandwidth, self.antennas)?);
        newer.csi = self.csi;
        newer.max_aggregate = self.max_aggregate.unwrap_or(newer.max_aggregate);
        Ok(Some(newer))
    }
}

/// A block that takes complex samples and finds the frames in them. Connect it by reference.
#[derive(Clone)]
pub struct Receiver {
    block: AnyHandle,
    row: Row,
    collector: Handle<Collector>,
    terms: Terms,
    shared: Arc<Shared>,
}

/// A receiver with no output stream. Each frame goes as a [PDU](Frame::pdu) to the message output
/// `frames`, and to any callback. With neither connected, it is kept for [`Receiver::frames`].
///
/// It takes samples at any level, so the scale of `options` plays no part.
pub fn receiver(tuning: Tuning, options: impl Into<Options>) -> Result<Receiver> {
    receiver_with(tuning, options, &[])
}

/// As [`receiver`], with an output of bytes for each of `listings`. If there is one, no frame is
/// kept for [`Receiver::frames`].
pub fn receiver_with(
    tuning: Tuning,
    options: impl Into<Options>,
    listings: &[Listing],
) -> Result<Receiver> {
    receiver_for(Reception::default(), tuning, options, listings)
}

/// As [`receiver_with`], with a second antenna or channel estimates. It ends with its shorter input.
pub fn receiver_for(
    reception: Reception,
    tuning: Tuning,
    options: impl Into<Options>,
    listings: &[Listing],
) -> Result<Receiver> {
    let mut options = options.into();
    options.auto_scale = true;
    let newer = reception.newer(&tuning).map_err(Error::of(NAME))?;
    let (air, antennas) = (newer.unwrap_or_default().air, reception.antennas);
    let Tuner { blocks, timing, .. } =
        tuning.inward(antennas, &options).map_err(Error::of(NAME))?;
    let (ports, swap_iq) = ((Complex32::ITEM, u8::ITEM), tuning.swap_iq);
    let machine = match newer.map(|newer| ReceiveNewer::new(Receive { swap_iq }, newer)) {
        Some(stage) => DspBlock::machine(NAME, ports, stage.map_err(Error::of(NAME))?, options),
        None => DspBlock::machine(NAME, ports, Receive { swap_iq }, options),
    };
    let row = Row::new(blocks.into_iter().chain([machine?]));
    let (terms, shared) = (
        Terms {
            tuning,
            timing,
            air,
        },
        Arc::<Shared>::default(),
    );
    let collector = Handle::new(Collector::new(
        terms,
        row.clone(),
        listings,
        shared.clone(),
    )?);
    let mut parts: Vec<_> = row.blocks().chain([(&collector).into()]).collect();
    if antennas > 1 {
        parts[0].declare_sample_rate(tuning.sample_rate * antennas as f64);
        parts.insert(
            0,
            (&streams_to_stream(size_of::<Complex32>(), antennas)?).into(),
        );
    }
    Ok(Receiver {
        block: (&series(NAME, parts)?.taking(tuning.sample_rate)).into(),
        row,
        collector,
        terms,
        shared,
    })
}

impl Receiver {
    /// How many inputs it has.
    pub fn antennas(&self) -> usize {
        self.terms.air.antennas()
    }

    /// Itself as a block with one input, on which the antennas' samples come in turn.
    pub fn in_turn(&self) -> Result<AnyHandle> {
        let parts = self.row.blocks().chain([(&self.collector).into()]);
        Ok((&series(NAME, parts.collect())?).into())
    }

    /// What to connect in place of `sources`, one for each antenna, and of itself. Recordings whose
    /// integers are alike then enter as those, as one antenna's always do.
    pub fn fed_by(&self, sources: &[AnyHandle]) -> Result<(Vec<AnyHandle>, AnyHandle)> {
        let split = |source: &AnyHandle| {
            let [reader, converter] = source.parts().try_into().ok()?;
            let Role::Widens(feed) = AnyHandle::lock(&converter).role() else {
                return None;
            };
            Some((reader, converter, feed))
        };
        let splits: Option<Vec<_>> = sources.iter().map(split).collect();
        match splits.as_deref() {
            Some([(first, converter, feed), (second, _, other)]) if feed == other => {
                let weave = streams_to_stream(converter.inputs()[0].size(), self.antennas())?;
                let parts = vec![(&weave).into(), converter.clone(), self.in_turn()?];
                let readers = vec![first.clone(), second.clone()];
                Ok((readers, (&series(NAME, parts)?).into()))
            }
            _ => Ok((sources.into(), self.block.clone())),
        }
    }

    /// The frames in all of `samples`, with no flowgraph. Each call starts a new stream. With two
    /// antennas, their samples come in turn.
    pub fn process(&self, samples: &[Complex32]) -> Result<Vec<Frame>> {
        Ok(self.process_until(samples, || false)?.0)
    }

    /// As [`Receiver::process`], with the run's warnings. It gives up, with an error, once
    /// `interrupted` returns true.
    pub fn process_until(
        &self,
        samples: &[Complex32],
        interrupted: impl FnMut() -> bool,
    ) -> Result<(Vec<Frame>, Vec<String>)> {
        if !samples.len().is_multiple_of(self.antennas()) {
            return Err(Error::Invalid(format!(
                "{NAME}: there are {} samples, and both antennas need the same number",
                samples.len()
            )));
        }
        let (records, warnings) = self.row.process::<_, u8>(samples, interrupted)?;
        let mut parser = self.terms.parser();
        let frames = self.terms.frames(&self.row, &mut parser, &records, true)?;
        self.shared.found.lock().tally = parser.tally();
        Ok((frames, warnings))
    }

    /// Takes the frames that flowgraphs have found since the last call. If there is none, it waits
    /// for one for as long as `patience`, or until the run ends.
    pub fn frames(&self, patience: Duration) -> Vec<Frame> {
        let mut found = self.shared.found.lock();
        let waits = |found: &mut Found| found.frames.is_empty() && !found.ended;
        self.shared.news.wait_while_for(&mut found, waits, patience);
        std::mem::take(&mut found.frames)
    }

    /// Whether a flowgraph has run it, and none does now.
    pub fn has_ended(&self) -> bool {
        self.shared.found.lock().ended
    }

    /// Gives a flowgraph's frames to `callback`, on a thread of the run, in place of keeping them.
    /// An error from it fails the run.
    pub fn on_frame(&self, callback: impl FnMut(Frame) -> Result<()> + Send + 'static) {
        self.collector.lock().callback = Some(Arc::new(Mutex::new(callback)));
    }

    /// Its wires and parameters, to tap and change before a run or during one.
    pub fn live(&self) -> Live {
        self.row.live(NAME)
    }

    /// The counts of the current run, or the latest.
    pub fn summary(&self) -> Summary {
        Summary {
            tuning: self.terms.tuning,
            antennas: self.antennas(),
            stats: self.terms.stats(&self.row),
            tally: self.shared.found.lock().tally,
        }
    }
}

impl From<&Receiver> for AnyHandle {
    fn from(receiver: &Receiver) -> Self {
        receiver.block.clone()
    }
}
