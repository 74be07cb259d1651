//! What every source does: ask if it has to, and take messages out of their envelopes.

use super::endpoint::Endpoint;
use super::libzmq::{Frame, Kind};
use super::{Options, Pattern};
use crate::network::Ledger;
use crate::{Io, Result};

/// The most frames that a source takes in one call of `work`.
pub(super) const BATCH: usize = 256;

/// What the next frame is.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    Message,
    Body,
    Continuation,
    Rubbish,
}

/// What came of a look at the socket.
pub(super) enum Arrival {
    Nothing,
    /// A frame with nothing for the block.
    Skipped,
    /// A frame, and whether it is its message's first.
    Body(Frame, bool),
}

pub(super) struct Inbox {
    pub(super) endpoint: Endpoint,
    next: Next,
    /// Whether a reply is due.
    has_asked: bool,
    pub(super) ledger: Ledger,
}

impl Inbox {
    pub(super) fn new(pattern: Pattern, address: &str, options: &Options) -> Result<Self> {
        let kind = match pattern {
            Pattern::PubSub => Kind::Sub,
            Pattern::PushPull => Kind::Pull,
            // To its peer this is REQ. But REQ cannot ask again when a peer leaves without answering.
            Pattern::ReqRep => Kind::Dealer,
        };
        Ok(Self {
            endpoint: Endpoint::new(kind, address, options)?,
            next: Next::Message,
            has_asked: false,
            ledger: Ledger::default(),
        })
    }

    pub(super) fn start(&mut self) -> Result<()> {
        if self.endpoint.start()? {
            (self.next, self.has_asked) = (Next::Message, false);
        }
        self.ledger = Ledger::default();
        Ok(())
    }

    /// Takes a frame. If `wait`, it may ask for up to `most` items, and waits until the timeout.
    pub(super) fn receive(&mut self, most: usize, wait: bool, io: &mut Io<'_>) -> Result<Arrival> {
        let Some(frame) = self.endpoint.socket.receive(false)? else {
            let asks = wait && self.ask(most)?;
            let frame = if asks {
                self.endpoint.socket.receive(true)?
            } else {
                None
            };
            return Ok(frame.map_or(Arrival::Nothing, |frame| self.sort(frame, io)));
        };
        Ok(self.sort(frame, io))
    }

    fn sort(&mut self, frame: Frame, io: &mut Io<'_>) -> Arrival {
        let (this, more) = (self.next, frame.has_more());
        let is_envelope = this == Next::Message && self.endpoint.envelope().is_some();
        self.has_asked &= more;
        self.next = match this {
            _ if !more => Next::Message,
            _ if is_envelope => Next::Body,
            Next::Rubbish => Next::Rubbish,
            _ => Next::Continuation,
        };
        if is_envelope && !more {
            (self.ledger).malformed(io, "it has one frame, where a key and a body were due");
        }
        if is_envelope || this == Next::Rubbish {
            return Arrival::Skipped;
        }
        Arrival::Body(frame, this != Next::Continuation)
    }

    /// Skips what is left of the latest frame's message.
    pub(super) fn skip_message(&mut self) {
        if self.next != Next::Message {
            self.next = Next::Rubbish;
        }
    }

    /// Says whether a message may come now.
    fn ask(&mut self, most: usize) -> Result<bool> {
        let Some(departures) = &self.endpoint.departures else {
            return Ok(true);
        };
        while departures.receive(false)?.is_some() {
            self.has_asked = false;
        }
        if !self.has_asked {
            if self.endpoint.is_flushed() {
                let most = most.min(i32::MAX as usize) as u32;
                self.endpoint.post(most.to_ne_bytes().into())?;
            }
            self.has_asked = self.endpoint.flush()?;
        }
        Ok(self.has_asked)
    }
}
