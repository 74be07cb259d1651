//! The DSP blocks of a receiver or a transmitter, which make one program.

use sidecore_host::{Live, Stats};

use crate::dsp::{DspBlock, Member, Offload};
use crate::runtime::process_all;
use crate::{AnyHandle, Handle, Result, Sample};

#[derive(Clone)]
pub(super) struct Row {
    /// Never empty.
    blocks: Vec<AnyHandle>,
    members: Vec<Member>,
}

impl Row {
    pub(super) fn new(blocks: impl IntoIterator<Item = Handle<DspBlock>>) -> Self {
        let both = |block: Handle<DspBlock>| {
            let member = block.lock().member().clone();
            (AnyHandle::from(&block), member)
        };
        let (blocks, members) = blocks.into_iter().map(both).unzip();
        Self { blocks, members }
    }

    pub(super) fn blocks(&self) -> impl Iterator<Item = AnyHandle> {
        self.blocks.iter().cloned()
    }

    /// That of the block with this name.
    pub(super) fn live(&self, name: &str) -> Live {
        let named = self.members.iter().find(|member| member.name() == name);
        named.unwrap_or(&self.members[0]).live()
    }

    /// The counts of the row as a whole.
    pub(super) fn stats(&self) -> Stats {
        let mut stats = self.members[0].stats();
        stats.clipped_out = self.members[self.members.len() - 1].stats().clipped_out;
        stats
    }

    /// Runs the program over all of `input`, as a flowgraph would.
    pub(super) fn process<I: Sample, O: Sample>(
        &self,
        input: &[I],
        interrupted: impl FnMut() -> bool,
    ) -> Result<(Vec<O>, Vec<String>)> {
        let (first, rest) = (&self.members[0], &self.members[1..]);
        let (entry, setup) = ((I::ITEM, first.feed()), first.options().setup());
        let offload = Offload::new(first, rest, entry, setup, self.blocks.clone());
        process_all(&(&Handle::new(offload)).into(), input, interrupted)
    }
}
