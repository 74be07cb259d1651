//! Blocks that change when items come, and not what they are.

use std::collections::VecDeque;
use std::io::Read;
use std::time::{Duration, Instant};

use super::{discard_until, further, in_common, paired, pass};
use crate::math::signature::Signature;
use crate::step::{message_inputs, obey, whole};
use crate::{Block, Context, Error, Handle, Input, Io, Item, Result, Role, Status};

/// The most bytes in a delay.
const LONGEST: usize = 1 << 30;

/// Streams that start with zeros.
pub struct Delay {
    signature: Signature,
    delay: usize,
    /// The delay that `lines` have been set for.
    applied: usize,
    /// For each stream, the bytes that come before its input.
    lines: Vec<VecDeque<u8>>,
    /// The bytes of each input that a shorter delay has yet to drop.
    surplus: usize,
}

/// Puts `delay` zero items before each of any number of streams. The message input `dly` changes it.
pub fn delay(item_size: usize, delay: usize) -> Result<Handle<Delay>> {
    let mut block = Delay {
        signature: Signature::bytes("delay", item_size)?,
        delay,
        applied: 0,
        lines: Vec::new(),
        surplus: 0,
    };
    block.set_dly(delay)?;
    Ok(Handle::new(block))
}

impl Delay {
    /// Changes the delay. While running, a longer one inserts zeros and a shorter one drops items.
    pub fn set_dly(&mut self, delay: usize) -> Result<()> {
        let most = LONGEST / self.signature.input.size();
        self.delay = self.signature.within("delay", delay, 0..=most)?;
        Ok(())
    }

    /// The delay, in items.
    pub fn dly(&self) -> usize {
        self.delay
    }
}

impl Block for Delay {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        (further(self.signature.input), further(self.signature.input))
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        message_inputs(&["dly"])
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some(offset + self.delay as u64)
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        self.lines = vec![VecDeque::new(); paired(context)?];
        (self.applied, self.surplus) = (0, 0);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        obey(io, &mut |_, delay| self.set_dly(whole(delay)?));
        let size = self.signature.input.size();
        let (wanted, had) = (self.delay * size, self.applied * size);
        self.applied = self.delay;
        let zeros = wanted.saturating_sub(had + self.surplus);
        self.surplus = (had + self.surplus).saturating_sub(wanted);
        // All streams move alike, so that each output can get every input's tags.
        let (waiting, room) = in_common(io);
        let dropped = waiting.min(self.surplus);
        let queued = self.lines[0].len() + zeros;
        let emitted = room.min(queued);
        let passed = (waiting - dropped).min(room - emitted);
        // Held here, so that a branch beside this one can run ahead by the whole delay.
        let held = (waiting - dropped - passed).min(wanted.saturating_sub(queued - emitted));
        self.surplus -= dropped;
        let ports = io.inputs.iter_mut().zip(&mut io.outputs);
        for ((input, output), line) in ports.zip(&mut self.lines) {
            (line.try_reserve(zeros))
                .map_err(|_| Error::Run("the delay does not fit in memory".into()))?;
            line.resize(queued, 0);
            (line.read_exact(&mut output.slice()[..emitted]))
                .map_err(Error::system("read the delay"))?;
            output.produce::<u8>(emitted);
            input.consume::<u8>(dropped);
            pass(input, output, passed);
            line.extend(&input.slice::<u8>()[..held]);
            input.consume::<u8>(held);
        }
        Ok(Status::done_if(
            self.lines[0].is_empty() && io.inputs.iter().any(Input::is_spent),
        ))
    }
}

/// A throttle gives its items in pieces of about this many seconds.
const TICK: f64 = 0.005;

/// A limit on the items a second.
pub struct Throttle {
    signature: Signature,
    rate: f64,
    follows_tags: bool,
    chunk: usize,
    /// When the first item at this rate came, and how many have passed since.
    since: Option<Instant>,
    passed: u64,
}

