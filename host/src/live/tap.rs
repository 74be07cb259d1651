//! The reader's end of a tap: a queue that drops and counts when it is full.

use std::collections::VecDeque;
use std::mem::swap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::Live;
use super::packed::{Packed, Piece};
use crate::Format;
use crate::program::TapScale;

/// The bytes that a tap holds for its reader, unless it is told otherwise.
pub const DEFAULT_CAPACITY: usize = 64 << 20;

/// Items that passed a wire one after another, in one visit of a state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chunk {
    /// The firmware's own little-endian integers.
    pub bytes: Vec<u8>,
    /// What they are.
    pub format: Format,
    /// Items in each firing of the wire's atom. Outside a machine, 1 unless they are vectors.
    pub width: usize,
    /// The integer that stands for 1.0.
    pub unit: f64,
    /// The same on the input of its machine, which an automatic scale changes.
    pub scale: f64,
    /// The items that the tap had seen before these, dropped ones included.
    pub index: u64,
    /// The items that the machine had taken when the state began. Outside a machine, those that
    /// the program had been sent when the tap began.
    pub position: u64,
    /// The state's name, in a machine.
    pub state: Option<Arc<str>>,
}

impl Chunk {
    /// How many items it has. A vector's exponent is one.
    pub fn items(&self) -> usize {
        self.bytes.len() / self.format.size()
    }

    /// Its numbers over its unit, I and Q in turn. A vector's exponent is applied and left out.
    pub fn values(&self) -> Vec<f64> {
        let is_blocks = matches!(self.format, Format::RealBlock | Format::ComplexBlock);
        let run = if is_blocks {
            4 * self.width
        } else {
            self.bytes.len()
        };
        let mut values = Vec::new();
        for mut bytes in self.bytes.chunks_exact(run.max(1)) {
            let mut step = self.unit.recip();
            if let Some((exponent, rest)) = bytes.split_first_chunk().filter(|_| is_blocks) {
                (step, bytes) = (step * 2_f64.powi(i32::from_le_bytes(*exponent)), rest);
            }
            let short = |bytes: &[u8; 2]| step * f64::from(i16::from_le_bytes(*bytes));
            let long = |bytes: &[u8; 4]| step * f64::from(i32::from_le_bytes(*bytes));
            match self.format.size() / self.format.components() {
                1 => values.extend(bytes.iter().map(|byte| step * f64::from(*byte))),
                2 => values.extend(bytes.as_chunks().0.iter().map(short)),
                _ => values.extend(bytes.as_chunks().0.iter().map(long)),
            }
        }
        values
    }
}

#[derive(Default)]
struct Queue {
    /// The older chunks, the newer, and the bytes of both. A chunk's own size counts, so that tiny
    /// ones cannot fill the memory.
    chunks: VecDeque<Chunk>,
    packed: Packed,
    bytes: usize,
    /// Items in all, and those that found no room.
    seen: u64,
    dropped: u64,
    /// Whether a run has ended and no other has begun, and whether nothing will ever come.
    has_ended: bool,
    is_closed: bool,
}

/// Where a channel leaves a tap's items. Leaving them never waits for the reader.
pub(super) struct Sink {
    pub(super) number: u32,
    capacity: usize,
    queue: Mutex<Queue>,
    news: Condvar,
    /// Takes the place of the queue's while a reader unpacks that.
    spare: Mutex<Packed>,
}

impl Sink {
    pub(super) fn new(capacity: usize) -> Arc<Self> {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        Arc::new(Self {
            number: COUNT.fetch_add(1, Ordering::Relaxed),
            capacity,
            queue: Mutex::default(),
            news: Condvar::new(),
            spare: Mutex::default(),
        })
    }

    /// Adds `pieces` of these `scales` and `bytes`.
    pub(super) fn extend(&self, pieces: &[Piece], scales: &[TapScale], bytes: &[u8]) {
        let queue = &mut *self.queue.lock();
        if queue.is_closed {
            return;
        }
        for piece in pieces {
            let room = self.capacity.saturating_sub(queue.bytes);
            let kept = Piece {
                index: queue.seen,
                length: match piece.length <= room {
                    true => piece.length,
                    false => room - room % (piece.width as usize * piece.format.size()),
                },
                ..*piece
            };
            queue.seen += piece.items();
            queue.dropped += piece.items() - kept.items();
            if kept.length > 0 {
                let is_new = queue.packed.push(kept, scales, bytes);
                queue.bytes += kept.length + usize::from(is_new) * size_of::<Chunk>();
            }
        }
        self.news.notify_all();
    }

    /// Takes up to `most` chunks. The queue is not locked while their bytes are copied.
    fn take(&self, most: usize) -> Vec<Chunk> {
        let (mut spare, mut queue) = (self.spare.lock(), self.queue.lock());
        if queue.chunks.len() < most && !queue.packed.is_empty() {
            swap(&mut queue.packed, &mut spare);
            let chunks = MutexGuard::unlocked(&mut queue, || spare.unpack());
            queue.chunks.extend(chunks);
            // A reader that takes turns with the channel needs only one of the two.
            if queue.packed.is_empty() {
                swap(&mut queue.packed, &mut spare);
            }
        }
        let count = most.min(queue.chunks.len());
        let chunks: Vec<_> = queue.chunks.drain(..count).collect();
        let held = |chunk: &Chunk| chunk.bytes.len() + size_of::<Chunk>();
        queue.bytes -= chunks.iter().map(held).sum::<usize>();
        chunks
    }

    pub(super) fn set_ended(&self, has_ended: bool) {
        self.queue.lock().has_ended = has_ended;
        self.news.notify_all();
    }

    pub(super) fn close(&self) {
        self.queue.lock().is_closed = true;
        self.news.notify_all();
    }
}

/// What passes a wire. As an iterator it waits for each chunk, until the run ends.
pub struct Tap {
    live: Live,
    sink: Arc<Sink>,
}

impl Tap {
    pub(super) fn new(live: Live, sink: Arc<Sink>) -> Self {
        Self { live, sink }
    }

    /// Takes all that has come since the last call.
    pub fn chunks(&self) -> Vec<Chunk> {
        self.sink.take(usize::MAX)
    }

    /// Waits for as long as `patience`. True once there is something to take, or the run has ended.
    pub fn wait(&self, patience: Duration) -> bool {
        let waits = |queue: &mut Queue| queue.bytes == 0 && !queue.has_ended && !queue.is_closed;
        let mut queue = self.sink.queue.lock();
        self.sink.news.wait_while_for(&mut queue, waits, patience);
        !waits(&mut queue)
    }

    /// Whether it is closed, or a run has ended and no other has begun.
    pub fn has_ended(&self) -> bool {
        let queue = self.sink.queue.lock();
        queue.has_ended || queue.is_closed
    }

    /// How many items have been dropped because the reader was too slow.
    pub fn dropped(&self) -> u64 {
        self.sink.queue.lock().dropped
    }

    /// Takes the tap out of the program. What has come can still be taken.
    pub fn close(&self) {
        let _planning = self.live.0.planning.lock();
        let recipe = self.live.0.state.lock().recipe.clone();
        if recipe.sink(self.sink.number).is_some() {
            let mut recipe = Arc::unwrap_or_clone(recipe);
            (recipe.taps).retain(|(request, _)| request.sink.number != self.sink.number);
            self.live.publish(Arc::new(recipe));
        }
    }
}

impl Iterator for &Tap {
    type Item = Chunk;

    fn next(&mut self) -> Option<Chunk> {
        while !self.wait(Duration::from_secs(60)) {}
        self.sink.take(1).pop()
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        self.close();
    }
}
