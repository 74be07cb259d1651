//! The type of every DSP block.

use std::sync::Arc;

use parking_lot::Mutex;
use sidecore_host::stages::lanes::Lanes;
use sidecore_host::{Live, Stage, Stats};

use super::member::{Twin, Work};
use super::{Member, Offload, Options};
use crate::{AnyHandle, Block, Context, Ending, Error, Handle, Io, Item, Result, Role, Status};

/// A block that runs in the firmware. `K` is what a kind of block keeps for its own methods.
pub struct DspBlock<K = ()> {
    member: Member,
    /// Runs it when it has no neighbour to share a program with.
    alone: Offload,
    pub(super) kind: K,
}

impl DspBlock {
    /// A block whose work is `stage`, and whose float counterpart `twin` makes.
    ///
    /// Its ports carry complex samples, floats or bytes, singly or in vectors.
    pub fn make(
        name: &'static str,
        ports: (Item, Item),
        stage: impl Stage + 'static,
        twin: impl Fn() -> Result<AnyHandle> + Send + 'static,
        options: Options,
    ) -> Result<Handle<Self>> {
        let work = Work::Stage(Arc::new(stage));
        Self::with(
            name,
            ports,
            work,
            Some(Arc::new(Mutex::new(twin))),
            options,
            (),
        )
        .map_err(Error::of(name))
    }

    /// A block with no float counterpart, such as one whose `stage` adds a
    /// [machine](sidecore_host::Chain::push_machine).
    pub fn machine(
        name: &'static str,
        ports: (Item, Item),
        stage: impl Stage + 'static,
        options: Options,
    ) -> Result<Handle<Self>> {
        let work = Work::Stage(Arc::new(stage));
        Self::with(name, ports, work, None, options, ()).map_err(Error::of(name))
    }

    /// Has it do its work on each of so many streams, whose samples come in turn.
    pub(crate) fn in_lanes(&mut self, lanes: usize) {
        let state = &mut *self.member.state.lock();
        if let Work::Stage(stage) = &mut state.work {
            *stage = Arc::new(Lanes::new(stage.clone(), lanes));
            (state.twin, state.lanes) = (None, lanes);
        }
    }

    /// Takes the arguments of `like`, the [`DspBlock::member`] of a block of the same kind.
    ///
    /// While running, the change falls between two samples and the block keeps its state. The
    /// scale and the back end stay as they are.
    pub fn retune(&mut self, like: &Member) -> Result<()> {
        let ours = &self.member;
        if (like.name, like.ports) != (ours.name, ours.ports) {
            return Err(Error::Invalid(format!(
                "{} can take its arguments only from a block of the same name and item sizes",
                ours.name
            )));
        }
        let (work, twin) = {
            let like = like.state.lock();
            (like.work.clone(), like.twin.clone())
        };
        self.change(work, twin);
        Ok(())
    }
}

impl<K: Send + 'static> DspBlock<K> {
    pub(super) fn with(
        name: &'static str,
        ports: (Item, Item),
        work: Work,
        twin: Twin,
        options: Options,
        kind: K,
    ) -> Result<Handle<Self>> {
        let member = Member::new(name, ports, work, twin, options)?;
        let alone = Offload::alone(&member);
        alone.chain()?;
        Ok(Handle::new(Self {
            member,
            alone,
            kind,
        }))
    }

    pub(super) fn change(&mut self, work: Work, twin: Twin) {
        let mut state = self.member.state.lock();
        (state.work, state.twin, state.changed) = (work, twin, true);
    }

    /// The block, as a chain sees it.
    pub fn member(&self) -> &Member {
        &self.member
    }

    /// Its wires and parameters, to tap and change before a run or during one.
    pub fn live(&self) -> Live {
        self.member.live()
    }

    /// The counts of the current run, or the latest.
    pub fn stats(&self) -> Stats {
        self.member.stats()
    }
}

impl<K: Send + 'static> Block for DspBlock<K> {
    fn name(&self) -> &'static str {
        self.member.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.alone.ports()
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        self.alone.start(context)
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        self.alone.work(io)
    }

    fn finish(&mut self, ending: Ending) -> Result<Option<String>> {
        self.alone.finish(ending)
    }

    fn role(&self) -> Role {
        Role::Dsp(self.member.clone())
    }
}
