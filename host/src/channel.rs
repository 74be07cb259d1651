//! A stream of samples through a program in the firmware, which outlives the firmware.

mod live;

use std::collections::VecDeque;
use std::ops::Range;
use std::str::FromStr;
use std::task::Waker;
use std::time::Duration;

use sidecore_ipc::descriptor::Kind;
use sidecore_ipc::program::{Format, Refusal};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::journal::{Entry, Journal};
use crate::latency::Deadlines;
use crate::live::seats::Seats;
use crate::stream::Stream;
use crate::{Backend, Error, Latency, Levels, Processor, Program, Scaling};

/// What a channel does when its firmware crashes, hangs or writes nonsense.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnFault {
    /// Carry on on the CPU, with the output that the firmware would have given.
    #[default]
    Recover,
    /// Return an error.
    Raise,
}

impl FromStr for OnFault {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "recover" => Ok(Self::Recover),
            "raise" => Ok(Self::Raise),
            _ => Err(Error::Invalid(format!(
                "on_fault is {name:?}. Use recover or raise."
            ))),
        }
    }
}

/// What a format's items are made of: `i16`, `i32` or `u8`.
pub trait Number: Copy + FromBytes + IntoBytes + Immutable {}

impl Number for u8 {}
impl Number for i16 {}
impl Number for i32 {}

/// The size of `T`, if the items of `format` are made of it.
fn number_size<T: Number>(format: Format) -> Result<usize, Error> {
    let size = size_of::<T>();
    match size * format.components() == format.size() {
        true => Ok(size),
        false => Err(Error::Invalid(format!(
            "{format:?} items are not made of {}",
            std::any::type_name::<T>()
        ))),
    }
}

/// A loaded program's input and output, with several buffers in flight each way.
///
/// Lengths count numbers, so a complex sample is two, and only whole samples move. Nothing blocks
/// but [`Channel::wait`] and [`Channel::process`].
pub struct Channel {
    stream: Stream,
    formats: (Format, Format),
    /// The program to swap in before the next input.
    next_program: Option<Program>,
    waker: Option<Waker>,
    received: u64,
    /// Kept for as long as there is a firmware to recover from.
    journal: Option<Journal>,
    recovery: Option<Recovery>,
    deadlines: Deadlines,
    seats: Seats,
}

/// The CPU's taking over.
#[derive(Default)]
struct Recovery {
    reason: String,
    /// What was sent after the checkpoint, and has yet to be sent again.
    replay: VecDeque<Entry>,
    /// Bytes of its output that the caller has already had.
    repeated: u64,
    /// The firmware's counts: clipped samples up to the checkpoint, and all its work.
    clipped: u64,
    work: u64,
    /// Dropping it waits until the core has been stopped, which a hung one makes slow.
    _failed: Option<Processor>,
}

/// Starts `program` on the CPU, in place of a firmware that failed with `fault`.
fn take_over(
    failed: &Processor,
    program: &Program,
    state: Option<&[u8]>,
    fault: &str,
) -> Result<Stream, Error> {
    let stream = failed
        .understudy()
        .and_then(|cpu| Stream::open(&cpu, program, state));
    stream
        .map_err(|error| Error::Firmware(format!("{fault}, and the CPU cannot take over: {error}")))
}

impl Channel {
    pub(crate) fn open(
        processor: &Processor,
        program: &Program,
        on_fault: OnFault,
    ) -> Result<Self, Error> {
        let guarded = on_fault == OnFault::Recover && processor.backend() != Backend::Cpu;
        let (stream, recovery) = match Stream::open(processor, program, None) {
            Err(Error::Firmware(reason)) if guarded && processor.0.link.check().is_err() => (
                take_over(processor, program, None, &reason)?,
                Some(Recovery {
                    reason,
                    ..Recovery::default()
                }),
            ),
            opened => (opened?, None),
        };
        Ok(Self {
            seats: Seats::new(program, &stream.session.processor),
            stream,
            formats: program.formats(),
            next_program: None,
            waker: None,
            received: 0,
            deadlines: Deadlines::default(),
            journal: (guarded && recovery.is_none()).then(|| Journal::new(program)),
            recovery,
        })
    }

