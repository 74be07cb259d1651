//! The channel as a block.

use num_complex::{Complex32, Complex64};

use super::clock::Clock;
use super::noise::Noise;
use crate::filter::convolver::Convolver;
use crate::math::oscillator::Oscillator;
use crate::math::signature::Signature;
use crate::{Block, Context, Error, Handle, Io, Item, Result, Status};

const SIGNATURE: Signature = Signature::new::<Complex32, Complex32>("channel_model");

/// Samples that go through every step before the next ones start, so that they stay in the cache.
const STAGE: usize = 2048;

/// What a channel does to a signal, in the order that it happens. The default does nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct Impairments {
    /// Input samples per output sample, from 0.5 to 2. A sender whose clock is 40 ppm fast gives
    /// 1.00004.
    pub epsilon: f64,
    /// A fraction of an input sample, from 0 to below 1.
    pub delay: f64,
    /// The echoes, an output sample apart.
    pub taps: Vec<Complex32>,
    /// The carrier's offset, in turns per output sample.
    pub frequency_offset: f64,
    /// The rms magnitude of white Gaussian noise.
    pub noise_voltage: f64,
    /// The same seed gives the same noise.
    pub noise_seed: u64,
    /// The gain of the receiver's Q branch over that of I.
    pub iq_gain_db: f64,
    /// How far the Q branch's oscillator is ahead: Q becomes Q·cos − I·sin of this.
    pub iq_phase_deg: f64,
    /// Added to every sample.
    pub dc_offset: Complex64,
}

impl Default for Impairments {
    fn default() -> Self {
        Self {
            epsilon: 1.0,
            delay: 0.0,
            taps: vec![Complex32::ONE],
            frequency_offset: 0.0,
            noise_voltage: 0.0,
            noise_seed: 0,
            iq_gain_db: 0.0,
            iq_phase_deg: 0.0,
            dc_offset: Complex64::ZERO,
        }
    }
}

/// The way from a transmitter's samples to a receiver's.
pub struct ChannelModel {
    impairments: Impairments,
    clock: Clock,
    echoes: Convolver<Complex32>,
    carrier: Oscillator,
    noise: Noise,
    /// The clock's output. `sampled[taken..]` has yet to meet the echoes.
    sampled: Vec<Complex32>,
    taken: usize,
    echoed: Vec<Complex32>,
}

/// Applies `impairments`. Output n is taken at the input's instant n·`epsilon` − `delay`, for every
/// such instant up to the last sample's. Each run starts the noise again from its seed.
pub fn channel_model(impairments: Impairments) -> Result<Handle<ChannelModel>> {
    let Impairments {
        delay,
        iq_gain_db: gain,
        dc_offset: dc,
        ..
    } = impairments;
    let fraction = (0.0..1.0).contains(&delay);
    let whole = "a fraction from 0 to below 1. For whole samples, start the taps with zeros";
    SIGNATURE.require("delay", delay, fraction, whole)?;
    SIGNATURE.require("iq_gain_db", gain, gain.abs() <= 100.0, "-100 to 100")?;
    SIGNATURE.finite("iq_phase_deg", impairments.iq_phase_deg)?;
    SIGNATURE.finite("dc_offset's real part", dc.re)?;
    SIGNATURE.finite("dc_offset's imaginary part", dc.im)?;
    let mut model = ChannelModel {
        clock: Clock::new(1.0, delay),
        echoes: Convolver::new(1, &impairments.taps, true).map_err(Error::of(SIGNATURE.name))?,
        carrier: Oscillator::new(),
        noise: Noise::new(impairments.noise_seed),
        sampled: Vec::new(),
        taken: 0,
        echoed: vec![Complex32::ZERO; STAGE],
        impairments,
    };
    model.set_timing_offset(model.impairments.epsilon)?;
    model.set_frequency_offset(model.impairments.frequency_offset)?;
    model.set_noise_voltage(model.impairments.noise_voltage)?;
    Ok(Handle::new(model))
}

impl ChannelModel {
    /// What it does now.
    pub fn impairments(&self) -> &Impairments {
        &self.impairments
    }

