//! Resampling by any ratio, with a polyphase bank of filters.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::backlog::{Backlog, Pace};
use super::bank::Bank;
use super::convolver::{Tap, check_taps};
use super::mmse::MAX_RATIO;
use super::optfir::{self, Tolerance};
use super::{Window, firdes};
use crate::math::signature::Signature;
use crate::{Block, Context, Error, Handle, Io, Item, Result, Status};

/// The most arms.
const MAX_SIZE: usize = 1 << 16;

/// A resampler that interpolates in a straight line between two arms of a polyphase filter.
pub struct ArbResampler {
    signature: Signature,
    size: usize,
    /// The arms, and the step from each to the next: for real parts, then any imaginary ones.
    banks: Vec<[Bank; 2]>,
    backlog: Backlog,
    /// The arm at which a run starts, the next output's place in arms, and its change.
    first_arm: usize,
    place: f64,
    step: f64,
    pace: Pace,
}

/// Gives `rate` outputs for each input. The `taps` are a low-pass at `filter_size` times the
/// input's rate, with that gain: see [`arb_resampler_design`]. The rate is rounded to `f32`.
pub fn pfb_arb_resampler_ccf(
    rate: f64,
    taps: &[f32],
    filter_size: usize,
) -> Result<Handle<ArbResampler>> {
    let signature = Signature::new::<Complex32, Complex32>("pfb_arb_resampler_ccf");
    ArbResampler::make(signature, rate, taps, filter_size)
}

/// As [`pfb_arb_resampler_ccf`], for real samples.
pub fn pfb_arb_resampler_fff(
    rate: f64,
    taps: &[f32],
    filter_size: usize,
) -> Result<Handle<ArbResampler>> {
    let signature = Signature::new::<f32, f32>("pfb_arb_resampler_fff");
    ArbResampler::make(signature, rate, taps, filter_size)
}

/// As [`pfb_arb_resampler_ccf`], with complex taps.
pub fn pfb_arb_resampler_ccc(
    rate: f64,
    taps: &[Complex32],
    filter_size: usize,
) -> Result<Handle<ArbResampler>> {
    let signature = Signature::new::<Complex32, Complex32>("pfb_arb_resampler_ccc");
    ArbResampler::make(signature, rate, taps, filter_size)
}

/// The taps that GNU Radio's `pfb.arb_resampler_ccf` designs. Raising the rate, they are
/// equiripple, with a transition from 0.4 to 0.6 of the input's rate. Lowering it, they are
/// windowed, with a cutoff at 0.4 of the output's.
pub fn arb_resampler_design(
    rate: f64,
    filter_size: usize,
    attenuation_db: f64,
) -> Result<Vec<f32>> {
    let signature = Signature::new::<f32, f32>("arb_resampler");
    signature.within("the filter size", filter_size, 2..=MAX_SIZE)?;
    let size = filter_size as f64;
    let taps = if signature.positive("rate", rate)? < 1.0 {
        let taper = Window::BlackmanHarris.sized_for(attenuation_db);
        firdes::low_pass(size, size, 0.4 * rate, 0.2 * rate, taper).map_err(Error::from)
    } else {
        optfir::low_pass(size, size, 0.4, 0.6, Tolerance::new(0.1, attenuation_db))
    };
    taps.map_err(Error::of(signature.name))
}

impl ArbResampler {
    fn make<T: Tap>(
        signature: Signature,
        rate: f64,
        taps: &[T],
        size: usize,
    ) -> Result<Handle<Self>> {
        let size = signature.within("the filter size", size, 1..=MAX_SIZE)?;
        let first_arm = taps.len() / 2 % size;
        let mut block = Self {
            signature,
            size,
            banks: Vec::new(),
            backlog: Backlog::new(signature.width(), 0),
            first_arm,
            place: first_arm as f64,
            step: 0.0,
            pace: Pace::default(),
        };
        block.set_rate(rate)?;
        block.set_taps(taps)?;
        Ok(Handle::new(block))
    }

