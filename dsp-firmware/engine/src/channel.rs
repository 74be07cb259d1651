//! The firmware's end of one channel: its queues of commands, and its program.

mod taps;

use alloc::collections::VecDeque;
use alloc::sync::Arc;
use core::mem::take;

use sidecore_ipc::descriptor::{Descriptor, HAS_LINEAGE, KEEP_STATE, Kind};
use sidecore_ipc::layout::{PROGRESS, RING_SLOTS, in_channel};
use sidecore_ipc::program::Refusal;
use sidecore_ipc::ring::{Consumer, Producer, Ring};
use sidecore_ipc::{Region, Words};
use zerocopy::IntoBytes;

use crate::describe::describe;
use crate::load::{Kit, private_copy, split, split_parameters};
use crate::meter::{self, Meter};
use crate::{Activity, Fault, Hardware, LIVE, Program, Stats, pool};

/// With fewer buffers than this left to do, the host has to hear of the replies.
const BACKLOG: usize = 3;

pub(crate) struct Channel {
    index: u32,
    commands: Consumer,
    replies: Producer,
    /// The commands that take effect in the order sent.
    jobs: VecDeque<Descriptor>,
    spaces: VecDeque<Descriptor>,
    outbox: taps::Outbox,
    /// Bytes used of the first job, once it has begun, and of the first space.
    consumed: Option<usize>,
    filled: usize,
    program: Option<Program>,
    /// Of that program, once the host has asked for one.
    meter: Option<Arc<Meter>>,
    turns: u32,
    /// Counted since the last reply.
    clipped: usize,
    work: u32,
}

impl Channel {
    pub(crate) fn new(index: u32) -> Self {
        Self {
            index,
            commands: Consumer::new(Ring::commands(index)),
            replies: Producer::new(Ring::replies(index)),
            jobs: VecDeque::new(),
            spaces: VecDeque::new(),
            outbox: taps::Outbox::default(),
            consumed: None,
            filled: 0,
            program: None,
            meter: None,
            turns: 0,
            clipped: 0,
            work: 0,
        }
    }

    /// Takes in the new commands, and does one turn's work.
    ///
    /// Work is counted from where a command is found, and charged with that command's reply. So
    /// the total leaves out polling, and does not depend on when commands arrive.
    pub(crate) fn poll(
        &mut self,
        region: &Region,
        hardware: &impl Hardware,
        kit: Kit,
    ) -> Result<Activity, Fault> {
        loop {
            let reading = hardware.counter();
            let Some(mut command) = self.commands.pop(region)? else {
                break;
            };
            command.work = hardware.work_since(reading);
            if self.jobs.capacity() == 0 {
                // With the first program, so that unused channels take none of a small core's RAM.
                self.jobs.reserve_exact(RING_SLOTS as usize);
                self.spaces.reserve_exact(RING_SLOTS as usize);
            }
            if self.jobs.len() + self.spaces.len() + self.outbox.rooms.len() == RING_SLOTS as usize
            {
                return Err(Fault::TooManyCommands);
            }
            match command.kind().ok_or(Fault::UnknownCommand(command.kind))? {
                Kind::Space => self.spaces.push_back(command),
                Kind::Tap if LIVE => self.outbox.offer(hardware, command),
                Kind::Tap => return Err(Fault::UnknownCommand(command.kind)),
                Kind::Close => return self.close(region, command).map(|()| Activity::Replied),
                _ => self.jobs.push_back(command),
            }
        }

        let mut activity = Activity::Idle;
        while let Some(job) = self.jobs.front().copied() {
            let is_data = job.kind() == Some(Kind::Data);
            activity = match self.spaces.front().copied() {
                _ if !is_data => self.administer(region, hardware, kit, job)?,
                // A checkpoint goes back with the data before it, and saves the host a wake-up.
                Some(space) if activity == Activity::Idle && self.outbox.has(1) => {
                    self.process(region, hardware, job, space)?
                }
                _ => break,
            };
            self.turns = self.turns.wrapping_add(1);
            region.store(in_channel(self.index, PROGRESS), self.turns);
        }
        Ok(match activity {
            Activity::Replied if self.has_backlog() => Activity::Working,
            activity => activity,
        })
    }

