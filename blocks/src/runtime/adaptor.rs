//! A [`Block`](crate::Block) as a FutureSDR kernel.

use std::sync::{Arc, OnceLock};
use std::task::Wake;

use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::dev::{
    BlockInbox, BlockMeta, BlockNotifier, BufferReader, BufferWriter, Kernel, MessageOutputs,
    WorkIo,
};
use futuresdr::runtime::{self as sdr, BlockId, BlockPortCtx, Pmt, PortId};

use super::runner::Runner;
use super::wire::Reader;
use crate::{Result, Status};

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

/// `WAITS` is [`may_wait`](crate::Block::may_wait), which FutureSDR wants to know by type.
pub(super) struct Adaptor<const WAITS: bool>(pub(super) Runner, pub(super) Arc<Alarm>);

impl<const WAITS: bool> Kernel for Adaptor<WAITS> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> sdr::Result<()> {
        let status = self.0.step();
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
        names(self.0.readers.len())
    }

    fn stream_outputs(&self) -> Vec<String> {
        names(self.0.writers.len())
    }

    fn stream_ports_init(&mut self, block: BlockId, inbox: BlockInbox) {
        self.1.0.get_or_init(|| inbox.notifier());
        for (index, reader) in self.0.readers.iter_mut().enumerate() {
            reader.init(block, index.to_string().into(), inbox.clone());
        }
        for (index, writer) in self.0.writers.iter_mut().enumerate() {
            writer.init(block, index.to_string().into(), inbox.clone());
        }
    }

    /// The flowgraph builder has checked this, with better messages; and by now a quick
    /// neighbour may have left already.
    fn stream_ports_validate(&self) -> Result<(), sdr::Error> {
        Ok(())
    }

    fn stream_input_finish(&mut self, id: PortId) -> Result<(), sdr::Error> {
        port(&mut self.0.readers, &id).map(Reader::finish)
    }

    async fn stream_ports_notify_finished(&mut self) {
        for reader in &mut self.0.readers {
            reader.notify_finished().await;
        }
        for writer in &mut self.0.writers {
            writer.notify_finished().await;
        }
    }

    fn stream_input(&mut self, id: &PortId) -> Result<&mut dyn BufferReader, sdr::Error> {
        Ok(port(&mut self.0.readers, id)?)
    }

    fn connect_stream_output(
        &mut self,
        id: &PortId,
        reader: &mut dyn BufferReader,
    ) -> Result<(), sdr::Error> {
        port(&mut self.0.writers, id)?.connect_dyn(reader)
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
