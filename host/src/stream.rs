//! A program's buffers on one processor, several in flight each way.

use std::collections::VecDeque;
use std::ops::Range;

use sidecore_ipc::descriptor::{HAS_LINEAGE, KEEP_STATE, Kind};
use sidecore_ipc::live::TAP;
use sidecore_ipc::program::{Format, Refusal};
use zerocopy::IntoBytes;

use crate::journal::{Checkpoint, Journal};
use crate::ledger::Ledger;
use crate::live::records::Records;
use crate::pool::Buffer;
use crate::session::{Reply, Session};
use crate::{Backend, Error, Processor, Program};

/// A larger checkpoint would not leave room in a co-processor's pool.
const MAX_CHECKPOINT: usize = 4 << 20;

/// The least bytes in a buffer for taps.
const TAP_ROOM: usize = 8 << 10;

/// Lengths count bytes.
pub(crate) struct Stream {
    pub(crate) session: Session,
    formats: (Format, Format),
    ledger: Ledger,
    /// Input buffers that the host owns.
    empty: Vec<Buffer>,
    /// Output buffers that the host owns, the bytes in each not yet received, and their exponent.
    full: VecDeque<(Buffer, Range<usize>, i16)>,
    /// The first program. The tables' exponents count from its own, so that most are 0.
    origin: Program,
    /// The running program's output exponent, and the swaps that await their replies.
    exponent: i16,
    swaps: VecDeque<Program>,
    running: Program,
    /// Whether the program may remember anything, and whether it waits to make a change.
    has_run: bool,
    pub(crate) is_changing: bool,
    pub(crate) records: Records,
    /// The last table's buffer, kept so that checkpoints cannot crowd out the next.
    table: Option<Buffer>,
    checkpoint_size: usize,
    /// The totals of the replies so far.
    produced: u64,
    pub(crate) clipped: u64,
    pub(crate) work: u64,
}

impl Stream {
    /// Loads `program`, which continues from `state` if there is one.
    pub(crate) fn open(
        processor: &Processor,
        program: &Program,
        state: Option<&[u8]>,
    ) -> Result<Self, Error> {
        let table = program.compile_for(processor)?;
        let mut stream = Self {
            session: Session::open(processor)?,
            formats: program.formats(),
            // A checkpoint does not tell the host how full the wires are.
            ledger: Ledger::new(program.flow().filter(|_| state.is_none())),
            empty: Vec::new(),
            full: VecDeque::new(),
            origin: program.clone(),
            exponent: program.output_exponent(),
            swaps: VecDeque::new(),
            running: program.clone(),
            has_run: state.is_some(),
            is_changing: false,
            records: Records::default(),
            table: None,
            checkpoint_size: 0,
            produced: 0,
            clipped: 0,
            work: 0,
        };
        for (kind, bytes) in [(Kind::Load, Some(&table[..])), (Kind::Restore, state)] {
            if let Some(bytes) = bytes {
                stream.session.issue_bytes(kind, 0, bytes)?;
                let reply = stream.session.next()?;
                stream.take_in(reply, None)?;
            }
        }
        let (count, size, room) = processor.buffering();
        for _ in 0..count {
            stream.empty.push(processor.0.link.pool.allocate(size)?);
            stream.session.issue_room(Kind::Space, room)?;
        }
        stream.records.set_scales(program.tap_scales());
        stream.serve_taps(program)?;
        Ok(stream)
    }

    /// Offers room for taps, if `program` is the first to have any.
    fn serve_taps(&mut self, program: &Program) -> Result<(), Error> {
        if program.atoms().any(|atom| atom == TAP) {
            let (count, size) = self.session.processor.0.firmware.buffering();
            // Small buffers are many, and leave few of the ring's slots.
            let count = if size < TAP_ROOM {
                2
            } else {
                count.clamp(2, 6)
            };
            // A buffer that fills before its input ends wakes the host once more. Under Linux the
            // pool has room to spare, and only pages that are used cost memory.
            let inputs = match self.session.processor.backend() {
                Backend::Qemu | Backend::Remoteproc => 2,
                _ => 4,
            };
            for _ in self.session.pending(Kind::Tap)..count {
                self.session
                    .issue_room(Kind::Tap, (inputs * size).max(TAP_ROOM))?;
            }
        }
        Ok(())
    }

    pub(crate) fn is_swapping(&self) -> bool {
        !self.swaps.is_empty()
    }

    /// The flags and the bytes of the command that swaps in `program`.
    fn load(&self, program: &Program) -> Result<(u16, Vec<u8>), Error> {
        let (processor, last) = (
            &self.session.processor,
            self.swaps.back().unwrap_or(&self.running),
        );
        let table = program.table_for(processor, &self.origin)?;
        if !program.is_edited() && !last.is_edited() {
            return Ok((KEEP_STATE, table));
        }
        if !self.has_run && program.is_scaled_as(&self.origin) && last.is_scaled_as(&self.origin) {
            return Ok((0, table));
        }
        let lineage = program.lineage(last, processor, self.has_run)?;
        let parts = [
            &(lineage.len() as u32).to_le_bytes(),
            lineage.as_bytes(),
            &table,
        ];
        Ok((KEEP_STATE | HAS_LINEAGE, parts.concat()))
    }

    pub(crate) fn buffer_size(&self) -> usize {
        self.session.processor.buffering().1
    }

    pub(crate) fn can_send(&self) -> bool {
        !self.empty.is_empty()
    }

    pub(crate) fn has_output(&self) -> bool {
        !self.full.is_empty()
    }

    pub(crate) fn is_drained(&self) -> bool {
        !self.has_output() && !self.session.is_busy()
    }

