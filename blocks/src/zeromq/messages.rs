//! The blocks that carry messages, each as one serialised PMT.

use std::collections::VecDeque;
use std::time::Instant;

use super::inbox::{Arrival, BATCH, Inbox};
use super::outbox::{DRAIN, Outbox};
use super::{Options, Pattern};
use crate::network::{Networked, Traffic, WAIT};
use crate::{Block, Context, Ending, Error, Handle, Io, Item, Pmt, Result, Status};

/// Sends the messages of its input `in`.
pub struct MessageSink {
    name: &'static str,
    outbox: Outbox,
    waiting: VecDeque<Pmt>,
}

/// Sends messages. While it waits for a peer, so do the blocks that send to it.
pub fn message_sink(
    pattern: Pattern,
    address: &str,
    options: &Options,
) -> Result<Handle<MessageSink>> {
    let name = ["pub_msg_sink", "push_msg_sink", "rep_msg_sink"][pattern as usize];
    Ok(Handle::new(MessageSink {
        name,
        outbox: Outbox::new(pattern, address, options).map_err(Error::of(name))?,
        waiting: VecDeque::new(),
    }))
}

impl MessageSink {
    /// Its address, with the port that a wildcard got.
    pub fn last_endpoint(&self) -> &str {
        &self.outbox.endpoint.address
    }
}

impl Block for MessageSink {
    fn name(&self) -> &'static str {
        self.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        Default::default()
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        (vec!["in".into()], vec![])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.outbox.start()
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        (self.waiting).extend(io.messages.drain(..).map(|(_, message)| message));
        let start = Instant::now();
        while let Some(message) = self.waiting.front() {
            let sent = self.outbox.send(|_| message.to_bytes())?;
            if sent {
                self.outbox.ledger.packet(0);
                self.waiting.pop_front();
            } else if self.outbox.patience.has_run_out(io.stopping) {
                self.outbox.endpoint.withdraw();
                self.outbox.ledger.0.dropped += self.waiting.drain(..).len() as u64;
            }
            if !self.waiting.is_empty() && (!sent || start.elapsed() > WAIT) {
                io.hold_messages();
                return Ok(Status::Again);
            }
        }
        Ok(Status::Open)
    }

    fn finish(&mut self, ending: Ending) -> Result<Option<String>> {
        self.waiting.clear();
        let (start, stopping) = (Instant::now(), ending == Ending::Stopped);
        while ending != Ending::Failed && !self.outbox.drain(stopping) && start.elapsed() < DRAIN {}
        Ok(self.outbox.finish())
    }

    fn may_wait(&self) -> bool {
        true
    }
}

impl Networked for MessageSink {
    fn stats(&self) -> Traffic {
        self.outbox.ledger.0
    }
}

/// Publishes what it receives on its output `out`, and never ends by itself.
pub struct MessageSource {
    name: &'static str,
    inbox: Inbox,
}

/// Receives messages.
pub fn message_source(
    pattern: Pattern,
    address: &str,
    options: &Options,
) -> Result<Handle<MessageSource>> {
    let name = ["sub_msg_source", "pull_msg_source", "req_msg_source"][pattern as usize];
    let inbox = Inbox::new(pattern, address, options).map_err(Error::of(name))?;
    Ok(Handle::new(MessageSource { name, inbox }))
}

impl MessageSource {
    /// Its address, with the port that a wildcard got.
    pub fn last_endpoint(&self) -> &str {
        &self.inbox.endpoint.address
    }
}

impl Block for MessageSource {
    fn name(&self) -> &'static str {
        self.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        Default::default()
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        (vec![], vec!["out".into()])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.inbox.start()
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        for round in 0..BATCH {
            match self.inbox.receive(1, round == 0, io)? {
                Arrival::Nothing => break,
                Arrival::Skipped => {}
                Arrival::Body(mut frame, _) => match Pmt::from_bytes(frame.bytes()) {
                    Ok(message) => {
                        self.inbox.ledger.packet(0);
                        io.publish(0, message);
                    }
                    Err(why) => self.inbox.ledger.malformed(io, why),
                },
            }
        }
        Ok(Status::Again)
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        Ok(self.inbox.ledger.summary(false))
    }

    fn may_wait(&self) -> bool {
        true
    }
}

impl Networked for MessageSource {
    fn stats(&self) -> Traffic {
        self.inbox.ledger.0
    }
}
