//! A running chain: the caller's samples in, one crossing each way, the caller's samples out.

mod bursts;
mod intake;
mod meter;
mod outlet;
mod ranging;

use std::sync::Arc;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::{Chain, Channel, Error, Levels, Live, OnFault, Processor, Signal, Stage};
use intake::Intake;
pub use intake::{Encoding, Feed};
pub use meter::Meter;
use outlet::Outlet;

/// The most zeros that follow a stream to bring out its end.
const MAX_PADDING: u64 = 1 << 32;

/// Stages that run as one program. It emits `f32`s, or bytes if its last stage does.
///
/// Slices are bytes, aligned for what they hold. Nothing blocks but [`Pipeline::process`].
pub struct Pipeline {
    channel: Channel,
    stages: Vec<Arc<dyn Stage>>,
    chain: Chain,
    /// What `chain` was lowered for.
    input: Signal,
    /// After a swap: the old peaks, and the sample by which nothing so large is remembered.
    floors: Option<(Vec<f64>, u64)>,
    intake: Intake,
    outlet: Outlet,
    sent: u64,
    received: u64,
    /// Once the input has ended: the zeros still to send, and the most that the output holds.
    ending: Option<(u64, u64)>,
}

/// The length of the output of `stages` for a whole stream of `samples`.
pub fn length_after(stages: &[Arc<dyn Stage>], samples: u64) -> u64 {
    (stages.iter()).fold(samples, |samples, stage| stage.length(samples))
}

/// About how many of the chain's input samples its output, and what waits on its wires, depend on.
fn memory(stages: &[Arc<dyn Stage>], chain: &Chain) -> u64 {
    const MANY: u64 = 1 << 36;
    let seen_by = |(index, stage): (usize, &Arc<dyn Stage>)| {
        stage.memory() as f64 * MANY as f64 / length_after(&stages[..index], MANY).max(1) as f64
    };
    let known = chain.machine().map_or(stages.len(), |(index, _)| index + 1);
    (stages[..known].iter().enumerate().map(seen_by).sum::<f64>() + chain.flow().backlog()) as u64
}

impl Pipeline {
    /// Loads `stages` on `processor`.
    pub fn open(
        processor: &Processor,
        feed: Feed,
        stages: Vec<Arc<dyn Stage>>,
        on_fault: OnFault,
    ) -> Result<Self, Error> {
        let mut intake = Intake::new(feed, stages.iter().any(|stage| stage.takes_bursts()))?;
        let input = intake.signal();
        let chain = Chain::new(input, &stages)?;
        intake.outlast(memory(&stages, &chain));
        Ok(Self {
            channel: processor.load_with(&chain.program(), on_fault)?,
            outlet: Outlet::new(chain.signal(), false)?,
            stages,
            chain,
            input,
            floors: None,
            intake,
            sent: 0,
            received: 0,
            ending: None,
        })
    }

    /// The same, emitting a 16-bit output as it is, with no conversion to floats.
    pub fn raw(self) -> Result<Self, Error> {
        let outlet = Outlet::new(self.chain.signal(), true)?;
        Ok(Self { outlet, ..self })
    }