    /// Sends `count` bytes, which `fill` makes, if [`Stream::can_send`].
    pub(crate) fn send(&mut self, count: usize, fill: impl FnMut(Range<usize>, &mut [u8])) {
        if let Some(mut buffer) = self.empty.pop() {
            buffer.write(count, fill);
            self.has_run = true;
            self.ledger.input_sent(count / self.formats.0.size());
            self.session.issue(Kind::Data, 0, Some(buffer), count);
        }
    }

    /// Shows `take` up to `most` bytes of output, in order, with their exponent, and returns how many.
    pub(crate) fn receive(&mut self, most: usize, mut take: impl FnMut(&[u8], i16)) -> usize {
        let mut done = 0;
        while let Some((buffer, unread, exponent)) = self.full.front_mut().filter(|_| done < most) {
            let count = unread.len().min(most - done);
            buffer.read(unread.start..unread.start + count, |tile| {
                take(tile, *exponent)
            });
            unread.start += count;
            done += count;
            if let Some((buffer, ..)) = self
                .full
                .pop_front_if(|(_, unread, _)| Range::is_empty(unread))
            {
                let size = buffer.size();
                self.session.issue(Kind::Space, 0, Some(buffer), size);
            }
        }
        done
    }

    /// Runs later input through `program`, which inherits the state. False if that has to wait for
    /// a reply, and the room that it frees.
    pub(crate) fn swap(&mut self, program: &Program) -> Result<bool, Error> {
        let (flags, table) = self.load(program)?;
        self.serve_taps(program)?;
        let kept = self.table.take().filter(|kept| kept.size() >= table.len());
        let mut buffer =
            match kept.map_or_else(|| self.session.link().pool.allocate(table.len()), Ok) {
                Err(_) if self.session.is_busy() => return Ok(false),
                buffer => buffer?,
            };
        buffer.fill(&table);
        self.session
            .issue(Kind::Load, flags, Some(buffer), table.len());
        self.swaps.push_back(program.clone());
        Ok(true)
    }

    /// Asks for a checkpoint as of the input so far.
    pub(crate) fn save(&mut self) -> Result<(), Error> {
        self.session.issue_room(Kind::Save, self.checkpoint_size)
    }

    /// Takes in every reply that has come, and tells `journal` what concerns it.
    pub(crate) fn collect(&mut self, mut journal: Option<&mut Journal>) -> Result<(), Error> {
        while let Some(reply) = self.session.reclaim()? {
            self.take_in(reply, journal.as_deref_mut())?;
        }
        Ok(())
    }

    fn take_in(&mut self, reply: Reply, journal: Option<&mut Journal>) -> Result<(), Error> {
        let Reply {
            kind,
            descriptor,
            buffer,
        } = reply;
        let (length, status) = (descriptor.length as usize, descriptor.status);
        let refusal = Refusal::from_code(status);
        let sensible = (status == 0 || refusal.is_some())
            && match kind {
                Kind::Space => {
                    let (item, room) = (
                        self.formats.1.size(),
                        buffer.as_ref().map_or(0, Buffer::size),
                    );
                    length > 0
                        && length.is_multiple_of(item)
                        && self.ledger.output_came(length / item, length == room)
                }
                Kind::Data => self.ledger.input_answered() && self.records.read(true),
                Kind::Tap => {
                    (buffer.iter())
                        .for_each(|full| full.append_to(&mut self.records.bytes, length));
                    length > 0 && self.records.read(false)
                }
                _ => true,
            };
        if !sensible {
            return Err(self.session.nonsense(format!(
                "a {kind:?} reply that cannot be right ({length} bytes, status {status})"
            )));
        }
        self.clipped += u64::from(descriptor.clipped);
        self.work += u64::from(descriptor.work);
        if kind == Kind::Load
            && let Some(program) = self.swaps.pop_front().filter(|_| status == 0)
        {
            self.ledger.swapped(program.flow());
            self.exponent = program.output_exponent();
            if self.session.pending(Kind::Tap) > 0 {
                self.records.set_scales(program.tap_scales());
            }
            self.running = program;
        }
        if kind == Kind::Save {
            self.is_changing = refusal == Some(Refusal::State);
        }
        if matches!(kind, Kind::Load | Kind::Save) {
            self.checkpoint_size = MAX_CHECKPOINT.min(descriptor.checkpoint as usize);
        }
        match (kind, journal) {
            (Kind::Data, _) => self.empty.extend(buffer),
            (Kind::Tap, _) => {
                let size = buffer.as_ref().map_or(0, Buffer::size);
                self.session.issue(Kind::Tap, 0, buffer, size);
            }
            (Kind::Space, _) => {
                self.produced += length as u64;
                self.full
                    .extend(buffer.map(|buffer| (buffer, 0..length, self.exponent)));
            }
            // One that did not fit, after a swap, is made up for by the next.
            (Kind::Save, Some(journal)) => {
                journal.saved(buffer.filter(|_| status == 0).map(|buffer| Checkpoint {
                    state: Some(buffer.to_vec(length)),
                    output: self.produced,
                    clipped: self.clipped,
                    tapped: self.records.counts.clone(),
                }))
            }
            (Kind::Load, journal) => {
                self.table = buffer;
                if let Some(journal) = journal {
                    journal.swapped(status == 0);
                }
            }
            _ => {}
        }
        match refusal {
            Some(refusal) if matches!(kind, Kind::Load | Kind::Restore) => Err(refusal.into()),
            Some(refusal @ Refusal::Endless) if kind == Kind::Data => Err(refusal.into()),
            _ => Ok(()),
        }
    }
}