    /// Whether there is work enough to go on with, so that the host need not be woken yet. A
    /// wake-up for every buffer would cost a fast core a tenth of its time.
    fn has_backlog(&self) -> bool {
        let is_data = |job: &&Descriptor| job.kind() == Some(Kind::Data);
        self.outbox.has(BACKLOG)
            && self.spaces.len() >= BACKLOG
            && self.jobs.iter().filter(is_data).count() >= BACKLOG
    }

    /// Carries out a Load, Describe, Meter, Save or Restore.
    fn administer(
        &mut self,
        region: &Region,
        hardware: &impl Hardware,
        kit: Kit,
        mut job: Descriptor,
    ) -> Result<Activity, Fault> {
        let reading = hardware.counter();
        pool::read(region, &job, |buffer| hardware.invalidate(buffer))?;
        let result = match (job.kind(), &mut self.program) {
            (Some(Kind::Load), _) => pool::read(region, &job, |table| {
                self.load(hardware, table, job.flags, kit)
            })?,
            (Some(Kind::Describe), _) => {
                let described = pool::write(region, &job, |buffer| {
                    let described = describe(buffer, kit);
                    hardware.clean(buffer);
                    described
                })?;
                job.length = described.unwrap_or(0) as u32;
                described.map(drop)
            }
            (_, None) => return Err(Fault::NoProgram),
            (Some(Kind::Meter), Some(program)) => {
                let read = pool::write(region, &job, |buffer| {
                    let read = meter::read(&mut self.meter, program, hardware, buffer);
                    hardware.clean(&buffer[..read.unwrap_or(0)]);
                    read
                })?;
                job.length = read.unwrap_or(0) as u32;
                read.map(drop)
            }
            (Some(Kind::Save), Some(program)) => {
                let saved = pool::write(region, &job, |room| {
                    let saved = program.save(room);
                    hardware.clean(room);
                    saved
                })?;
                job.length = saved.unwrap_or(0) as u32;
                saved.map(drop)
            }
            (_, Some(program)) => pool::read(region, &job, |saved| program.restore(saved))?,
        };
        job.status = result.map_or_else(|refusal| refusal as u32, |()| 0);
        job.checkpoint = self.program.as_ref().map_or(0, Program::checkpoint_size) as u32;
        self.jobs.pop_front();
        self.count(hardware.work_since(reading));
        self.answer(region, hardware, job)
    }

    fn load(
        &mut self,
        hardware: &impl Hardware,
        table: &[u8],
        flags: u16,
        kit: Kit,
    ) -> Result<(), Refusal> {
        let copy = hardware.in_slow_memory(|| private_copy(table))?;
        let (mut copy, mut lineage) = (&copy.as_bytes()[..table.len()], None);
        if LIVE && flags & HAS_LINEAGE != 0 {
            let words: u32 = split(&mut copy)?;
            lineage = Some(split_parameters(&mut copy, words.saturating_mul(4))?);
        }
        let mut program = Program::load_with(copy, kit)?;
        if let Some(lineage) = lineage {
            program.succeed(&mut self.program, lineage)?;
        } else if flags & KEEP_STATE != 0 {
            program.inherit(self.program.as_ref().ok_or(Refusal::State)?)?;
        }
        self.program = Some(program);
        self.meter = None;
        Ok(())
    }