    /// Before the first sample: has each of `lives` stand for its stage's part of the program.
    pub fn attach<'a>(&mut self, lives: impl IntoIterator<Item = &'a Live>) -> Result<(), Error> {
        let mut lives = (0..self.stages.len()).zip(lives);
        lives.try_for_each(|(index, live)| self.channel.attach(live, self.chain.links(index)))
    }

    /// Runs later input through `stages`: the same ones with other parameters. They keep the state.
    pub fn swap(&mut self, stages: Vec<Arc<dyn Stage>>) -> Result<(), Error> {
        // Before the first sample, nothing is remembered.
        let floors = if self.sent > 0 {
            self.chain.peaks().to_vec()
        } else {
            Vec::new()
        };
        self.lower(stages, &floors)?;
        let memory = memory(&self.stages, &self.chain);
        self.intake.outlast(memory);
        self.floors = Some((floors, self.sent.saturating_add(memory).saturating_add(1)));
        Ok(())
    }

    fn lower(&mut self, stages: Vec<Arc<dyn Stage>>, floors: &[f64]) -> Result<(), Error> {
        let input = self.intake.signal();
        let chain = Chain::above(input, &stages, floors)?;
        self.channel.swap(&chain.program())?;
        (self.stages, self.chain, self.input) = (stages, chain, input);
        Ok(())
    }

    /// Sends whole samples, up to a buffer of them, and returns how many bytes of `input` that was.
    pub fn send(&mut self, input: &[u8]) -> Result<usize, Error> {
        let size = self.intake.feed.sample_size();
        let samples = (input.len() / size).min(self.buffer_samples());
        if samples == 0 || !self.channel.is_ready()? {
            return Ok(0);
        }
        let expired = self
            .floors
            .take_if(|(_, until)| *until <= self.sent)
            .is_some();
        let most = (self.floors.as_ref()).map_or(u64::MAX, |(_, until)| until - self.sent);
        let input = self
            .intake
            .prepare(&input[..most.min(samples as u64) as usize * size])?;
        if expired || self.intake.signal() != self.input {
            let (floors, _) = self.floors.clone().unwrap_or_default();
            self.lower(self.stages.clone(), &floors)?;
        }
        let sent = self.intake.send(&mut self.channel, input)?;
        self.sent += sent as u64;
        Ok(sent * size)
    }

    /// Says that no input will follow. [`Pipeline::receive`] then brings out what is held back.
    pub fn end(&mut self) {
        if self.ending.is_some() {
            return;
        }
        // The items that have to reach the end, or else the first machine.
        let (items, length) = match self.chain.machine() {
            Some((index, padding)) => {
                let samples = length_after(&self.stages[..index], self.sent);
                (samples.saturating_add(padding), u64::MAX)
            }
            None => {
                let length = length_after(&self.stages, self.sent);
                (self.outlet.items(length), length)
            }
        };
        let flow = self.chain.flow();
        let suffices = |zeros: u64| flow.clone().feed(self.sent + zeros) >= items;
        let (mut low, mut high) = (0, MAX_PADDING);
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if suffices(middle) {
                (low, middle)
            } else {
                (middle + 1, high)
            };
        }
        self.ending = Some((low, length));
    }

    /// Takes what output is ready and fits, in whole samples, and returns how many bytes that was.
    pub fn receive(&mut self, mut room: &mut [u8]) -> Result<usize, Error> {
        let size = self.outlet.sample_size();
        loop {
            let mut moved = false;
            if let Some((zeros, length)) = &mut self.ending {
                let padded = self.intake.pad(&mut self.channel, *zeros)?;
                *zeros -= padded as u64;
                let owed = length.saturating_sub(self.received);
                let bytes = owed.saturating_mul(size as u64).min(room.len() as u64);
                room = &mut room[..bytes as usize];
                moved = padded > 0 || (owed == 0 && self.outlet.discard(&mut self.channel)?);
            }
            let samples = self.outlet.receive(&mut self.channel, room)?;
            self.received += samples as u64;
            if samples > 0 || !moved {
                return Ok(samples * size);
            }
        }
    }

    /// Whether the input has ended, and all its output has been received.
    pub fn is_done(&self) -> bool {
        self.ending.is_some_and(|(zeros, _)| zeros == 0) && self.channel.is_drained()
    }

    /// Sends all of `input`, ends the stream, and returns the rest of the output.
    pub fn process<I: IntoBytes + Immutable, O: FromBytes + IntoBytes + Copy>(
        &mut self,
        input: &[I],
    ) -> Result<Vec<O>, Error> {
        let (mut input, mut output) = (input.as_bytes(), Vec::<u8>::new());
        let mut piece = [0_u64; 1 << 12];
        while !self.is_done() {
            let sent = self.send(input)?;
            input = &input[sent..];
            if input.len() < self.intake.feed.sample_size() {
                self.end();
            }
            let received = self.receive(piece.as_mut_bytes())?;
            output.extend_from_slice(&piece.as_bytes()[..received]);
            if sent + received == 0 && (self.ending.is_some() || !self.channel.can_send()) {
                self.channel.wait()?;
            }
        }
        let mut typed = vec![O::new_zeroed(); output.len().div_ceil(size_of::<O>())];
        typed.as_mut_bytes()[..output.len()].copy_from_slice(&output);
        Ok(typed)
    }

    /// The channel, for its counts, its waker and waiting on it.
    pub fn channel(&mut self) -> &mut Channel {
        &mut self.channel
    }

    /// The chain as it runs now.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// The stages as they run now.
    pub fn stages(&self) -> &[Arc<dyn Stage>] {
        &self.stages
    }

    /// What crosses to the firmware now.
    pub fn input(&self) -> Signal {
        self.input
    }

    /// How many samples one buffer holds.
    pub fn buffer_samples(&self) -> usize {
        self.channel.buffer_length() / self.input.format.components()
    }

    /// The samples sent so far.
    pub fn samples(&self) -> u64 {
        self.sent
    }

    /// What has been seen of the input.
    pub fn levels(&self) -> Levels {
        self.intake.levels
    }

    /// The input's level, if a stage [takes bursts](Stage::takes_bursts).
    pub fn meter(&self) -> Option<Meter> {
        self.intake.meter
    }
}
