//! The buffer on a connection: one writer, any number of readers.
//!
//! FutureSDR's own ring stops a writer when any one reader finishes, and lives in a file under
//! `$TMPDIR`, so that a full disk kills the process. This one goes on for as long as anybody
//! reads, and lives in a memfd.
#![allow(unsafe_code)]

use std::any::Any;
use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use futuresdr::runtime::dev::{BlockInbox, BlockNotifier, BufferReader, BufferWriter};
use futuresdr::runtime::{BlockId, Error, PortId};
use parking_lot::Mutex;

use super::mirror::Mirror;
use crate::io::Place;
use crate::{Input, Output, Tag};

/// Two of the firmware's buffers as floats; a few such wires still share a second-level cache.
const CAPACITY: usize = 384 << 10;

struct Wire {
    memory: Mirror,
    item: usize,
    state: Mutex<State>,
}

/// Positions count bytes since the stream began.
#[derive(Default)]
struct State {
    written: u64,
    ended: bool,
    /// By offset. Some may lie beyond what is written.
    tags: VecDeque<Tag>,
    writer: BlockNotifier,
    /// Each reader's position, or `None` once it has left.
    readers: Vec<(Option<u64>, BlockNotifier)>,
}

impl Wire {
    fn place(&self, position: u64) -> Place {
        Place {
            start: position / self.item as u64,
            item: self.item,
        }
    }
}

impl State {
    fn slowest(&self) -> Option<u64> {
        self.readers
            .iter()
            .filter_map(|(position, _)| *position)
            .min()
    }

    /// How many tags lie before `offset`.
    fn tags_before(&self, offset: u64) -> usize {
        self.tags.partition_point(|tag| tag.offset < offset)
    }

    fn wake_readers(&self) {
        self.readers.iter().for_each(|(_, reader)| reader.notify());
    }
}

pub(super) struct Writer {
    wire: Arc<Wire>,
    port: (BlockId, PortId),
}

impl Writer {
    pub(super) fn new(item: usize) -> io::Result<Self> {
        let memory = Mirror::new(CAPACITY.max(2 * item))?;
        let wire = Arc::new(Wire {
            memory,
            item,
            state: Mutex::default(),
        });
        Ok(Self {
            wire,
            port: Default::default(),
        })
    }

    /// The room that every remaining reader has passed.
    pub(super) fn output(&mut self) -> Output<'_> {
        let (wire, state) = (&*self.wire, self.wire.state.lock());
        let free = wire.memory.size() - state.slowest().map_or(0, |at| state.written - at) as usize;
        // SAFETY: readers see only what lies between their position and `written`, and `written`
        // moves only in `produce`, which this borrow of the one writer excludes.
        let bytes = unsafe { wire.memory.write(state.written, free - free % wire.item) };
        Output::new(bytes, wire.place(state.written))
    }

    /// Whether its readers have left it less than a quarter of its room.
    pub(super) fn is_backed_up(&self) -> bool {
        let (size, state) = (self.wire.memory.size(), self.wire.state.lock());
        let free = size - state.slowest().map_or(0, |at| state.written - at) as usize;
        free < self.wire.item.max(size / 4)
    }

    pub(super) fn is_read(&self) -> bool {
        self.wire
            .state
            .lock()
            .readers
            .iter()
            .any(|(position, _)| position.is_some())
    }

    /// Publishes the first `bytes` of the latest room, and `tags`. One whose item has already gone
    /// moves to the next item.
    pub(super) fn produce(&mut self, bytes: usize, tags: Vec<Tag>) {
        let mut state = self.wire.state.lock();
        let passed = state
            .slowest()
            .map_or(u64::MAX, |at| self.wire.place(at).start);
        let stale = state.tags_before(passed);
        state.tags.drain(..stale);
        let next = self.wire.place(state.written).start;
        for mut tag in tags {
            tag.offset = tag.offset.max(next);
            let place = state
                .tags
                .partition_point(|known| known.offset <= tag.offset);
            state.tags.insert(place, tag);
        }
        state.written += bytes as u64;
        state.wake_readers();
    }
}

