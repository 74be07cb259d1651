//! The firmware's end of one channel: its queues of commands, and its program.

use alloc::collections::VecDeque;
use core::mem::take;

use sidecore_ipc::Region;
use sidecore_ipc::descriptor::{Descriptor, KEEP_STATE, Kind};
use sidecore_ipc::layout::RING_SLOTS;
use sidecore_ipc::program::Refusal;
use sidecore_ipc::ring::{Consumer, Producer, Ring};
use sidecore_kernels::{Isa, filled};
use zerocopy::IntoBytes;

use crate::load::memory;
use crate::{Catalogue, Fault, Program, Stats, pool};

pub(crate) struct Channel {
    commands: Consumer,
    replies: Producer,
    /// Load and Data commands, in the order sent.
    jobs: VecDeque<Descriptor>,
    spaces: VecDeque<Descriptor>,
    /// Bytes used of the first job.
    consumed: usize,
    program: Option<Program>,
    /// Counted since the last reply.
    stats: Stats,
}

impl Channel {
    pub(crate) fn new(index: u32) -> Self {
        Self {
            commands: Consumer::new(Ring::commands(index)),
            replies: Producer::new(Ring::replies(index)),
            jobs: VecDeque::with_capacity(RING_SLOTS as usize),
            spaces: VecDeque::with_capacity(RING_SLOTS as usize),
            consumed: 0,
            program: None,
            stats: Stats::default(),
        }
    }

    /// Does at most one buffer's work, so that channels take turns. True if it sent a reply.
    pub(crate) fn poll(
        &mut self,
        region: &Region,
        catalogue: Catalogue,
        isa: Isa,
    ) -> Result<bool, Fault> {
        while let Some(command) = self.commands.pop(region)? {
            if self.jobs.len() + self.spaces.len() == RING_SLOTS as usize {
                return Err(Fault::TooManyCommands);
            }
            match command.kind().ok_or(Fault::UnknownCommand(command.kind))? {
                Kind::Load | Kind::Data => self.jobs.push_back(command),
                Kind::Space => self.spaces.push_back(command),
                Kind::Close => return self.close(region, command).map(|()| true),
            }
        }
        match (self.jobs.front().copied(), self.spaces.front().copied()) {
            (Some(job), _) if job.kind() == Some(Kind::Load) => {
                let loaded = pool::read(region, &job, |table| {
                    self.load(table, job.flags, catalogue, isa)
                })?;
                let status = loaded.map_or_else(|refusal| refusal as u32, |()| 0);
                self.jobs.pop_front();
                self.reply(region, Descriptor { status, ..job })?;
            }
            (Some(data), Some(space)) => self.process(region, data, space)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn load(
        &mut self,
        table: &[u8],
        flags: u16,
        catalogue: Catalogue,
        isa: Isa,
    ) -> Result<(), Refusal> {
        // A private copy, which cannot change between being checked and being used.
        let mut copy = filled(0_u32, table.len().div_ceil(4)).map_err(memory)?;
        let copy = &mut copy.as_mut_bytes()[..table.len()];
        copy.copy_from_slice(table);
        let mut program = Program::load(copy, catalogue, isa)?;
        if flags & KEEP_STATE != 0 {
            program.inherit(self.program.as_ref().ok_or(Refusal::State)?)?;
        }
        self.program = Some(program);
        Ok(())
    }

    /// Runs until `space` is full or `data` is done with, and hands back whichever is.
    fn process(
        &mut self,
        region: &Region,
        data: Descriptor,
        space: Descriptor,
    ) -> Result<(), Fault> {
        let program = self.program.as_mut().ok_or(Fault::NoProgram)?;
        let (input, output) = program.formats();
        let whole = (data.length as usize).is_multiple_of(input.size())
            && (space.length as usize).is_multiple_of(output.size());
        if !whole || space.length == 0 {
            return Err(Fault::PartialItem);
        }
        let (consumed, produced) = pool::transfer(region, &data, &space, |input, output| {
            program.run(&input[self.consumed..], output, &mut self.stats)
        })?;
        self.consumed += consumed;

        let full = produced == space.length as usize;
        let done = self.consumed == data.length as usize && (!full || program.is_drained());
        if !full && !done {
            return Err(Fault::Deadlock);
        }
        if produced > 0 {
            self.spaces.pop_front();
            let length = produced as u32;
            self.reply(region, Descriptor { length, ..space })?;
        }
        if done {
            self.jobs.pop_front();
            self.consumed = 0;
            self.reply(region, data)?;
        }
        Ok(())
    }

    fn close(&mut self, region: &Region, command: Descriptor) -> Result<(), Fault> {
        (self.program, self.consumed) = (None, 0);
        while let Some(job) = self.jobs.pop_front() {
            self.reply(region, job)?;
        }
        while let Some(space) = self.spaces.pop_front() {
            self.reply(region, Descriptor { length: 0, ..space })?;
        }
        self.reply(region, command)
    }

    fn reply(&mut self, region: &Region, mut reply: Descriptor) -> Result<(), Fault> {
        reply.clipped = u32::try_from(take(&mut self.stats).clipped).unwrap_or(u32::MAX);
        // The host keeps at most a ring's worth of commands unanswered, so there is room.
        self.replies
            .push(region, &reply)?
            .then_some(())
            .ok_or(Fault::TooManyCommands)
    }
}
