//! Running blocks in a row on their caller's thread and buffers, as a part of another program.

use std::thread;
use std::time::Duration;

use super::one_call::unparker;
use super::runner::work;
use crate::handle::Claim;
use crate::io::Place;
use crate::{AnyHandle, Context, Ending, Error, Input, Io, Output, Result, Status};

/// Bytes between two blocks.
const CAPACITY: usize = 256 << 10;

/// The longest that a step waits for the firmware.
const PATIENCE: Duration = Duration::from_millis(50);

/// Started blocks in a row. Only the thread that made it may step it.
pub struct Stepper {
    seats: Vec<Seat>,
    warnings: Vec<String>,
}

struct Seat {
    block: Claim,
    has_waker: bool,
    done: bool,
    /// The items that it has consumed, and produced.
    counts: (u64, u64),
    /// What the next block has yet to take. The last one writes to the caller's buffer.
    queue: Queue,
}

/// Bytes that are aligned for any sample.
struct Queue {
    words: Vec<u64>,
    length: usize,
}

/// What a step has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// Input items.
    pub consumed: usize,
    /// Output items.
    pub produced: usize,
    /// Whether another step may bring output with no further input.
    pub busy: bool,
    /// Whether nothing more will come.
    pub done: bool,
}

impl Stepper {
    /// Starts `blocks`. Each has one input, which fits the one output of the block before it. The
    /// last may have no output.
    pub fn start(blocks: &[AnyHandle]) -> Result<Self> {
        let mut context = Context::new();
        context.waker = unparker();
        let mut stepper = Self {
            seats: Vec::new(),
            warnings: Vec::new(),
        };
        for (index, block) in blocks.iter().enumerate() {
            let claim = Claim::new(block)?;
            (context.connected, context.waker_taken) = ((1, block.outputs().len()), false.into());
            let began = block.lock().start(&mut context);
            began.map_err(Error::of(&block.label()))?;
            let next = blocks.get(index + 1);
            let bytes = next.map_or(0, |next| CAPACITY.max(2 * next.inputs()[0].size()));
            stepper.seats.push(Seat {
                block: claim,
                has_waker: *context.waker_taken.get_mut(),
                done: false,
                counts: (0, 0),
                queue: Queue {
                    words: vec![0; bytes.div_ceil(8)],
                    length: 0,
                },
            });
        }
        Ok(stepper)
    }

    /// Moves what it can from `input`, which is the `last` if nothing follows it, to `room`. Both
    /// are aligned for their samples. If only the firmware has work, it waits a moment for that.
    pub fn step(&mut self, mut input: &[u8], last: bool, mut room: &mut [u8]) -> Result<Step> {
        let ends = |seats: &[Seat]| {
            let read = seats.first().map_or(0, |seat| seat.counts.0);
            (read, seats.last().map_or(0, |seat| seat.counts.1))
        };
        let (before, mut waited) = (ends(&self.seats), false);
        loop {
            let mut moved = false;
            for index in 0..self.seats.len() {
                moved |= self.turn(index, &mut input, last, &mut room)?;
            }
            if moved {
                continue;
            }
            let expects =
                |seat: &Seat| !seat.done && seat.has_waker && seat.block.0.lock().expects_a_wake();
            let (after, in_flight) = (ends(&self.seats), self.seats.iter().any(expects));
            if in_flight && after == before && !std::mem::replace(&mut waited, true) {
                thread::park_timeout(PATIENCE);
                continue;
            }
            return Ok(Step {
                consumed: (after.0 - before.0) as usize,
                produced: (after.1 - before.1) as usize,
                // Output may have been cut off by the room.
                busy: in_flight || after.1 > before.1,
                done: self.seats.last().is_none_or(|seat| seat.done),
            });
        }
    }

    /// Calls one block, and says whether that led anywhere.
    fn turn(
        &mut self,
        index: usize,
        input: &mut &[u8],
        last: bool,
        room: &mut &mut [u8],
    ) -> Result<bool> {
        let (earlier, rest) = self.seats.split_at_mut(index);
        let [seat, later @ ..] = rest else {
            return Ok(false);
        };
        if seat.done {
            return Ok(false);
        }
        let (Claim(block), feeder) = (&seat.block, earlier.last_mut());
        let (waiting, last) = match &feeder {
            Some(Seat { queue, done, .. }) => {
                (&bytemuck::cast_slice(&queue.words)[..queue.length], *done)
            }
            None => (*input, last),
        };
        let free = match later {
            [] => &mut **room,
            _ => &mut bytemuck::cast_slice_mut(&mut seat.queue.words)[seat.queue.length..],
        };
        let (mut io, item) = (Io::default(), block.inputs()[0].size());
        io.inputs
            .push(Input::new(&waiting[..waiting.len() / item * item], last));
        io.inputs[0].place = Place {
            start: seat.counts.0,
            item,
        };
        if let Some(item) = block.outputs().first().map(|item| item.size()) {
            let (whole, start) = (free.len() / item * item, seat.counts.1);
            io.outputs
                .push(Output::new(&mut free[..whole], Place { start, item }));
        }

        let status = work(&mut *block.lock(), &mut io);
        let status = status.and_then(|status| io.run_afterwards().map(|()| status));
        let status = status.map_err(|error| Error::of(&block.label())(error))?;
        let named = |warning| format!("{}: {warning}", block.label());
        self.warnings.extend(io.warnings.drain(..).map(named));
        let consumed = io.inputs[0].consumed;
        let (produced, written) =
            (io.outputs.first()).map_or((0, 0), |output| (output.produced, output.position()));
        (seat.counts, seat.done) = ((io.inputs[0].position(), written), status == Status::Done);
        drop(io);

        match feeder {
            Some(Seat { queue, .. }) => {
                bytemuck::cast_slice_mut::<_, u8>(&mut queue.words)
                    .copy_within(consumed..queue.length, 0);
                queue.length -= consumed;
            }
            None => *input = &input[consumed..],
        }
        match later {
            [] => *room = &mut std::mem::take(room)[produced..],
            _ => seat.queue.length += produced,
        }
        Ok(consumed + produced > 0 || status != Status::Open)
    }

    /// The bytes in an item of its input.
    pub(crate) fn input_size(&self) -> usize {
        (self.seats.first()).map_or(1, |seat| seat.block.0.inputs()[0].size())
    }

    /// The offset in the output of a tag at `offset` in the input, if it gets through.
    pub fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        (self.seats.iter()).try_fold(offset, |offset, seat| seat.block.0.lock().carry_tag(offset))
    }

    /// The blocks' warnings since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// Ends the run, lets the firmware go, and gives the remaining warnings.
    pub fn finish(&mut self, ending: Ending) -> Result<Vec<String>> {
        let mut outcome = Ok(());
        for Seat {
            block: Claim(block),
            ..
        } in &std::mem::take(&mut self.seats)
        {
            match block.lock().finish(ending) {
                Ok(warning) => {
                    (self.warnings).extend(warning.map(|text| format!("{}: {text}", block.label())))
                }
                Err(error) => outcome = outcome.and(Err(Error::of(&block.label())(error))),
            }
        }
        outcome.map(|()| self.take_warnings())
    }
}

impl Drop for Stepper {
    fn drop(&mut self) {
        let _ = self.finish(Ending::Failed);
    }
}
