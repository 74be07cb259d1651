//! What a block is to the runtime.

use std::sync::Arc;
use std::task::Waker;

use bytemuck::Pod;
use parking_lot::Mutex;
use sidecore_host::{Backend, Feed, Processor, Setup};

use crate::dsp::Member;
use crate::{AnyHandle, Item, Result};

/// A step in a flowgraph. Construction checks the arguments; `work` moves slices.
pub trait Block: Send + 'static {
    /// The name that messages use: GNU Radio's, where it has the block.
    fn name(&self) -> &'static str;

    /// The types of the input ports, and of the output ports.
    fn ports(&self) -> (Vec<Item>, Vec<Item>);

    /// Prepares for a run.
    fn start(&mut self, _context: &mut Context) -> Result<()> {
        Ok(())
    }

    /// Moves what it can. It is called again after moving anything, and when a port changes.
    fn work(&mut self, io: &mut Io<'_>) -> Result<Status>;

    /// Ends a run that `start` began, once every block has stopped, and may give a warning.
    fn finish(&mut self, _ending: Ending) -> Result<Option<String>> {
        Ok(None)
    }

    /// Whether `work` may wait, for up to 50 ms at a time. It then gets a thread of its own.
    fn may_wait(&self) -> bool {
        false
    }

    /// What placement may do with it.
    fn role(&self) -> Role {
        Role::Cpu
    }

    /// For a block that carries on from where its last run ended, and can go back: moves to
    /// `position`, where 0 is the start, and returns where it was.
    fn seek(&mut self, _position: u64) -> Option<u64> {
        None
    }
}

/// What placement may do with a block.
#[derive(Clone)]
#[non_exhaustive]
pub enum Role {
    /// It runs as it is.
    Cpu,
    /// It runs in the firmware, in one program with its neighbours there.
    Dsp(Member),
    /// It turns integers into floats. A DSP block after it takes the integers instead.
    Widens(Feed),
    /// It only regroups its items, which a DSP block after it does not need.
    Regroups,
    /// It stands for these blocks in a row.
    Series(Vec<AnyHandle>),
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Its sources ran out, or nobody wanted more of them.
    Complete,
    /// A stop cut a source short. What it had produced has drained.
    Stopped,
    /// A block failed, or the run was aborted.
    Failed,
}

/// What a block has to say after `work`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// There may be more to do when a port changes, or the block's waker is woken.
    Open,
    /// Call again, even if nothing moved.
    Again,
    /// It will neither take nor give anything more.
    Done,
}

impl Status {
    /// `Done` if `done`, else `Open`.
    pub fn done_if(done: bool) -> Self {
        if done { Self::Done } else { Self::Open }
    }
}

/// A block's ports, for one call of `work`.
pub struct Io<'a> {
    /// In port order.
    pub inputs: Vec<Input<'a>>,
    /// In port order.
    pub outputs: Vec<Output<'a>>,
    /// The run was asked to stop: its sources have ended, and it is draining.
    pub stopping: bool,
    pub(crate) warnings: Vec<String>,
    /// A user's code, which a flowgraph runs once the block is unlocked: it may look at any block.
    pub(crate) afterwards: Option<Box<dyn FnOnce() -> Result<()>>>,
}

impl Io<'_> {
    /// Gives a warning that should not wait for the end of the run.
    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }
}

/// The whole items that wait at an input port.
pub struct Input<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) consumed: usize,
    pub(crate) last: bool,
}

impl<'a> Input<'a> {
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
}

/// The room, for whole items, at an output port.
pub struct Output<'a> {
    pub(crate) bytes: &'a mut [u8],
    pub(crate) produced: usize,
}

impl Output<'_> {
    /// The room not yet filled.
    pub fn slice<T: Pod>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.bytes[self.produced..])
    }

    /// Publishes `count` of `T`, which must make whole items.
    pub fn produce<T>(&mut self, count: usize) {
        self.produced += count * size_of::<T>();
    }
}

/// What a run offers a block that is starting.
pub struct Context {
    pub(crate) waker: Waker,
    /// The firmware images that this run's blocks share.
    pub(crate) shared: Vec<(Setup, Processor)>,
    /// The device and inode of each file that the run reads, once every block has started.
    pub(crate) files_read: Arc<Mutex<Vec<(u64, u64)>>>,
}

impl Context {
    pub(crate) fn new() -> Self {
        Self {
            waker: Waker::noop().clone(),
            shared: Vec::new(),
            files_read: Arc::default(),
        }
    }

    /// Waking this gets the block's `work` called.
    pub fn waker(&self) -> Waker {
        self.waker.clone()
    }

    /// The run's processor for `setup`. On `cpu` each block has its own, to run in parallel.
    pub fn processor(&mut self, setup: impl Into<Setup>) -> Result<Processor> {
        let asked = setup.into();
        let find = |shared: &[(Setup, Processor)], wanted: &Setup| {
            let found = shared.iter().find(|(setup, _)| setup == wanted);
            found.map(|(_, running)| running.clone())
        };
        // Asked first as it stands: `auto` would pass over a core that this very run holds.
        if let Some(running) = find(&self.shared, &asked) {
            return Ok(running);
        }
        let choice = asked.resolve()?;
        let settled = asked
            .clone()
            .backend(choice.backend)
            .firmware(choice.firmware);
        let processor =
            find(&self.shared, &settled).map_or_else(|| Processor::open(settled.clone()), Ok)?;
        if choice.backend != Backend::Cpu {
            self.shared
                .extend([asked, settled].map(|setup| (setup, processor.clone())));
        }
        Ok(processor)
    }

    /// Whether any firmware takes one of the host's own cores.
    pub(crate) fn takes_a_core(&self) -> bool {
        self.shared
            .iter()
            .any(|(_, running)| running.backend() != Backend::Remoteproc)
    }
}