    /// Sends as much of `input` as one free buffer holds, and returns how much that was.
    pub fn send(&mut self, input: &[i16]) -> Result<usize, Error> {
        self.send_with(input.len(), |range, tile| {
            tile.copy_from_slice(&input[range])
        })
    }

    /// As [`Channel::send`], scaling floats on their way into the buffer.
    pub fn send_scaled(
        &mut self,
        input: &[f32],
        scaling: &Scaling,
        levels: &mut Levels,
    ) -> Result<usize, Error> {
        let format = self.formats.0;
        self.send_with(input.len(), |range, tile| {
            scaling.to_fixed(&input[range], tile, format, levels)
        })
    }

    /// Takes what output is ready and fits, and returns how much that was.
    pub fn receive(&mut self, output: &mut [i16]) -> Result<usize, Error> {
        self.receive_into(output, |tile, output| output.copy_from_slice(tile))
    }

    /// As [`Channel::receive`], scaling to floats on the way out of the buffer.
    pub fn receive_scaled(
        &mut self,
        output: &mut [f32],
        scaling: &Scaling,
    ) -> Result<usize, Error> {
        self.receive_into(output, |tile, output| scaling.to_float(tile, output))
    }

    /// Sends all of `input` and returns all the output that is owed, for earlier input too.
    pub fn process(&mut self, input: &[i16]) -> Result<Vec<i16>, Error> {
        self.process_as(input)
    }

    /// As [`Channel::process`], for formats whose numbers are not `i16`.
    pub fn process_as<I: Number, O: Number>(&mut self, mut input: &[I]) -> Result<Vec<O>, Error> {
        self.check_whole(input)?;
        let mut output = Vec::new();
        while !input.is_empty() || !self.is_drained() {
            let sent = self.send_with(input.len(), |range, tile| {
                tile.copy_from_slice(&input[range])
            })?;
            input = &input[sent..];
            let received = self.receive_with(1 << 15, |tile, _| output.extend_from_slice(tile))?;
            if sent + received == 0 && (!self.can_send() || input.is_empty()) {
                self.wait()?;
            }
        }
        Ok(output)
    }

    pub(crate) fn check_whole<I: Number>(&self, input: &[I]) -> Result<(), Error> {
        match size_of_val(input).is_multiple_of(self.formats.0.size()) {
            true => Ok(()),
            false => Err(Error::Invalid(format!(
                "{} numbers are not whole complex samples",
                input.len()
            ))),
        }
    }

    pub(crate) fn input_format(&self) -> Format {
        self.formats.0
    }

    /// Runs later input through `program`, which takes over the running program's state.
    ///
    /// The two have the same atoms and wires, with other parameters. If the firmware refuses, a
    /// later call reports that, and the old program carries on.
    pub fn swap(&mut self, program: &Program) -> Result<(), Error> {
        if program.formats() != self.formats {
            return Err(Refusal::State.into());
        }
        if let Err(error) = program.compile_for(self.processor()) {
            // The compiler asks the firmware about new atoms, and may be the first to miss it.
            if !matches!(error, Error::Firmware(_)) {
                return Err(error);
            }
            self.catch_up()?;
            program.compile_for(self.processor())?;
        }
        self.next_program = Some(program.clone());
        Ok(())
    }

    /// As [`Channel::swap`] on a [drained](Channel::is_drained) channel, but it waits for the
    /// firmware's answer. A refusal is its own error, and leaves the channel as it was.
    pub fn swap_now(&mut self, program: &Program) -> Result<(), Error> {
        if !self.is_drained() {
            return Err(Error::Invalid(
                "the channel still owes output, which has to be received before this swap".into(),
            ));
        }
        self.swap(program)?;
        self.settle()?;
        self.issue_swap()?;
        self.settle()
    }

    /// Waits for every reply, unless output is in the way.
    fn settle(&mut self) -> Result<(), Error> {
        while !self.is_drained() && !self.stream.has_output() {
            self.wait()?;
        }
        Ok(())
    }

    /// Blocks until the firmware has news. Returns at once if output is ready or none is owed.
    pub fn wait(&mut self) -> Result<(), Error> {
        if !self.stream.has_output() && self.stream.session.is_busy() {
            // A failure shows again below, where it can be recovered from.
            let _ = self.stream.session.wait();
        }
        self.catch_up()
    }

