//! What a block is to the runtime.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Waker;

use parking_lot::Mutex;
use sidecore_host::{Backend, Feed, Processor, Setup};

use crate::dsp::Member;
use crate::{AnyHandle, Io, Item, Result};

/// A step in a flowgraph. Construction checks the arguments; `work` moves slices.
pub trait Block: Send + 'static {
    /// The name that messages use: GNU Radio's, where it has the block.
    fn name(&self) -> &'static str;

    /// The types of the input ports, and of the output ports.
    fn ports(&self) -> (Vec<Item>, Vec<Item>);

    /// The types of further ports, which may be connected too, in order and with none left out.
    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        Default::default()
    }

    /// The names of its message inputs, and of its message outputs. None has to be connected.
    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        Default::default()
    }

    /// The offset, on every output, of a tag that it has consumed at `offset` of any input. A
    /// block that drops tags, or passes them on by itself, gives `None`.
    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some(offset)
    }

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

    /// For a block that took [`Context::waker`]: whether a wake may come now. A flowgraph has not
    /// stalled while one may.
    fn expects_a_wake(&mut self) -> bool {
        true
    }

    /// For a source: whether it only plays the messages that it is sent, and ends after the last.
    /// A stop then lets it drain them.
    fn plays_messages(&self) -> bool {
        false
    }

    /// For a source: whether it is amid something that has to come out whole. A stop then waits.
    fn is_amid(&self) -> bool {
        false
    }

    /// The items in a second on its ports, if it has a clock or a sampling rate of its own.
    fn sample_rate(&self) -> Option<f64> {
        None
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
    /// It only holds its items back, which a check of precision leaves out.
    Paces,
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

/// What a run offers a block that is starting.
pub struct Context {
    pub(crate) waker: Waker,
    pub(crate) waker_taken: AtomicBool,
    pub(crate) connected: (usize, usize),
    /// The numbers of the message outputs that are connected.
    pub(crate) heard: Vec<usize>,
    /// The firmware images that this run's blocks share.
    pub(crate) shared: Vec<(Setup, Processor)>,
    /// The part of the co-processor's time that `auto` has given out.
    pub(crate) load: f64,
    /// The device and inode of each file that the run reads, once every block has started.
    pub(crate) files_read: Arc<Mutex<Vec<(u64, u64)>>>,
}

impl Context {
    pub(crate) fn new() -> Self {
        Self {
            waker: Waker::noop().clone(),
            waker_taken: false.into(),
            connected: (1, 1),
            heard: Vec::new(),
            shared: Vec::new(),
            load: 0.0,
            files_read: Arc::default(),
        }
    }

    /// Waking this gets the block's `work` called.
    pub fn waker(&self) -> Waker {
        self.waker_taken.store(true, Ordering::Relaxed);
        self.waker.clone()
    }

    /// How many of the block's inputs are connected, and how many of its outputs.
    pub fn connected(&self) -> (usize, usize) {
        self.connected
    }

    /// Whether the message output with this number is connected.
    pub fn is_heard(&self, port: usize) -> bool {
        self.heard.contains(&port)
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