    /// Changes the noise's rms magnitude.
    pub fn set_noise_voltage(&mut self, voltage: f64) -> Result<()> {
        SIGNATURE.finite("noise_voltage", voltage)?;
        self.impairments.noise_voltage =
            SIGNATURE.require("noise_voltage", voltage, voltage >= 0.0, "0 or more")?;
        Ok(())
    }

    /// Changes the turns per sample, with no jump in phase.
    pub fn set_frequency_offset(&mut self, turns: f64) -> Result<()> {
        let expected = "hertz over the sample rate, from -1 to 1";
        self.impairments.frequency_offset =
            SIGNATURE.require("frequency_offset", turns, turns.abs() <= 1.0, expected)?;
        self.carrier.tune(turns);
        Ok(())
    }

    /// Changes `epsilon`, with no jump in time.
    pub fn set_timing_offset(&mut self, epsilon: f64) -> Result<()> {
        let good = (0.5..=2.0).contains(&epsilon);
        let expected = "a ratio of clocks from 0.5 to 2, such as 1.00004 for 40 ppm";
        self.impairments.epsilon = SIGNATURE.require("epsilon", epsilon, good, expected)?;
        self.clock.set_step(epsilon);
        Ok(())
    }

    /// Switches echoes between two samples, keeping the history.
    pub fn set_taps(&mut self, taps: &[Complex32]) -> Result<()> {
        (self.echoes.set_taps(taps)).map_err(Error::of(SIGNATURE.name))?;
        self.impairments.taps = taps.to_vec();
        Ok(())
    }

    /// Everything after the echoes, for the first samples of `echoed`.
    fn receive(&mut self, output: &mut [Complex32]) {
        let with = &self.impairments;
        self.carrier.mix(&self.echoed[..output.len()], output);
        if with.noise_voltage > 0.0 {
            self.noise.add(with.noise_voltage as f32, output);
        }
        if (with.iq_gain_db, with.iq_phase_deg, with.dc_offset) != (0.0, 0.0, Complex64::ZERO) {
            let gain = 10_f64.powf(with.iq_gain_db / 20.0);
            let q = Complex64::from_polar(gain, with.iq_phase_deg.to_radians());
            for sample in output {
                sample.im = sample.im * q.re as f32 - sample.re * q.im as f32;
                *sample += Complex32::new(with.dc_offset.re as f32, with.dc_offset.im as f32);
            }
        }
    }
}

impl Block for ChannelModel {
    fn name(&self) -> &'static str {
        SIGNATURE.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        SIGNATURE.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.clock = Clock::new(self.impairments.epsilon, self.impairments.delay);
        self.echoes.reset();
        self.carrier.restart(0.0);
        self.noise = Noise::new(self.impairments.noise_seed);
        self.taken = self.sampled.len();
        Ok(())
    }

    fn carry_tag(&mut self, offset: u64) -> Option<u64> {
        Some((offset as f64 / self.impairments.epsilon).round() as u64)
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let (input, output) = (&mut io.inputs[0], &mut io.outputs[0]);
        loop {
            let room = output.slice::<Complex32>();
            let (most, last) = (room.len().min(STAGE), self.clock.has_finished());
            let (consumed, produced) = self.echoes.run(
                bytemuck::cast_slice(&self.sampled[self.taken..]),
                bytemuck::cast_slice_mut(&mut self.echoed[..most]),
                last || io.hurried && input.slice::<Complex32>().is_empty(),
            );
            self.receive(&mut room[..produced / 2]);
            output.produce::<f32>(produced);
            self.taken += consumed / 2;
            if consumed + produced > 0 {
                continue;
            }
            let emptied = self.taken == self.sampled.len();
            if last || !emptied {
                return Ok(Status::done_if(emptied && self.echoes.is_drained()));
            }
            match input.slice::<Complex32>() {
                [] if input.is_last() => self.clock.finish(&mut self.sampled),
                [] => return Ok(Status::Open),
                fresh => {
                    let count = fresh.len().min(STAGE);
                    self.clock.push(&fresh[..count], &mut self.sampled);
                    input.consume::<Complex32>(count);
                }
            }
            self.taken = 0;
        }
    }
}