impl BufferWriter for Writer {
    type Reader = Reader;

    fn init(&mut self, block: BlockId, port: PortId, inbox: BlockInbox) {
        self.port = (block, port);
        self.wire.state.lock().writer = inbox.notifier();
    }

    fn validate(&self) -> Result<(), Error> {
        connected(self.is_read())
    }

    fn connect(&mut self, reader: &mut Reader) {
        let readers = &mut self.wire.state.lock().readers;
        reader.seat = Some((self.wire.clone(), readers.len()));
        readers.push((Some(0), reader.notifier.clone()));
    }

    async fn notify_finished(&mut self) {
        let mut state = self.wire.state.lock();
        state.ended = true;
        state.wake_readers();
    }

    fn block_id(&self) -> BlockId {
        self.port.0
    }

    fn port_id(&self) -> PortId {
        self.port.1.clone()
    }
}

#[derive(Default)]
pub(super) struct Reader {
    /// The wire, and this reader's place among its readers.
    seat: Option<(Arc<Wire>, usize)>,
    position: u64,
    notifier: BlockNotifier,
    port: (BlockId, PortId),
}

impl Reader {
    pub(super) fn input(&self) -> Input<'_> {
        let Some((wire, _)) = &self.seat else {
            return Input::new(&[], true);
        };
        let state = wire.state.lock();
        // SAFETY: the writer stays clear of these bytes until `consume` or `notify_finished`,
        // which this borrow excludes.
        let bytes = unsafe {
            wire.memory
                .read(self.position, (state.written - self.position) as usize)
        };
        let mut input = Input::new(bytes, state.ended);
        input.place = wire.place(self.position);
        let end = wire.place(state.written).start;
        let waiting = state.tags_before(input.place.start)..state.tags_before(end);
        input.tags = state.tags.range(waiting).cloned().collect();
        input
    }

    /// The items that wait, and whether their writer is held up or has ended.
    pub(super) fn backlog(&self) -> (u64, bool) {
        self.seat.as_ref().map_or((0, true), |(wire, _)| {
            let state = wire.state.lock();
            let bytes = state.written - self.position;
            let full = bytes as usize > wire.memory.size() - wire.item.max(wire.memory.size() / 4);
            (bytes / wire.item as u64, full || state.ended)
        })
    }

    /// Releases the first `bytes` of the latest input.
    pub(super) fn consume(&mut self, bytes: usize) {
        self.position += bytes as u64;
        self.publish(Some(self.position));
    }

    fn publish(&self, position: Option<u64>) {
        if let Some((wire, place)) = &self.seat {
            let mut state = wire.state.lock();
            state.readers[*place].0 = position;
            state.writer.notify();
        }
    }
}

#[async_trait::async_trait]
impl BufferReader for Reader {
    fn as_any_mut(&mut self) -> &mut dyn Any {
        self
    }

    fn init(&mut self, block: BlockId, port: PortId, inbox: BlockInbox) {
        (self.port, self.notifier) = ((block, port), inbox.notifier());
    }

    fn validate(&self) -> Result<(), Error> {
        connected(self.seat.is_some())
    }

    async fn notify_finished(&mut self) {
        self.publish(None);
        self.seat = None;
    }

    /// The writer marks the end in the wire itself, so this has nothing to record.
    fn finish(&mut self) {}

    fn finished(&self) -> bool {
        self.input().last
    }

    fn block_id(&self) -> BlockId {
        self.port.0
    }

    fn port_id(&self) -> PortId {
        self.port.1.clone()
    }
}

fn connected(is: bool) -> Result<(), Error> {
    is.then_some(())
        .ok_or_else(|| Error::ValidationError("a port is not connected".into()))
}