    /// As [`Channel::wait`], but false if output is in the way.
    pub fn wait_unless_full(&mut self) -> Result<bool, Error> {
        match self.stream.has_output() {
            true => Ok(false),
            false => self.wait().map(|()| true),
        }
    }

    /// Allows each later buffer so long, from its publishing until a call here sees its reply.
    pub fn set_deadline(&mut self, deadline: Option<Duration>) {
        self.deadlines.allowed = deadline;
    }

    /// How many buffers have missed their [deadline](Channel::set_deadline).
    pub fn missed_deadlines(&self) -> u64 {
        self.deadlines.missed
    }

    /// At least as many as the last buffers that await their replies, during a recovery too.
    pub(crate) fn unanswered(&self) -> usize {
        match self.is_replaying() {
            true => usize::MAX / 2,
            false => self.in_flight(),
        }
    }

    /// Wakes `waker` whenever the firmware has news, for callers that cannot block.
    pub fn set_waker(&mut self, waker: Waker) {
        self.stream.session.set_waker(Some(waker.clone()));
        self.waker = Some(waker);
    }

    /// Whether all the output for the input so far has been received.
    pub fn is_drained(&self) -> bool {
        self.stream.is_drained() && !self.is_replaying()
    }

    /// How many input buffers, and changes, the firmware has yet to finish.
    pub fn in_flight(&self) -> usize {
        self.stream.session.pending(Kind::Data) + usize::from(self.seats.is_waiting)
    }

    /// How many numbers one buffer holds.
    pub fn buffer_length(&self) -> usize {
        self.stream.buffer_size() / self.formats.0.size() * self.formats.0.components()
    }

    /// How many samples have saturated in the program.
    pub fn clipped(&self) -> u64 {
        self.stream.clipped
            + self
                .recovery
                .as_ref()
                .map_or(0, |recovery| recovery.clipped)
    }

    /// The firmware's own count of its work for this channel: cycles on a board, instructions
    /// under QEMU, and otherwise 0.
    pub fn work(&self) -> u64 {
        self.stream.work + self.recovery.as_ref().map_or(0, |recovery| recovery.work)
    }

    /// The failure after which the CPU took over, if it has.
    pub fn recovered_from(&self) -> Option<Error> {
        self.recovery
            .as_ref()
            .map(|recovery| Error::Firmware(recovery.reason.clone()))
    }

    /// The processor that runs the program now.
    pub fn processor(&self) -> &Processor {
        &self.stream.session.processor
    }

    fn is_replaying(&self) -> bool {
        self.recovery
            .as_ref()
            .is_some_and(|recovery| !recovery.replay.is_empty())
    }

    /// Takes in the replies, and says whether there is a buffer to send.
    pub(crate) fn is_ready(&mut self) -> Result<bool, Error> {
        self.catch_up().map(|()| self.can_send())
    }

    pub(crate) fn can_send(&self) -> bool {
        self.stream.can_send() && !self.is_replaying() && !self.seats.is_waiting
    }

    /// Sends up to `offered` numbers, which `fill` makes a tile at a time, and returns how many.
    pub(crate) fn send_with<T: Number>(
        &mut self,
        offered: usize,
        mut fill: impl FnMut(Range<usize>, &mut [T]),
    ) -> Result<usize, Error> {
        let size = number_size::<T>(self.formats.0)?;
        self.catch_up()?;
        let bytes = offered.saturating_mul(size).min(self.stream.buffer_size());
        let bytes = bytes - bytes % self.formats.0.size();
        if bytes == 0 || !self.can_send() || !self.issue_swap()? {
            return Ok(0);
        }
        let mut fill = |range: Range<usize>, tile: &mut [u8]| {
            let numbers = <[T]>::mut_from_bytes(tile).unwrap_or_default();
            fill(range.start / size..range.end / size, numbers);
            if range.end == bytes {
                self.deadlines.publishing();
            }
        };
        // There is no checkpoint while a change waits. If that lasts, the radio matters more.
        (self.journal).take_if(|journal| self.stream.is_changing && journal.is_full());
        self.seats.position += (bytes / self.formats.0.size()) as u64;
        let Some(journal) = &mut self.journal else {
            self.stream.send(bytes, fill);
            return Ok(bytes / size);
        };
        if journal.is_full() {
            return Err(Error::Exhausted(
                "the shared region has no room for this chain's checkpoints, which \
                 on_fault=\"raise\" does without"
                    .into(),
            ));
        }
        let mut copy = journal.blank();
        self.stream.send(bytes, |range, tile| {
            fill(range, tile);
            copy.extend_from_slice(tile);
        });
        // The request follows the input, so the firmware has replied before it saves.
        let is_due = match self.stream.session.processor.latency() {
            Latency::Normal => journal.record(copy, self.stream.buffer_size()),
            Latency::Low => journal.gather(copy),
        };
        if is_due && self.stream.save().is_err() {
            // The pool is full for now. The next request covers this input too.
            journal.entries.pop_back();
        }
        Ok(bytes / size)
    }

