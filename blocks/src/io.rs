//! A block's ports, for one call of its `work`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use bytemuck::Pod;

use crate::{Error, Pmt, Result, Tag};

/// A block's ports, for one call of `work`.
#[derive(Default)]
pub struct Io<'a> {
    /// Those that are connected, in port order.
    pub inputs: Vec<Input<'a>>,
    /// Those that are connected, in port order.
    pub outputs: Vec<Output<'a>>,
    /// The messages since the last call, in order, each with the number of its input. Those that
    /// the block ignores are gone.
    pub messages: Vec<(usize, Pmt)>,
    /// The run was asked to stop: its sources have ended, and it is draining.
    pub stopping: bool,
    /// The run has stood still, perhaps for output that a block keeps until it has more input. From
    /// then on, blocks give all that they can.
    pub(crate) hurried: bool,
    pub(crate) last_messages: bool,
    pub(crate) holds_messages: bool,
    pub(crate) published: Vec<(usize, Pmt)>,
    pub(crate) timer: Option<Timer>,
    pub(crate) warnings: Vec<String>,
    /// A user's code, which a flowgraph runs once the block is unlocked: it may look at any block.
    pub(crate) afterwards: Option<Box<dyn FnOnce() -> Result<()>>>,
}

/// A block's request for another call.
#[derive(Clone, Copy)]
pub(crate) struct Timer {
    pub(crate) delay: Duration,
    /// Whether the block knows that time will bring it something to do.
    pub(crate) certain: bool,
}

impl<'a> Io<'a> {
    /// One input and one output, outside a flowgraph.
    pub(crate) fn of_slices(input: &'a [u8], last: bool, room: &'a mut [u8]) -> Self {
        Self {
            inputs: vec![Input::new(input, last)],
            outputs: vec![Output::new(room, Place::START)],
            ..Self::default()
        }
    }

    pub(crate) fn run_afterwards(&mut self) -> Result<()> {
        self.afterwards.take().map_or(Ok(()), |callback| {
            let panicked = |_| Err(Error::Run("its callback panicked".into()));
            catch_unwind(AssertUnwindSafe(callback)).unwrap_or_else(panicked)
        })
    }

    /// Gives a warning that should not wait for the end of the run.
    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    /// Sends `message` to all that are connected to the message output with this number.
    pub fn publish(&mut self, port: usize, message: impl Into<Pmt>) {
        self.published.push((port, message.into()));
    }

    /// Whether blocks have been sending it messages, and none will follow [`Io::messages`].
    pub fn has_last_messages(&self) -> bool {
        self.last_messages
    }

    /// Says that it has messages still to deal with. Its next call brings no more, its senders
    /// pause once many wait, and the run does not end it.
    pub fn hold_messages(&mut self) {
        self.holds_messages = true;
    }

    /// Asks for another call after `delay` at the latest, when there will be something to do.
    pub fn wake_after(&mut self, delay: Duration) {
        let certain = true;
        self.timer = Some(Timer { delay, certain });
    }

    /// As [`Io::wake_after`], on the chance. A block that only ever retries has stalled.
    pub fn retry_after(&mut self, delay: Duration) {
        let certain = false;
        self.timer = Some(Timer { delay, certain });
    }
}

/// Where in its stream a port's slice lies.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    /// The items before it.
    pub(crate) start: u64,
    /// The bytes in an item.
    pub(crate) item: usize,
}

impl Place {
    const START: Self = Self { start: 0, item: 1 };

    fn after(self, bytes: usize) -> u64 {
        self.start + (bytes / self.item) as u64
    }
}

/// The whole items that wait at an input port.
pub struct Input<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) consumed: usize,
    pub(crate) last: bool,
    pub(crate) place: Place,
    /// Those of `bytes`, by offset.
    pub(crate) tags: Vec<Tag>,
}

impl<'a> Input<'a> {
    pub(crate) fn new(bytes: &'a [u8], last: bool) -> Self {
        Self {
            bytes,
            consumed: 0,
            last,
            place: Place::START,
            tags: Vec::new(),
        }
    }

    /// What is not yet consumed, as numbers or as bytes.
    pub fn slice<T: Pod>(&self) -> &'a [T] {
        bytemuck::cast_slice(&self.bytes[self.consumed..])
    }

    /// Takes `count` of `T`, which must make whole items.
    pub fn consume<T>(&mut self, count: usize) {
        self.consumed += count * size_of::<T>();
    }

    /// Whether nothing will follow what is here.
    pub fn is_last(&self) -> bool {
        self.last
    }

    /// Whether the stream has ended and is all consumed.
    pub fn is_spent(&self) -> bool {
        self.last && self.consumed == self.bytes.len()
    }

    /// The items consumed in this run: the offset of the first in [`Input::slice`].
    pub fn position(&self) -> u64 {
        self.place.after(self.consumed)
    }

    /// The tags on [`Input::slice`], by offset.
    pub fn tags(&self) -> &[Tag] {
        &self.tags[self.consumed_tags().len()..]
    }

    /// The tags on what this call has consumed.
    pub fn consumed_tags(&self) -> &[Tag] {
        let position = self.position();
        &self.tags[..self.tags.partition_point(|tag| tag.offset < position)]
    }
}

/// The room, for whole items, at an output port.
pub struct Output<'a> {
    pub(crate) bytes: &'a mut [u8],
    pub(crate) produced: usize,
    pub(crate) place: Place,
    pub(crate) tags: Vec<Tag>,
}

impl<'a> Output<'a> {
    pub(crate) fn new(bytes: &'a mut [u8], place: Place) -> Self {
        Self {
            bytes,
            produced: 0,
            place,
            tags: Vec::new(),
        }
    }

    /// The room not yet filled.
    pub fn slice<T: Pod>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.bytes[self.produced..])
    }

    /// Publishes `count` of `T`, which must make whole items.
    pub fn produce<T>(&mut self, count: usize) {
        self.produced += count * size_of::<T>();
    }

    /// The items produced in this run: the offset of the first in [`Output::slice`].
    pub fn position(&self) -> u64 {
        self.place.after(self.produced)
    }

    /// Tags an item of this call or a later one. A tag for an earlier item moves to this call's first.
    pub fn add_tag(&mut self, tag: Tag) {
        self.tags.push(tag);
    }
}