    /// Switches taps between two outputs. A longer filter takes the history it lacks as zeros.
    pub fn set_taps<T: Tap>(&mut self, taps: &[T]) -> Result<()> {
        check_taps(taps).map_err(Error::of(self.signature.name))?;
        let (before, width) = (self.taps_per_filter(), self.signature.width());
        let floats: &[f32] = bytemuck::cast_slice(taps);
        let pair = |part: usize| {
            let taps: Vec<f32> = floats[part..].iter().step_by(T::WIDTH).copied().collect();
            let steps = taps.windows(2).map(|pair| pair[1] - pair[0]);
            let steps: Vec<f32> = steps.chain([0.0]).collect();
            [taps, steps].map(|taps| Bank::polyphase(&taps, self.size, self.size, width))
        };
        self.banks = (0..T::WIDTH).map(pair).collect();
        let now = self.taps_per_filter();
        self.backlog.lengthen(now.saturating_sub(before));
        self.backlog.advance(before.saturating_sub(now));
        Ok(())
    }

    /// The taps in each arm.
    pub fn taps_per_filter(&self) -> usize {
        self.banks.first().map_or(1, |[arms, _]| arms.taps())
    }

    /// Changes the outputs for each input.
    pub fn set_rate(&mut self, rate: f64) -> Result<()> {
        let rate = (self.signature).within("rate", rate, 1.0 / MAX_RATIO..=MAX_RATIO)? as f32;
        self.step = (self.size as f32 / rate).into();
        self.pace.change(rate.into(), self.backlog.position());
        Ok(())
    }

    /// The arms by which each output moves on.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// The delay, in outputs.
    pub fn group_delay(&self) -> f64 {
        (self.pace.rate * (self.taps_per_filter() - 1) as f64 / 2.0).round()
    }

    /// Chooses the arm for the next output, and for the start of later runs. 2π spans them all.
    pub fn set_phase(&mut self, phase: f64) -> Result<()> {
        let good = (0.0..TAU).contains(&phase);
        (self.signature).require("the phase", phase, good, "a value from 0 to below 2π")?;
        self.first_arm = ((phase / TAU * self.size as f64) as usize).min(self.size - 1);
        self.place = self.first_arm as f64;
        Ok(())
    }

    /// The next output's arm, as such a phase.
    pub fn phase(&self) -> f64 {
        self.place.floor() * TAU / self.size as f64
    }
}

impl Block for ArbResampler {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.backlog = Backlog::new(self.signature.width(), self.taps_per_filter() - 1);
        (self.place, self.pace) = (self.first_arm as f64, Pace::starting(self.pace.rate));
        Ok(())
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some(self.pace.carry(offset))
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        // An output waits for the samples whose tags it gets.
        let (taps, tagged) = (self.taps_per_filter(), (0.5 / self.pace.rate) as usize + 1);
        for _ in 0..output.slice::<u8>().len() / self.signature.output.size() {
            let ready = self.backlog.reaches(taps + tagged, input)
                || input.is_spent() && self.backlog.reaches(taps, input);
            if !ready {
                return Ok(Status::done_if(input.is_spent()));
            }
            let (arm, window) = (self.place as usize, self.backlog.window(0));
            let fraction = (self.place - arm as f64) as f32;
            let part = |[arms, steps]: &[Bank; 2]| {
                arms.apply(arm, window) + steps.apply(arm, window) * fraction
            };
            let mut sample = part(&self.banks[0]);
            if let Some(imaginary) = self.banks.get(1) {
                sample += part(imaginary) * Complex32::I;
            }
            self.backlog.emit(sample, output);
            self.place += self.step;
            let passed = self.place as u64 / self.size as u64;
            self.place -= (passed * self.size as u64) as f64;
            self.backlog.advance(passed as usize);
        }
        Ok(Status::Open)
    }
}
