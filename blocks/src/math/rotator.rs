//! Shifting a stream in frequency.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use num_complex::Complex32;

use super::oscillator::Oscillator;
use super::signature::Signature;
use crate::step::{message_inputs, obey};
use crate::{Block, Context, Error, Handle, Io, Item, Pmt, Result, Status, Tag};

/// A frequency shift, by an oscillator that does not drift.
pub struct Rotator {
    phase_inc: f64,
    oscillator: Oscillator,
    tags_updates: bool,
    /// The increments that messages have asked for, by their first sample.
    updates: BTreeMap<u64, f64>,
}

/// Multiplies sample n by exp(j·n·`phase_inc`).
///
/// The message input `cmd` takes a dictionary with a new `inc`, and optionally the `offset` of the
/// sample from which it applies.
pub fn rotator_cc(phase_inc: f64) -> Result<Handle<Rotator>> {
    let mut rotator = Rotator {
        phase_inc: 0.0,
        oscillator: Oscillator::new(),
        tags_updates: false,
        updates: BTreeMap::new(),
    };
    rotator.set_phase_inc(phase_inc)?;
    Ok(Handle::new(rotator))
}

impl Rotator {
    const SIGNATURE: Signature = Signature::new::<Complex32, Complex32>("rotator_cc");

    /// Changes the radians per sample, with no jump in phase.
    pub fn set_phase_inc(&mut self, phase_inc: f64) -> Result<()> {
        self.phase_inc = Self::SIGNATURE.finite("phase_inc", phase_inc)?;
        self.oscillator.tune(phase_inc / TAU);
        Ok(())
    }

    /// The radians per sample.
    pub fn phase_inc(&self) -> f64 {
        self.phase_inc
    }

    /// Whether the sample at which a message takes effect gets a tag, `rot_phase_inc`.
    pub fn set_tag_inc_updates(&mut self, tags: bool) {
        self.tags_updates = tags;
    }

    /// Notes a command that arrives before the sample `next`.
    fn schedule(&mut self, command: &Pmt, next: u64) -> Result<()> {
        let increment = command.get("inc").and_then(Pmt::number);
        let offset = match command.get("offset") {
            None => Some(next),
            Some(Pmt::U64(offset)) => Some(*offset),
            Some(Pmt::Long(offset)) => u64::try_from(*offset).ok(),
            Some(_) => None,
        };
        let (increment, offset) = increment.zip(offset).ok_or_else(|| {
            Error::Invalid(
                "it has to hold a number \"inc\", and may hold a count \"offset\"".into(),
            )
        })?;
        if offset < next {
            return Err(Error::Invalid("its offset has already passed".into()));
        }
        self.updates
            .insert(offset, Self::SIGNATURE.finite("inc", increment)?);
        Ok(())
    }
}

impl Block for Rotator {
    fn name(&self) -> &'static str {
        Self::SIGNATURE.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        Self::SIGNATURE.ports()
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        message_inputs(&["cmd"])
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.oscillator.restart(0.0);
        self.updates.clear();
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let first = io.outputs[0].position();
        obey(io, &mut |_, command| self.schedule(command, first));
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        loop {
            let next = output.position();
            if let Some(increment) = self.updates.remove(&next) {
                self.set_phase_inc(increment)?;
                if self.tags_updates {
                    output.add_tag(Tag::new(next, "rot_phase_inc", increment));
                }
            }
            let steady = self.updates.keys().next().map_or(u64::MAX, |at| at - next);
            let (samples, room) = (input.slice::<Complex32>(), output.slice());
            let count = steady.min(samples.len().min(room.len()) as u64) as usize;
            if count == 0 {
                return Ok(Status::done_if(input.is_spent()));
            }
            self.oscillator.mix(&samples[..count], room);
            input.consume::<Complex32>(count);
            output.produce::<Complex32>(count);
        }
    }
}
