//! A stream of samples through a program in the firmware.

use std::collections::VecDeque;
use std::ops::Range;
use std::task::Waker;

use sidecore_ipc::descriptor::{KEEP_STATE, Kind};
use sidecore_ipc::program::{Format, Refusal};

use crate::pool::Buffer;
use crate::session::{Reply, Session};
use crate::{Error, Levels, Processor, Program, Scaling};

/// A loaded program's input and output, with several buffers in flight each way.
///
/// Lengths count numbers, so a complex sample is two, and only whole samples move. Nothing blocks
/// but [`Channel::wait`] and [`Channel::process`].
pub struct Channel {
    session: Session,
    formats: (Format, Format),
    /// Input buffers that the host owns.
    empty: Vec<Buffer>,
    /// Output buffers that the host owns, and the numbers in each not yet received.
    full: VecDeque<(Buffer, Range<usize>)>,
    /// The table to swap in before the next input.
    next_table: Option<Vec<u8>>,
    clipped: u64,
}

impl Channel {
    pub(crate) fn open(processor: &Processor, program: &Program) -> Result<Self, Error> {
        let table = program.compile(processor.catalogue())?;
        let mut channel = Self {
            session: Session::open(processor)?,
            formats: program.formats(),
            empty: Vec::new(),
            full: VecDeque::new(),
            next_table: None,
            clipped: 0,
        };
        channel.issue_table(&table, 0)?;
        let (count, size) = processor.0.firmware.buffering();
        for _ in 0..count {
            let pool = &processor.0.link.pool;
            channel.empty.push(pool.allocate(size)?);
            channel
                .session
                .issue(Kind::Space, 0, Some(pool.allocate(size)?), size)?;
        }
        channel.collect()?;
        while channel.session.pending(Kind::Load) > 0 {
            channel.session.wait(None)?;
            channel.collect()?;
        }
        Ok(channel)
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
        self.receive_with(output, |tile, output| output.copy_from_slice(tile))
    }

    /// As [`Channel::receive`], scaling to floats on the way out of the buffer.
    pub fn receive_scaled(
        &mut self,
        output: &mut [f32],
        scaling: &Scaling,
    ) -> Result<usize, Error> {
        self.receive_with(output, |tile, output| scaling.to_float(tile, output))
    }

    /// Sends all of `input` and returns all the output that is owed, for earlier input too.
    pub fn process(&mut self, mut input: &[i16]) -> Result<Vec<i16>, Error> {
        if !input.len().is_multiple_of(self.formats.0.components()) {
            let length = input.len();
            return Err(Error::Invalid(format!(
                "{length} numbers are not whole complex samples"
            )));
        }
        let (mut output, mut piece) = (Vec::new(), vec![0; 1 << 15]);
        while !input.is_empty() || !self.is_drained() {
            let sent = self.send(input)?;
            input = &input[sent..];
            let received = self.receive(&mut piece)?;
            output.extend_from_slice(&piece[..received]);
            if sent + received == 0 && (self.empty.is_empty() || input.is_empty()) {
                self.wait()?;
            }
        }
        Ok(output)
    }

    /// Runs later input through `program`, which takes over the running program's state.
    ///
    /// The two have the same atoms and wires, with other parameters. If the firmware refuses, a
    /// later call reports that, and the old program carries on.
    pub fn swap(&mut self, program: &Program) -> Result<(), Error> {
        if program.formats() != self.formats {
            return Err(Refusal::State.into());
        }
        self.next_table = Some(program.compile(self.session.processor.catalogue())?);
        Ok(())
    }

    /// Blocks until the firmware has news. Returns at once if output is ready or none is owed.
    pub fn wait(&mut self) -> Result<(), Error> {
        if self.full.is_empty() && self.in_flight() > 0 {
            self.session.wait(None)?;
        }
        self.collect()
    }

    /// Wakes `waker` whenever the firmware has news, for callers that cannot block.
    pub fn set_waker(&mut self, waker: Waker) {
        self.session.set_waker(Some(waker));
    }

    /// Whether all the output for the input so far has been received.
    pub fn is_drained(&self) -> bool {
        self.full.is_empty() && self.in_flight() == 0
    }

    /// How many input buffers the firmware has yet to finish.
    pub fn in_flight(&self) -> usize {
        self.session.pending(Kind::Data)
    }

    /// How many numbers one buffer holds.
    pub fn buffer_length(&self) -> usize {
        self.session.processor.0.firmware.buffering().1 / size_of::<i16>()
    }

    /// How many samples have saturated in the firmware.
    pub fn clipped(&self) -> u64 {
        self.clipped
    }

    /// The processor that runs the program.
    pub fn processor(&self) -> &Processor {
        &self.session.processor
    }

    fn send_with(
        &mut self,
        offered: usize,
        fill: impl FnMut(Range<usize>, &mut [i16]),
    ) -> Result<usize, Error> {
        self.collect()?;
        let count = offered.min(self.buffer_length());
        let count = count - count % self.formats.0.components();
        if count == 0 || self.empty.is_empty() {
            return Ok(0);
        }
        if let Some(table) = self.next_table.take() {
            self.issue_table(&table, KEEP_STATE)?;
        }
        let mut buffer = self.empty.remove(0);
        buffer.write(count, fill);
        self.session
            .issue(Kind::Data, 0, Some(buffer), count * size_of::<i16>())?;
        Ok(count)
    }

    fn receive_with<T>(
        &mut self,
        output: &mut [T],
        mut convert: impl FnMut(&[i16], &mut [T]),
    ) -> Result<usize, Error> {
        self.collect()?;
        let room = output.len() - output.len() % self.formats.1.components();
        let mut done = 0;
        while let Some((buffer, unread)) = self.full.front_mut().filter(|_| done < room) {
            let end = unread.end.min(unread.start + room - done);
            buffer.read(unread.start..end, |tile| {
                convert(tile, &mut output[done..done + tile.len()]);
                done += tile.len();
            });
            unread.start = end;
            if let Some((buffer, _)) = self
                .full
                .pop_front_if(|(_, unread)| Range::is_empty(unread))
            {
                let size = buffer.size();
                self.session.issue(Kind::Space, 0, Some(buffer), size)?;
            }
        }
        Ok(done)
    }

    fn issue_table(&mut self, table: &[u8], flags: u16) -> Result<(), Error> {
        let mut buffer = self.session.link().pool.allocate(table.len())?;
        buffer.write(table.len(), |range, tile| {
            tile.copy_from_slice(&table[range])
        });
        self.session
            .issue(Kind::Load, flags, Some(buffer), table.len())
    }

    /// Takes in every reply that has come.
    fn collect(&mut self) -> Result<(), Error> {
        while let Some(Reply {
            kind,
            descriptor,
            buffer,
        }) = self.session.reclaim()?
        {
            self.clipped += u64::from(descriptor.clipped);
            let length = descriptor.length as usize;
            match kind {
                Kind::Data => self.empty.extend(buffer),
                Kind::Space if length == 0 || !length.is_multiple_of(self.formats.1.size()) => {
                    return Err(self
                        .session
                        .nonsense(format!("an output buffer of {length} bytes")));
                }
                Kind::Space => self
                    .full
                    .extend(buffer.map(|buffer| (buffer, 0..length / size_of::<i16>()))),
                Kind::Load if descriptor.status != 0 => {
                    let unknown = || {
                        self.session
                            .nonsense(format!("status {}", descriptor.status))
                    };
                    return Err(
                        Refusal::from_code(descriptor.status).map_or_else(unknown, Error::from)
                    );
                }
                _ => {}
            }
        }
        Ok(())
    }
}
