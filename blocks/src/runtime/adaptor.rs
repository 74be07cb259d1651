//! A [`Block`] as a FutureSDR kernel.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::task::Wake;

use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::dev::{
    BlockInbox, BlockMeta, BlockNotifier, BufferReader, BufferWriter, Kernel, MessageOutputs,
    WorkIo,
};
use futuresdr::runtime::{self as sdr, BlockId, BlockPortCtx, Pmt, PortId};

use super::run::Control;
use super::wire::{Reader, Writer};
use crate::{AnyHandle, Block, Error, Io, Result, Status};

/// Wakes one block, once FutureSDR has it. Before that its first `work` is still to come.
#[derive(Default)]
pub(super) struct Alarm(OnceLock<BlockNotifier>);

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        if let Some(notifier) = self.0.get() {
            notifier.notify();
        }
    }
}

/// `WAITS` is [`Block::may_wait`], which FutureSDR wants to know by type.
pub(super) struct Adaptor<const WAITS: bool> {
    block: AnyHandle,
    readers: Vec<Reader>,
    writers: Vec<Writer>,
    alarm: Arc<Alarm>,
    control: Arc<Control>,
}

impl<const WAITS: bool> Adaptor<WAITS> {
    pub(super) fn new(block: &AnyHandle, alarm: Arc<Alarm>, control: Arc<Control>) -> Result<Self> {
        let writers = block.outputs().iter().map(|item| Writer::new(item.size()));
        Ok(Self {
            block: block.clone(),
            readers: block.inputs().iter().map(|_| Reader::default()).collect(),
            writers: (writers.collect::<Result<_, _>>())
                .map_err(Error::system("make a stream buffer"))?,
            alarm,
            control,
        })
    }

    fn step(&mut self) -> Result<Status> {
        let stopping = self.control.is_stopping();
        let unread = !self.writers.is_empty() && !self.writers.iter().any(Writer::is_read);
        if unread || self.control.has_failed() {
            return Ok(Status::Done);
        }
        if stopping && self.readers.is_empty() {
            self.control.cut_short();
            return Ok(Status::Done);
        }
        let mut io = Io {
            inputs: self.readers.iter().map(Reader::input).collect(),
            outputs: self.writers.iter_mut().map(Writer::output).collect(),
            stopping,
            warnings: Vec::new(),
            afterwards: None,
        };
        let status = work(&mut *self.block.lock(), &mut io)?;
        if let Some(callback) = io.afterwards.take() {
            let panicked = |_| Err(Error::Run("its callback panicked".into()));
            let outcome = catch_unwind(AssertUnwindSafe(callback)).unwrap_or_else(panicked);
            outcome.map_err(Error::of(self.block.name()))?;
        }
        for warning in &io.warnings {
            self.control.warn(&self.block, warning);
        }

        let consumed: Vec<_> = io.inputs.iter().map(|input| input.consumed).collect();
        let produced: Vec<_> = io.outputs.iter().map(|output| output.produced).collect();
        let mut moved = false;
        for (reader, bytes) in self
            .readers
            .iter_mut()
            .zip(consumed)
            .filter(|(_, bytes)| *bytes > 0)
        {
            reader.consume(bytes);
            moved = true;
        }
        for (writer, bytes) in self
            .writers
            .iter_mut()
            .zip(produced)
            .filter(|(_, bytes)| *bytes > 0)
        {
            writer.produce(bytes);
            moved = true;
        }
        Ok(if moved && status == Status::Open {
            Status::Again
        } else {
            status
        })
    }
}

/// Calls the block's `work`, and turns a panic or an overrun of a port into an error.
pub(super) fn work(block: &mut dyn Block, io: &mut Io<'_>) -> Result<Status> {
    let name = block.name();
    let result = catch_unwind(AssertUnwindSafe(|| block.work(io)));
    let within = io
        .inputs
        .iter()
        .all(|input| input.consumed <= input.bytes.len())
        && io
            .outputs
            .iter()
            .all(|output| output.produced <= output.bytes.len());
    match result {
        Ok(status) if within => status.map_err(Error::of(name)),
        Ok(_) => Err(Error::Run(format!(
            "{name} moved more than its ports held: a bug in it"
        ))),
        Err(_) => Err(Error::Run(format!("{name} panicked: a bug in it"))),
    }
}

impl<const WAITS: bool> Kernel for Adaptor<WAITS> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> sdr::Result<()> {
        // FutureSDR would keep only the fact of an error, so the run keeps the error.
        let status = self.step().unwrap_or_else(|error| {
            self.control.fail(error);
            Status::Done
        });
        (io.call_again, io.finished) = (status == Status::Again, status == Status::Done);
        if io.call_again {
            // FutureSDR calls again without letting the thread's other blocks in.
            futures_lite::future::yield_now().await;
        }
        Ok(())
    }
}

/// Ports are named by their number.
fn port<'a, T>(ports: &'a mut [T], id: &PortId) -> Result<&'a mut T, sdr::Error> {
    let found = id
        .name()
        .parse()
        .ok()
        .and_then(|index: usize| ports.get_mut(index));
    found.ok_or_else(|| sdr::Error::InvalidStreamPort(BlockPortCtx::None, id.clone()))
}

fn names(count: usize) -> Vec<String> {
    (0..count).map(|index| index.to_string()).collect()
}

impl<const WAITS: bool> KernelInterface for Adaptor<WAITS> {
    fn is_blocking() -> bool {
        WAITS
    }

    fn type_name() -> &'static str {
        "Sidecore"
    }

    fn stream_inputs(&self) -> Vec<String> {
        names(self.readers.len())
    }

    fn stream_outputs(&self) -> Vec<String> {
        names(self.writers.len())
    }

    fn stream_ports_init(&mut self, block: BlockId, inbox: BlockInbox) {
        self.alarm.0.get_or_init(|| inbox.notifier());
        for (index, reader) in self.readers.iter_mut().enumerate() {
            reader.init(block, index.to_string().into(), inbox.clone());
        }
        for (index, writer) in self.writers.iter_mut().enumerate() {
            writer.init(block, index.to_string().into(), inbox.clone());
        }
    }

    /// The flowgraph builder has checked this, with better messages; and by now a quick
    /// neighbour may have left already.
    fn stream_ports_validate(&self) -> Result<(), sdr::Error> {
        Ok(())
    }

    fn stream_input_finish(&mut self, id: PortId) -> Result<(), sdr::Error> {
        port(&mut self.readers, &id).map(Reader::finish)
    }

    async fn stream_ports_notify_finished(&mut self) {
        for reader in &mut self.readers {
            reader.notify_finished().await;
        }
        for writer in &mut self.writers {
            writer.notify_finished().await;
        }
    }

    fn stream_input(&mut self, id: &PortId) -> Result<&mut dyn BufferReader, sdr::Error> {
        Ok(port(&mut self.readers, id)?)
    }

    fn connect_stream_output(
        &mut self,
        id: &PortId,
        reader: &mut dyn BufferReader,
    ) -> Result<(), sdr::Error> {
        port(&mut self.writers, id)?.connect_dyn(reader)
    }

    fn message_inputs() -> &'static [&'static str] {
        &[]
    }

    fn message_outputs() -> &'static [&'static str] {
        &[]
    }

    async fn call_handler(
        &mut self,
        _: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
        id: PortId,
        _: Pmt,
    ) -> Result<Pmt, sdr::Error> {
        Err(sdr::Error::InvalidMessagePort(BlockPortCtx::None, id))
    }
}
