//! The host's end of a transmitter: frames that wait to go to the firmware.

use std::collections::VecDeque;
use std::task::Waker;

use sidecore_host::wifi::{Rate, tx};

use crate::pmt::Uniform;
use crate::{Block, Context, Ending, Error, Io, Item, Pmt, Result, Sample, Status};

/// About the most samples that are asked for at once. A stop waits for all that has been asked for,
/// and a few bytes can ask for a long gap.
const BATCH: u64 = 1 << 20;

/// With this many frames waiting, it takes no more messages.
const BACKLOG: usize = 1_024;

/// The firmware's input for a frame, and the samples that come of it.
type Request = (Vec<u8>, u64);

/// How a stream of PSDUs becomes the firmware's input.
#[derive(Clone, Copy)]
pub(super) struct Framing {
    pub(super) rate: Rate,
    pub(super) gap: u32,
    /// Of the next frame.
    pub(super) seed: u8,
    /// The silence, beyond its gap, that brings the last frame out whole.
    pub(super) tail: u32,
}

impl Framing {
    pub(super) fn request(&mut self, psdu: &[u8]) -> Result<Vec<u8>> {
        let request = tx::request(self.rate, self.seed, self.gap, psdu)?;
        self.seed = self.seed % 127 + 1;
        Ok(request)
    }

    /// What follows the last frame.
    pub(super) fn ending(&self) -> Option<Vec<u8>> {
        (self.tail > 0).then(|| tx::silence(self.tail))
    }
}

pub(super) struct Requests {
    framing: Framing,
    waiting: VecDeque<Request>,
    /// Those that have gone in this run.
    sent: u64,
    closed: bool,
    /// Whether all that send it messages have ended.
    unfed: bool,
    /// The messages of this run that could not be sent.
    refused: u64,
    /// During a run that is not the user's: what waited before it.
    saved: Option<VecDeque<Request>>,
    /// The output's room while it is empty.
    capacity: usize,
    waker: Option<Waker>,
}

impl Requests {
    pub(super) fn new(framing: Framing) -> Self {
        Self {
            framing,
            waiting: VecDeque::new(),
            sent: 0,
            closed: false,
            unfed: false,
            refused: 0,
            saved: None,
            capacity: 0,
            waker: None,
        }
    }

    pub(super) fn send(&mut self, psdu: &[u8]) -> Result<()> {
        if self.closed {
            return Err(Error::Invalid(
                "it is closed, and takes no more frames".into(),
            ));
        }
        let request = self.framing.request(psdu)?;
        let samples = self.framing.rate.samples(psdu.len()) as u64 + u64::from(self.framing.gap);
        self.waiting.push_back((request, samples));
        self.waker.iter().for_each(Waker::wake_by_ref);
        Ok(())
    }

    /// A bad message may have come from afar, so it does not fail the run.
    fn take_messages(&mut self, io: &mut Io<'_>) {
        for (_, message) in std::mem::take(&mut io.messages) {
            let bytes = match &message {
                Pmt::Pair(pdu) => &pdu.1,
                bare => bare,
            };
            let sent = match bytes {
                Pmt::Uniform(Uniform::U8(psdu)) => self.send(psdu),
                _ => Err(Error::Invalid("it is not a PDU of a u8vector".into())),
            };
            if let Err(why) = sent {
                self.refused += 1;
                if self.refused == 1 {
                    io.warn(format!("a message is skipped: {why}"));
                }
            }
        }
        self.unfed |= io.has_last_messages();
    }

    pub(super) fn close(&mut self) {
        self.closed = true;
        self.waker.iter().for_each(Waker::wake_by_ref);
    }

    /// The frames that have gone to the firmware, and those that have yet to.
    pub(super) fn progress(&self) -> (u64, usize) {
        (self.sent, self.waiting.len())
    }
}

impl Block for Requests {
    fn name(&self) -> &'static str {
        "wifi_requests"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![], vec![u8::ITEM])
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        (vec!["frames".into()], vec![])
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        (self.waker, self.sent, self.capacity) = (Some(context.waker()), 0, 0);
        (self.unfed, self.refused) = (false, 0);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        self.take_messages(io);
        if self.waiting.len() >= BACKLOG {
            io.hold_messages();
        }
        let room = io.outputs[0].slice::<u8>().len();
        if room < self.capacity {
            return Ok(Status::Open);
        }
        self.capacity = room;
        // Whole requests only, so that a stop never cuts a frame.
        let mut emit = |request: &[u8]| {
            let Some(room) = io.outputs[0].slice::<u8>().get_mut(..request.len()) else {
                return false;
            };
            room.copy_from_slice(request);
            io.outputs[0].produce::<u8>(request.len());
            true
        };
        let mut asked = 0;
        while asked < BATCH
            && let Some((_, samples)) = self.waiting.pop_front_if(|next| emit(&next.0))
        {
            (self.sent, asked) = (self.sent + 1, asked + samples);
        }
        let is_over = self.closed || self.unfed || self.saved.is_some();
        Ok(Status::done_if(is_over && self.waiting.is_empty()))
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        Ok((self.refused > 1).then(|| format!("{} messages were skipped", self.refused)))
    }

    /// At 0 it plays what waits now, and keeps that for when it is moved back.
    fn seek(&mut self, position: u64) -> Option<u64> {
        if position == 0 {
            self.saved = Some(self.waiting.clone());
        } else if let Some(saved) = self.saved.take() {
            self.waiting = saved;
        }
        Some(1)
    }
}
