//! The host's end of a transmitter: frames that wait to go to the firmware.

use std::collections::VecDeque;
use std::io::Read;
use std::task::Waker;

use super::framing::Framing;
use crate::pmt::Uniform;
use crate::{Block, Context, Ending, Error, Io, Item, Output, Pmt, Result, Sample, Status};

/// About the most samples that are asked for at once. A stop waits for all that has been asked for,
/// and a few bytes can ask for a long gap.
const BATCH: u64 = 1 << 20;

/// With this many frames waiting, it takes no more messages.
const BACKLOG: usize = 1_024;

pub(super) struct Requests {
    framing: Framing,
    /// Whether an aggregate waits until it is full, or the last.
    is_patient: bool,
    /// MPDUs that have been checked.
    waiting: VecDeque<Vec<u8>>,
    /// What has yet to fit of the latest request.
    rest: VecDeque<u8>,
    /// Those that have gone in this run.
    sent: u64,
    closed: bool,
    /// Whether all that send it messages have ended.
    unfed: bool,
    /// The messages of this run that could not be sent.
    refused: u64,
    /// During a run that is not the user's: what waited before it.
    saved: Option<(VecDeque<Vec<u8>>, Framing)>,
    /// The output's room while it is empty.
    capacity: usize,
    waker: Option<Waker>,
}

impl Requests {
    pub(super) fn new(framing: Framing, is_patient: bool) -> Self {
        Self {
            framing,
            is_patient,
            waiting: VecDeque::new(),
            rest: VecDeque::new(),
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
        self.framing.check(psdu)?;
        self.waiting.push_back(psdu.into());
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

    /// Whether no frame will join those that wait.
    fn is_over(&self) -> bool {
        self.closed || self.unfed || self.saved.is_some()
    }

    /// Whether the next frame can go.
    fn is_due(&mut self) -> bool {
        let is_urgent = !self.is_patient || self.is_over();
        !self.waiting.is_empty()
            && (is_urgent || self.framing.is_full(self.waiting.make_contiguous()))
    }

    /// Emits what fits of the latest request.
    fn flush(&mut self, output: &mut Output<'_>) -> Result<()> {
        let count = (self.rest.read(output.slice())).map_err(Error::system("emit a request"))?;
        output.produce::<u8>(count);
        Ok(())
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
        (self.unfed, self.refused, self.rest) = (false, 0, VecDeque::new());
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        self.take_messages(io);
        if self.waiting.len() >= BACKLOG && self.is_due() {
            io.hold_messages();
        }
        let room = io.outputs[0].slice::<u8>().len();
        if room < self.capacity {
            return Ok(Status::Open);
        }
        self.capacity = room;
        if self.is_amid() {
            // A stop may fall after this, so no other request starts now.
            self.flush(&mut io.outputs[0])?;
            return Ok(Status::Open);
        }
        let mut asked = 0;
        while asked < BATCH && !self.is_amid() && self.is_due() {
            let request = self.framing.request(self.waiting.make_contiguous())?;
            self.waiting.drain(..request.mpdus);
            (self.sent, asked) = (self.sent + request.mpdus as u64, asked + request.samples);
            self.rest = request.bytes.into();
            self.flush(&mut io.outputs[0])?;
        }
        Ok(Status::done_if(
            self.is_over() && self.waiting.is_empty() && !self.is_amid(),
        ))
    }

    fn is_amid(&self) -> bool {
        !self.rest.is_empty()
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        Ok((self.refused > 1).then(|| format!("{} messages were skipped", self.refused)))
    }

    /// At 0 it plays what waits now, and keeps that for when it is moved back.
    fn seek(&mut self, position: u64) -> Option<u64> {
        if position == 0 {
            self.saved = Some((self.waiting.clone(), self.framing));
        } else if let Some(saved) = self.saved.take() {
            (self.waiting, self.framing) = saved;
        }
        Some(1)
    }
}