/// Passes `rate` items a second on average, and all that is left at once when the run is stopped.
///
/// Unless `ignore_tags`, a tag `rx_rate` changes the rate. It gives at most
/// `maximum_items_per_chunk` at a time, unless that is 0.
pub fn throttle(
    item_size: usize,
    rate: f64,
    ignore_tags: bool,
    maximum_items_per_chunk: usize,
) -> Result<Handle<Throttle>> {
    let mut block = Throttle {
        signature: Signature::bytes("throttle", item_size)?,
        rate,
        follows_tags: !ignore_tags,
        chunk: match maximum_items_per_chunk {
            0 => usize::MAX,
            most => most,
        },
        since: None,
        passed: 0,
    };
    block.set_sample_rate(rate)?;
    Ok(Handle::new(block))
}

impl Throttle {
    /// Changes the items a second.
    pub fn set_sample_rate(&mut self, rate: f64) -> Result<()> {
        self.signature.positive("the sample rate", rate)?;
        if rate != self.rate {
            (self.rate, self.since, self.passed) = (rate, None, 0);
        }
        Ok(())
    }

    /// The items a second.
    pub fn sample_rate(&self) -> f64 {
        self.rate
    }

    /// Follows a rate on the first waiting item, and gives the items before the next rate.
    fn follow_tags(&mut self, input: &Input<'_>) -> Result<usize> {
        let rates = input
            .tags()
            .iter()
            .filter(|tag| tag.key.text() == Some("rx_rate"));
        for tag in rates {
            if tag.offset > input.position() {
                return Ok((tag.offset - input.position()) as usize);
            }
            let rate = tag
                .value
                .number()
                .filter(|rate| *rate > 0.0 && rate.is_finite());
            self.set_sample_rate(rate.ok_or_else(|| {
                Error::Run(format!(
                    "the tag rx_rate of item {} is no number above 0",
                    tag.offset
                ))
            })?)?;
        }
        Ok(usize::MAX)
    }
}

impl Block for Throttle {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn sample_rate(&self) -> Option<f64> {
        Some(self.rate)
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.since, self.passed) = (None, 0);
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let size = self.signature.input.size();
        let (waiting, room) = in_common(io);
        let mut items = waiting.min(room) / size;
        if items > 0 && !io.stopping {
            if self.follows_tags {
                items = items.min(self.follow_tags(&io.inputs[0])?);
            }
            let elapsed = self.since.get_or_insert_with(Instant::now).elapsed();
            // The first item is due at once.
            let due = elapsed.as_secs_f64() * self.rate + 1.0 - self.passed as f64;
            items = items.min(self.chunk);
            let early = (self.rate * TICK).floor().clamp(1.0, items as f64) - due;
            if early > 0.0 {
                // Soon enough to notice a new rate.
                io.wake_after(Duration::from_secs_f64((early / self.rate).min(0.05)));
                return Ok(Status::Open);
            }
            items = items.min(due as usize);
        }
        pass(&mut io.inputs[0], &mut io.outputs[0], items * size);
        self.passed += items as u64;
        Ok(Status::done_if(io.inputs[0].is_spent()))
    }

    fn role(&self) -> Role {
        Role::Paces
    }
}

/// A stream without its start.
pub struct SkipHead(Signature, u64);

/// Drops the first `count` items.
pub fn skiphead(item_size: usize, count: u64) -> Result<Handle<SkipHead>> {
    Ok(Handle::new(SkipHead(
        Signature::bytes("skiphead", item_size)?,
        count,
    )))
}

impl Block for SkipHead {
    fn name(&self) -> &'static str {
        self.0.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.0.ports()
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        offset.checked_sub(self.1)
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let input = &mut io.inputs[0];
        discard_until(input, self.1, self.0.input.size());
        pass(input, &mut io.outputs[0], usize::MAX);
        Ok(Status::done_if(input.is_spent()))
    }
}
