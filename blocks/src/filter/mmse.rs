//! Resampling by any ratio, with an interpolator of eight taps.

use num_complex::Complex32;

use super::backlog::{Backlog, Pace};
use super::bank::{Bank, MMSE_STEPS};
use crate::math::signature::Signature;
use crate::{Block, Context, Handle, Io, Item, Result, Sample, Status, command};

/// The most inputs for an output, and the most outputs for an input.
pub(super) const MAX_RATIO: f64 = (1 << 20) as f64;

/// A resampler with no filter against aliases, for signals within a quarter of the input's rate.
pub struct MmseResampler {
    signature: Signature,
    bank: Bank,
    backlog: Backlog,
    /// The second input, if it is connected.
    ratios: Backlog,
    /// The fraction of a sample at which a run starts, and that of the next output.
    first_mu: f64,
    mu: f64,
    ratio: f64,
    pace: Pace,
}

/// Output k is the input at time 3 + `phase_shift` + k·`resamp_ratio`, to 1/128 of a sample.
///
/// An optional second input gives the ratio at each input sample. The message input `msg_in`
/// takes a dictionary with `resamp_ratio` or `mu`. The ratio is rounded to `f32`.
pub fn mmse_resampler_cc(phase_shift: f64, resamp_ratio: f64) -> Result<Handle<MmseResampler>> {
    let signature = Signature::new::<Complex32, Complex32>("mmse_resampler_cc");
    MmseResampler::make(signature, phase_shift, resamp_ratio)
}

/// As [`mmse_resampler_cc`], for real samples.
pub fn mmse_resampler_ff(phase_shift: f64, resamp_ratio: f64) -> Result<Handle<MmseResampler>> {
    let signature = Signature::new::<f32, f32>("mmse_resampler_ff");
    MmseResampler::make(signature, phase_shift, resamp_ratio)
}

impl MmseResampler {
    fn make(signature: Signature, mu: f64, ratio: f64) -> Result<Handle<Self>> {
        let mut block = Self {
            signature,
            bank: Bank::mmse(MMSE_STEPS, false, signature.width()),
            backlog: Backlog::new(signature.width(), 0),
            ratios: Backlog::new(1, 0),
            first_mu: 0.0,
            mu: 0.0,
            ratio: 1.0,
            pace: Pace::default(),
        };
        block.set_mu(mu)?;
        block.set_resamp_ratio(ratio)?;
        Ok(Handle::new(block))
    }

    /// Sets the fraction of a sample for the next output, and for the start of later runs.
    pub fn set_mu(&mut self, mu: f64) -> Result<()> {
        self.mu = (self.signature.within("the phase shift", mu, 0.0..=1.0)? as f32).into();
        self.first_mu = self.mu;
        Ok(())
    }

    /// The fraction of a sample at which the next output lies.
    pub fn mu(&self) -> f64 {
        self.mu
    }

    /// Changes the inputs for each output.
    pub fn set_resamp_ratio(&mut self, ratio: f64) -> Result<()> {
        let ratio = (self.signature).within("resamp_ratio", ratio, 1.0 / MAX_RATIO..=MAX_RATIO)?;
        self.ratio = (ratio as f32).into();
        self.pace.change(1.0 / self.ratio, self.backlog.position());
        Ok(())
    }

    /// The inputs for each output.
    pub fn resamp_ratio(&self) -> f64 {
        self.ratio
    }
}

impl Block for MmseResampler {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![f32::ITEM], Vec::new())
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        command::port("msg_in")
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.backlog = Backlog::new(self.signature.width(), 0);
        self.ratios = Backlog::new(1, 0);
        (self.mu, self.pace) = (self.first_mu, Pace::starting(1.0 / self.ratio));
        Ok(())
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some(self.pace.carry(offset))
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let setters: [command::Setter<Self>; 2] = [
            ("resamp_ratio", Self::set_resamp_ratio),
            ("mu", Self::set_mu),
        ];
        command::obey(self, io, &setters);
        let ((input, steering), output) = (io.inputs.split_at_mut(1), &mut io.outputs[0]);
        for _ in 0..output.slice::<u8>().len() / self.signature.output.size() {
            if let [ratios] = steering {
                if !self.ratios.reaches(1, ratios) {
                    return Ok(Status::done_if(ratios.is_spent()));
                }
                self.set_resamp_ratio(self.ratios.window(0)[0].into())?;
            }
            // It waits for the next output's first sample too, which gives GNU Radio's length.
            let whole = self.ratio as usize;
            let reach = self.bank.taps() + whole + usize::from(self.ratio > whole as f64);
            if !self.backlog.reaches(reach, &mut input[0]) {
                return Ok(Status::done_if(input[0].is_spent()));
            }
            let arm = self.bank.nearest(self.mu as f32);
            let sample = self.bank.apply(arm, self.backlog.window(0));
            self.backlog.emit(sample, output);
            let passed = (self.mu + self.ratio) as usize;
            self.mu += self.ratio - passed as f64;
            self.backlog.advance(passed);
            self.ratios.advance(passed * steering.len());
        }
        Ok(Status::Open)
    }
}