    /// Runs for one turn. Hands back `space` once it is full, and both once `data` is done with.
    fn process(
        &mut self,
        region: &Region,
        hardware: &impl Hardware,
        data: Descriptor,
        space: Descriptor,
    ) -> Result<Activity, Fault> {
        let reading = hardware.counter();
        if self.outbox.is_used() && !self.empty_taps(region, hardware, false)? {
            self.count(hardware.work_since(reading));
            return Ok(Activity::Replied);
        }
        let program = self.program.as_mut().ok_or(Fault::NoProgram)?;
        let (input, output) = program.formats();
        let whole = (data.length as usize).is_multiple_of(input.size())
            && (space.length as usize).is_multiple_of(output.size());
        if !whole || space.length == 0 {
            return Err(Fault::PartialItem);
        }
        let mut stats = Stats::default();
        let lap = self.meter.as_deref().map(|meter| (meter, meter.now()));
        let (moved, full, done) = pool::transfer(region, &data, &space, |input, output| {
            let start = self.consumed.get_or_insert_with(|| {
                hardware.invalidate(input);
                0
            });
            let (consumed, produced) =
                program.run(&input[*start..], &mut output[self.filled..], &mut stats);
            *start += consumed;
            self.filled += produced;
            let (full, done) = (
                self.filled == output.len(),
                *start == input.len() && program.is_drained(),
            );
            // Each turn, so that a Close never leaves a dirty line behind.
            hardware.clean(&output[self.filled - produced..self.filled]);
            (consumed + produced + stats.cost > 0, full, done)
        })?;
        if let Some((meter, reading)) = lap {
            meter.count_since(reading, stats.moved);
        }
        if !moved && !done {
            return Err(Fault::Deadlock);
        }
        let status = match done && program.is_endless() {
            true => Refusal::Endless as u32,
            false => 0,
        };
        let rooms = self.outbox.rooms.len();
        let done = done && (!self.outbox.is_used() || self.empty_taps(region, hardware, true)?);
        if let Some(program) = self.program.as_mut().filter(|_| LIVE && done) {
            program.retire();
        }
        self.clipped += stats.clipped;
        self.count(hardware.work_since(reading));

        let mut activity = match self.outbox.rooms.len() < rooms {
            true => Activity::Replied,
            false => Activity::Working,
        };
        if self.filled > 0 && (full || done) {
            self.spaces.pop_front();
            let length = take(&mut self.filled) as u32;
            activity = self.answer(region, hardware, Descriptor { length, ..space })?;
        }
        if done {
            self.jobs.pop_front();
            self.consumed = None;
            activity = self.answer(region, hardware, Descriptor { status, ..data })?;
        }
        Ok(activity)
    }

    fn close(&mut self, region: &Region, command: Descriptor) -> Result<(), Fault> {
        (self.program, self.consumed, self.filled) = (None, None, 0);
        self.meter = None;
        for room in take(&mut self.outbox).rooms {
            self.reply(region, Descriptor { length: 0, ..room })?;
        }
        while let Some(mut unprocessed) = self.jobs.pop_front().or_else(|| self.spaces.pop_front())
        {
            if matches!(
                unprocessed.kind(),
                Some(Kind::Space | Kind::Save | Kind::Describe | Kind::Meter)
            ) {
                unprocessed.length = 0;
            }
            self.reply(region, unprocessed)?;
        }
        self.reply(region, command)
    }

    fn count(&mut self, work: u32) {
        self.work = self.work.saturating_add(work);
    }

    /// Replies, and charges the replying to the next reply.
    fn answer(
        &mut self,
        region: &Region,
        hardware: &impl Hardware,
        reply: Descriptor,
    ) -> Result<Activity, Fault> {
        let reading = hardware.counter();
        self.reply(region, reply)?;
        self.count(hardware.work_since(reading));
        Ok(Activity::Replied)
    }

    fn reply(&mut self, region: &Region, mut reply: Descriptor) -> Result<(), Fault> {
        reply.clipped = u32::try_from(take(&mut self.clipped)).unwrap_or(u32::MAX);
        reply.work = reply.work.saturating_add(take(&mut self.work));
        // The host keeps at most a ring's worth of commands unanswered, so there is room.
        self.replies
            .push(region, &reply)?
            .then_some(())
            .ok_or(Fault::TooManyCommands)
    }
}
