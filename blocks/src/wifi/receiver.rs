//! The receiver, as a block and on arrays.

use std::sync::Arc;
use std::time::Duration;

use num_complex::Complex32;
use parking_lot::Mutex;
use sidecore_host::Live;
use sidecore_host::stages::wifi::Receive;
use sidecore_host::wifi::rx::Parser;

use super::collector::{Collector, Found, Shared, Terms};
use super::row::Row;
use super::tuning::Tuner;
use super::{Frame, Listing, Summary, Tuning};
use crate::dsp::{DspBlock, Options};
use crate::series::series;
use crate::{AnyHandle, Error, Handle, Result, Sample};

const NAME: &str = "wifi_receiver";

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
    let mut options = options.into();
    options.auto_scale = true;
    let Tuner { blocks, timing } = tuning.inward(&options).map_err(Error::of(NAME))?;
    let stage = Receive {
        swap_iq: tuning.swap_iq,
    };
    let machine = DspBlock::machine(NAME, (Complex32::ITEM, u8::ITEM), stage, options)?;
    let row = Row::new(blocks.into_iter().chain([machine]));
    let (terms, shared) = (Terms { tuning, timing }, Arc::<Shared>::default());
    let collector = Handle::new(Collector::new(
        terms,
        row.clone(),
        listings,
        shared.clone(),
    )?);
    let parts = row.blocks().chain([(&collector).into()]).collect();
    Ok(Receiver {
        block: (&series(NAME, parts)?.taking(tuning.sample_rate)).into(),
        row,
        collector,
        terms,
        shared,
    })
}

impl Receiver {
    /// The frames in all of `samples`, with no flowgraph. Each call starts a new stream.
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
        let (records, warnings) = self.row.process::<_, u8>(samples, interrupted)?;
        let mut parser = Parser::default();
        let frames = self.terms.frames(&self.row, &mut parser, &records)?;
        parser.finish();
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
            stats: self.row.stats(),
            tally: self.shared.found.lock().tally,
        }
    }
}

impl From<&Receiver> for AnyHandle {
    fn from(receiver: &Receiver) -> Self {
        receiver.block.clone()
    }
}