    /// Shows `take` up to `most` numbers of output, a tile at a time and with the exponent of the
    /// program that made them, and returns how many.
    pub(crate) fn receive_with<T: Number>(
        &mut self,
        most: usize,
        mut take: impl FnMut(&[T], i16),
    ) -> Result<usize, Error> {
        let size = number_size::<T>(self.formats.1)?;
        self.catch_up()?;
        let room = most.saturating_mul(size);
        let room = room - room % self.formats.1.size();
        let bytes = self.stream.receive(room, |tile, exponent| {
            take(<[T]>::ref_from_bytes(tile).unwrap_or_default(), exponent);
        });
        self.received += bytes as u64;
        if let Some(journal) = &mut self.journal {
            journal.advance(self.received);
        }
        Ok(bytes / size)
    }

    fn receive_into<T>(
        &mut self,
        output: &mut [T],
        mut convert: impl FnMut(&[i16], &mut [T]),
    ) -> Result<usize, Error> {
        let mut done = 0;
        self.receive_with(output.len(), |tile, _| {
            convert(tile, &mut output[done..done + tile.len()]);
            done += tile.len();
        })
    }

    /// Takes in the replies, recovers if the firmware has failed, and replays what it can.
    fn catch_up(&mut self) -> Result<(), Error> {
        loop {
            match self.collect() {
                Err(Error::Firmware(reason)) if self.journal.is_some() => self.recover(reason)?,
                collected => collected?,
            }
            if !self.replay()? {
                if self.deadlines.is_timing() {
                    self.deadlines.answered(self.unanswered());
                }
                return Ok(());
            }
        }
    }

    fn recover(&mut self, reason: String) -> Result<(), Error> {
        let Some(Journal {
            program,
            checkpoint,
            entries,
            ..
        }) = self.journal.take()
        else {
            return Ok(());
        };
        let stream = take_over(
            self.processor(),
            &program,
            checkpoint.state.as_deref(),
            &reason,
        )?;
        let failed = std::mem::replace(&mut self.stream, stream);
        self.stream.records.counts = checkpoint.tapped;
        self.seats.show(&self.stream.session.processor);
        self.recovery = Some(Recovery {
            reason,
            replay: entries,
            repeated: self.received - checkpoint.output,
            clipped: checkpoint.clipped,
            work: failed.work,
            _failed: Some(failed.session.processor.clone()),
        });
        self.stream.session.set_waker(self.waker.clone());
        Ok(())
    }

    /// Takes one step of a recovery. False if none can be taken now.
    fn replay(&mut self) -> Result<bool, Error> {
        let (Some(recovery), stream) = (&mut self.recovery, &mut self.stream) else {
            return Ok(false);
        };
        let repeated = stream.receive(
            usize::try_from(recovery.repeated).unwrap_or(usize::MAX),
            |_, _| {},
        );
        recovery.repeated -= repeated as u64;
        let Some(entry) = recovery.replay.pop_front_if(|_| stream.can_send()) else {
            return Ok(repeated > 0);
        };
        match entry {
            Entry::Data(mut input) => {
                let rest = input.split_off(input.len().min(stream.buffer_size()));
                stream.send(input.len(), |range, tile| {
                    tile.copy_from_slice(&input[range])
                });
                if !rest.is_empty() {
                    recovery.replay.push_front(Entry::Data(rest));
                }
            }
            Entry::Swap(program, accepted) => {
                if !stream.swap(&program)? {
                    recovery.replay.push_front(Entry::Swap(program, accepted));
                    return Ok(false);
                }
            }
            Entry::Save(_) => {}
        }
        Ok(true)
    }
}
