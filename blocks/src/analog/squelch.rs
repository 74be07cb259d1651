//! Silencing a stream while it is weak.

use std::f64::consts::PI;

use num_complex::Complex32;

use crate::math::signature::Signature;
use crate::{Block, Context, Handle, Io, Item, Pmt, Result, Status, Tag};

/// The longest ramp.
const MAX_RAMP: usize = 1 << 30;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Muted,
    Rising,
    /// The next sample is the first to be wholly open.
    Opened,
    Open,
    Falling,
}

/// Passes samples while the exponential average of their power reaches a threshold.
pub struct Squelch {
    signature: Signature,
    /// Whether it tags the starts and ends of bursts.
    marks: bool,
    threshold_db: f64,
    alpha: f64,
    ramp: usize,
    gate: bool,
    power: f64,
    state: State,
    /// How far up the ramp it is.
    height: usize,
}

/// Gives zeros while the power, averaged with the weight `alpha`, is below `threshold_db`.
pub fn simple_squelch_cc(threshold_db: f64, alpha: f64) -> Result<Handle<Squelch>> {
    let signature = Signature::new::<Complex32, Complex32>("simple_squelch_cc");
    Squelch::make(signature, threshold_db, alpha, None)
}

/// As [`simple_squelch_cc`], fading in and out over `ramp` samples, and tagging each burst with
/// `squelch_sob` and `squelch_eob`. With `gate`, it gives nothing in place of the zeros.
pub fn pwr_squelch_cc(db: f64, alpha: f64, ramp: usize, gate: bool) -> Result<Handle<Squelch>> {
    let signature = Signature::new::<Complex32, Complex32>("pwr_squelch_cc");
    Squelch::make(signature, db, alpha, Some((ramp, gate)))
}

/// As [`pwr_squelch_cc`], for real samples.
pub fn pwr_squelch_ff(db: f64, alpha: f64, ramp: usize, gate: bool) -> Result<Handle<Squelch>> {
    let signature = Signature::new::<f32, f32>("pwr_squelch_ff");
    Squelch::make(signature, db, alpha, Some((ramp, gate)))
}

impl Squelch {
    fn make(
        signature: Signature,
        db: f64,
        alpha: f64,
        bursts: Option<(usize, bool)>,
    ) -> Result<Handle<Self>> {
        let (ramp, gate) = bursts.unwrap_or_default();
        let mut block = Self {
            signature,
            marks: bursts.is_some(),
            threshold_db: 0.0,
            alpha: 0.0,
            ramp: 0,
            gate,
            power: 0.0,
            state: State::Muted,
            height: 0,
        };
        block.set_threshold(db)?;
        block.set_alpha(alpha)?;
        block.set_ramp(ramp)?;
        Ok(Handle::new(block))
    }

    /// Changes the threshold, in dB above a power of 1.
    pub fn set_threshold(&mut self, db: f64) -> Result<()> {
        self.threshold_db = self.signature.finite("the threshold", db)?;
        Ok(())
    }

    /// The threshold, in dB.
    pub fn threshold(&self) -> f64 {
        self.threshold_db
    }

    /// Changes the weight of the newest sample in the average.
    pub fn set_alpha(&mut self, alpha: f64) -> Result<()> {
        self.alpha = self.signature.within("alpha", alpha, 0.0..=1.0)?;
        Ok(())
    }

    /// Changes the samples in a fade.
    pub fn set_ramp(&mut self, ramp: usize) -> Result<()> {
        self.ramp = self.signature.within("ramp", ramp, 0..=MAX_RAMP)?;
        self.height = self.height.min(ramp);
        Ok(())
    }

    /// Chooses between nothing and zeros while it is muted.
    pub fn set_gate(&mut self, gate: bool) {
        self.gate = gate;
    }

    /// Whether it is open, or opening.
    pub fn unmuted(&self) -> bool {
        !matches!(self.state, State::Muted | State::Falling)
    }

    /// Moves on by a sample, and gives the key of any tag for it.
    fn step(&mut self, strong: bool) -> Option<&'static str> {
        let before = self.state;
        (self.state, self.height) = match before {
            State::Muted if !strong => (before, 0),
            State::Muted | State::Rising => {
                let height = self.height + usize::from(before == State::Rising);
                let risen = height >= self.ramp;
                (if risen { State::Opened } else { State::Rising }, height)
            }
            State::Opened | State::Open if strong => (State::Open, self.ramp),
            State::Opened | State::Open if self.ramp > 0 => (State::Falling, self.ramp),
            State::Falling if self.height > 1 => (before, self.height - 1),
            _ => (State::Muted, 0),
        };
        match (before, self.state) {
            (State::Opened, State::Muted) | (State::Muted, _) => None,
            (State::Opened, _) => Some("squelch_sob"),
            (_, State::Muted) => Some("squelch_eob"),
            _ => None,
        }
    }
}

impl Block for Squelch {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        (self.power, self.state, self.height) = (0.0, State::Muted, 0);
        Ok(())
    }

    fn carry_tag(&mut self, _: u64) -> Option<u64> {
        None
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        let (width, threshold) = (
            self.signature.width(),
            10_f64.powf(self.threshold_db / 10.0),
        );
        let room = output.slice::<f32>().len();
        let floats = input.slice::<f32>();
        let floats = &floats[..floats.len().min(room)];
        let mut tags = input.tags().iter().peekable();
        for (offset, sample) in (input.position()..).zip(floats.chunks_exact(width)) {
            while let Some(tag) = tags.next_if(|tag| tag.offset <= offset) {
                output.add_tag(tag.at(output.position()));
            }
            let power: f32 = sample.iter().map(|part| part * part).sum();
            self.power = self.alpha * f64::from(power) + (1.0 - self.alpha) * self.power;
            if let Some(key) = self.step(self.power >= threshold).filter(|_| self.marks) {
                output.add_tag(Tag::new(output.position(), key, Pmt::Nil));
            }
            let gain = match self.state {
                State::Muted if self.gate => continue,
                State::Muted => 0.0,
                State::Opened | State::Open => 1.0,
                _ => (0.5 - 0.5 * (PI * self.height as f64 / self.ramp.max(1) as f64).cos()) as f32,
            };
            for (slot, part) in output.slice::<f32>().iter_mut().zip(sample) {
                *slot = if gain == 0.0 { 0.0 } else { part * gain };
            }
            output.produce::<f32>(width);
        }
        // Neither a NaN nor a subnormal number, which is slow, stays in the average.
        if !self.power.is_normal() {
            self.power = 0.0;
        }
        input.consume::<f32>(floats.len());
        Ok(Status::done_if(input.is_spent()))
    }
}
