//! One block in a run: what happens around each call of its `work`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::control::Control;
use super::post::{State, Turn};
use super::watch::{Backlog, Pulse};
use super::wire::{Reader, Writer};
use crate::{AnyHandle, Block, Context, Error, Io, Result, Status};

pub(super) struct Runner {
    /// Its place among the run's blocks.
    index: usize,
    block: AnyHandle,
    pub(super) readers: Vec<Reader>,
    pub(super) writers: Vec<Writer>,
    has_waker: bool,
    plays_messages: bool,
    control: Arc<Control>,
}

/// What came of a call.
#[derive(Clone, Copy)]
struct Call {
    status: Status,
    /// Whether its streams moved.
    moved: bool,
    /// Whether it took messages.
    received: bool,
    /// Whether time, or something outside the flowgraph, will give the block more to do.
    expects: bool,
    /// Whether it had to wait for those that it sends messages to.
    paused: bool,
    holds_messages: bool,
}

impl Call {
    fn skipped(status: Status) -> Self {
        let (moved, expects) = (false, false);
        Self {
            status,
            moved,
            received: false,
            expects,
            paused: status == Status::Open,
            holds_messages: false,
        }
    }
}

impl Runner {
    /// For a `block` that has just started with `context`.
    pub(super) fn new(
        index: usize,
        block: &AnyHandle,
        context: &mut Context,
        control: Arc<Control>,
    ) -> Result<Self> {
        let (inputs, outputs) = context.connected;
        let items = (0..outputs).filter_map(|port| block.output(port));
        let writers = items.map(|item| Writer::new(item.size()));
        Ok(Self {
            index,
            block: block.clone(),
            readers: (0..inputs).map(|_| Reader::default()).collect(),
            writers: (writers.collect::<Result<_, _>>())
                .map_err(Error::system("make a stream buffer"))?,
            has_waker: *context.waker_taken.get_mut(),
            plays_messages: block.lock().plays_messages(),
            control,
        })
    }

    /// Gives the block a turn. FutureSDR would keep only the fact of an error, so the run keeps it.
    pub(super) fn step(&mut self) -> Status {
        let call = self.turn().unwrap_or_else(|error| {
            self.control.fail(Error::of(&self.block.label())(error));
            Call::skipped(Status::Done)
        });
        let Control {
            office,
            watch,
            wakers,
            ..
        } = &*self.control;
        let state = match call.status {
            Status::Done => State::Ended,
            _ if call.holds_messages => State::Holding,
            _ => State::Idle,
        };
        office.after_turn(self.index, state, self.control.is_stopping(), wakers);
        let pulse = match call.status {
            Status::Done => Pulse::Ended,
            _ if call.moved => Pulse::Moved,
            _ if call.received => Pulse::Heard,
            _ => self.idleness(call),
        };
        watch.report(self.index, pulse);
        match call.status {
            Status::Open if call.moved || call.received => Status::Again,
            status => status,
        }
    }

    fn idleness(&self, call: Call) -> Pulse {
        // With some of its outputs full, nothing that it waits for would help.
        let held = call.paused || self.writers.iter().any(Writer::is_backed_up);
        let is_source = self.readers.is_empty() && !self.writers.is_empty();
        if !held && (is_source || call.expects || call.status == Status::Again) {
            return Pulse::Expecting;
        }
        let inputs = self.readers.iter().map(Reader::backlog);
        Pulse::Idle {
            held,
            inputs: inputs
                .map(|(items, urgent)| Backlog { items, urgent })
                .collect(),
        }
    }

    fn turn(&mut self) -> Result<Call> {
        let (control, stopping) = (&*self.control, self.control.is_stopping());
        let unread = !self.writers.is_empty() && !self.writers.iter().any(Writer::is_read);
        if unread || control.has_failed() {
            return Ok(Call::skipped(Status::Done));
        }
        if stopping
            && self.readers.is_empty()
            && control.office.is_a_source(self.index, self.plays_messages)
            && !self.block.lock().is_amid()
        {
            control.cut_short();
            return Ok(Call::skipped(Status::Done));
        }
        let (messages, last_messages) =
            match control.office.turn(self.index, stopping, &control.wakers) {
                Turn::Work { messages, last } => (messages, last),
                Turn::Wait => return Ok(Call::skipped(Status::Open)),
                Turn::End => return Ok(Call::skipped(Status::Done)),
            };
        let received = !messages.is_empty();
        let mut io = Io {
            inputs: self.readers.iter().map(Reader::input).collect(),
            outputs: self.writers.iter_mut().map(Writer::output).collect(),
            messages,
            stopping,
            hurried: control.watch.is_hurried(self.index),
            last_messages,
            ..Io::default()
        };

        let mut block = self.block.lock();
        control
            .watch
            .enter(self.index, !self.readers.is_empty() || received);
        let status = work(&mut *block, &mut io)?;
        carry_tags(&mut *block, self.block.tag_delay(), &mut io);
        self.block.note_positions(&io);
        let expects =
            io.timer.is_some_and(|timer| timer.certain) || self.has_waker && block.expects_a_wake();
        drop(block);
        io.run_afterwards()?;
        for warning in &io.warnings {
            control.warn(&self.block, warning);
        }
        if let Some(timer) = io.timer {
            control.watch.wake_after(self.index, timer.delay);
        }
        for (port, message) in io.published {
            self.block.mailbox().send(port, message);
        }

        let holds_messages = io.holds_messages;
        let consumed: Vec<_> = io.inputs.into_iter().map(|input| input.consumed).collect();
        let produced: Vec<_> = (io.outputs.into_iter())
            .map(|output| (output.produced, output.tags))
            .collect();
        let mut moved = false;
        for (reader, bytes) in self.readers.iter_mut().zip(consumed) {
            if bytes > 0 {
                reader.consume(bytes);
                moved = true;
            }
        }
        for (writer, (bytes, tags)) in self.writers.iter_mut().zip(produced) {
            if bytes > 0 || !tags.is_empty() {
                writer.produce(bytes, tags);
                moved |= bytes > 0;
            }
        }
        Ok(Call {
            status,
            moved,
            received,
            expects,
            paused: false,
            holds_messages,
        })
    }
}

/// Puts the tags of what the block has consumed on its outputs.
fn carry_tags(block: &mut dyn Block, delay: Option<u64>, io: &mut Io<'_>) {
    let Some(delay) = delay else { return };
    for tag in io.inputs.iter().flat_map(|input| input.consumed_tags()) {
        if let Some(offset) = block.carry_tag(tag.offset.saturating_add(delay)) {
            (io.outputs.iter_mut()).for_each(|output| output.add_tag(tag.at(offset)));
        }
    }
}

/// Calls the block's `work`, and turns a panic or an overrun of a port into an error.
pub(super) fn work(block: &mut dyn Block, io: &mut Io<'_>) -> Result<Status> {
    let result = catch_unwind(AssertUnwindSafe(|| block.work(io)));
    let within = (io.inputs.iter()).all(|input| input.consumed <= input.bytes.len())
        && (io.outputs.iter()).all(|output| output.produced <= output.bytes.len());
    match result {
        Ok(status) if within => status,
        Ok(_) => Err(Error::Run(
            "it moved more than its ports held: a bug in it".into(),
        )),
        Err(_) => Err(Error::Run("it panicked: a bug in it".into())),
    }
}
