//! The host's end of a receiver: from the firmware's records to whoever wants the frames.

use std::collections::VecDeque;
use std::io::Read;
use std::sync::Arc;

use parking_lot::{Condvar, Mutex};
use sidecore_host::Stats;
use sidecore_host::wifi::rx::{Newer, Parser};

use super::row::Row;
use super::tuning::Timing;
use super::{Air, Frame, Listing, Tally, Tuning};
use crate::{Block, Context, Ending, Error, Io, Item, Result, Sample, Status};

type Callback = Arc<Mutex<dyn FnMut(Frame) -> Result<()> + Send>>;

/// What a receiver's owner may look at while a callback runs.
#[derive(Default)]
pub(super) struct Shared {
    pub(super) found: Mutex<Found>,
    pub(super) news: Condvar,
}

#[derive(Default)]
pub(super) struct Found {
    pub(super) frames: Vec<Frame>,
    pub(super) tally: Tally,
    /// Whether the latest run has ended.
    pub(super) ended: bool,
}

/// What it takes to put the firmware's findings in the terms of the stream.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub(super) tuning: Tuning,
    pub(super) timing: Timing,
    /// What the program takes. The default stands for 802.11p's channels too.
    pub(super) air: Air,
}

impl Terms {
    pub(super) fn parser(&self) -> Parser {
        Newer::new(self.air).parser()
    }

    /// Those of `row`, with the samples of one antenna.
    pub(super) fn stats(&self, row: &Row) -> Stats {
        let mut stats = row.stats();
        stats.samples /= self.air.antennas() as u64;
        stats
    }

    /// The frames that end in `records`, which `row` has emitted. If they `are_last`, also what is
    /// good of an aggregate that they cut off.
    pub(super) fn frames(
        &self,
        row: &Row,
        parser: &mut Parser,
        records: &[u8],
        are_last: bool,
    ) -> Result<Vec<Frame>> {
        let (timing, bandwidth) = (self.timing, self.tuning.bandwidth);
        // Samples that another machine makes are neither counted nor padded.
        if let samples @ 1.. = self.stats(row).samples {
            parser.set_input(((samples as f64 + timing.delay) / timing.stride).ceil() as u64);
        }
        let mut found = parser.push(records)?;
        if are_last {
            found.extend(parser.conclude());
        }
        let frames = found.into_iter().map(|frame| Frame {
            sample: (frame.sample as f64 * timing.stride - timing.delay).round() as u64,
            ..Frame::new(frame, bandwidth)
        });
        Ok(frames.collect())
    }
}

pub(super) struct Collector {
    terms: Terms,
    row: Row,
    parser: Parser,
    /// For each output: its form, and the bytes that have yet to fit.
    outputs: Vec<(Listing, VecDeque<u8>)>,
    pub(super) callback: Option<Callback>,
    /// Whether its message output is connected.
    is_heard: bool,
    shared: Arc<Shared>,
}

impl Collector {
    pub(super) fn new(
        terms: Terms,
        row: Row,
        listings: &[Listing],
        shared: Arc<Shared>,
    ) -> Result<Self> {
        let output = |listing: &Listing| Ok((*listing, listing.header()?.into()));
        Ok(Self {
            terms,
            row,
            parser: terms.parser(),
            outputs: listings.iter().map(output).collect::<Result<_>>()?,
            callback: None,
            is_heard: false,
            shared,
        })
    }

    fn deliver(&mut self, frames: Vec<Frame>, io: &mut Io<'_>) -> Result<()> {
        self.shared.found.lock().tally = self.parser.tally();
        for (listing, unsent) in &mut self.outputs {
            for frame in &frames {
                unsent.extend(&listing.entry(frame, &self.terms.tuning)?);
            }
        }
        if self.is_heard {
            frames.iter().for_each(|frame| io.publish(0, frame.pdu()));
        }
        if let Some(callback) = self.callback.clone() {
            let call = move || frames.into_iter().try_for_each(&mut *callback.lock());
            io.afterwards = Some(Box::new(call));
        } else if self.outputs.is_empty() && !self.is_heard && !frames.is_empty() {
            self.shared.found.lock().frames.extend(frames);
            self.shared.news.notify_all();
        }
        Ok(())
    }

    fn is_flushed(&self) -> bool {
        self.outputs.iter().all(|(_, unsent)| unsent.is_empty())
    }
}

impl Block for Collector {
    fn name(&self) -> &'static str {
        "wifi_frames"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![u8::ITEM], vec![u8::ITEM; self.outputs.len()])
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        (vec![], vec!["frames".into()])
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        (self.parser, self.is_heard) = (self.terms.parser(), context.is_heard(0));
        let mut found = self.shared.found.lock();
        (found.tally, found.ended) = (Tally::default(), false);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (records, are_last) = (io.inputs[0].slice::<u8>(), io.inputs[0].is_last());
        let is_read = self.is_flushed();
        if is_read && (are_last || !records.is_empty()) {
            io.inputs[0].consume::<u8>(records.len());
            let frames = (self.terms).frames(&self.row, &mut self.parser, records, are_last)?;
            self.deliver(frames, io)?;
        }
        let is_over = is_read && are_last;
        for ((_, unsent), output) in self.outputs.iter_mut().zip(&mut io.outputs) {
            let count = (unsent.read(output.slice())).map_err(Error::system("list a frame"))?;
            output.produce::<u8>(count);
        }
        Ok(Status::done_if(is_over && self.is_flushed()))
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        self.parser.finish();
        let mut found = self.shared.found.lock();
        (found.tally, found.ended) = (self.parser.tally(), true);
        self.shared.news.notify_all();
        Ok(None)
    }

    fn may_wait(&self) -> bool {
        self.callback.is_some()
    }
}
