//! Random frames, as they reach the receiver before the noise does.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use sidecore_host::Channel;
use sidecore_host::wifi::{Frame, Rate, tx};

use super::{Experiment, through};
use crate::wifi::with_fcs;
use crate::{Complex32, Result};

/// A SIFS at 20 MS/s, give or take enough that frames start at every phase of the receiver's detector.
const GAP: std::ops::Range<usize> = 312..328;

/// The samples after a frame that its window and a fractional delay reach.
const TAIL: usize = 4;

/// A frame, and the sample at which it starts.
pub(super) struct Sent {
    psdu: Vec<u8>,
    sample: u64,
}

impl Sent {
    /// Short frames often have the same bytes, so the place counts too.
    pub(super) fn is(&self, frame: &Frame) -> bool {
        self.sample.abs_diff(frame.sample) < GAP.start as u64 && self.psdu == frame.psdu
    }
}

pub(super) struct Traffic<'a> {
    experiment: &'a Experiment,
    rate: Rate,
    transmitter: Channel,
    random: Xoshiro256PlusPlus,
    /// That of the next frame's sender.
    ppm: f64,
    samples: u64,
}

impl<'a> Traffic<'a> {
    pub(super) fn new(experiment: &'a Experiment, rate: Rate, transmitter: Channel) -> Self {
        let seed = experiment.seed.rotate_left(3) ^ rate.index() as u64;
        Self {
            experiment,
            rate,
            transmitter,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            ppm: experiment.ppm,
            samples: 0,
        }
    }

    /// A seed for something else.
    pub(super) fn seed(&mut self) -> u64 {
        self.random.next_u64()
    }

    /// Appends a gap and a frame of power 1 to `air`.
    pub(super) fn send(&mut self, air: &mut Vec<Complex32>) -> Result<Sent> {
        let psdu = self.psdu();
        let (delay, seed) = (self.random.random(), self.seed());
        let path = self.experiment.path(self.ppm, delay, seed)?;
        self.ppm = -self.ppm;

        let tail = TAIL + path.taps.len();
        let subchannels = (self.experiment.bandwidth / 20e6).max(1.0) as usize;
        let gap = (subchannels * self.random.random_range(GAP)).saturating_sub(tail);
        let frame = tx::request(
            self.rate,
            self.random.random_range(1..128),
            tail as u32,
            &psdu,
        )?;
        let requests = [tx::silence(gap as u32), frame].concat();
        let numbers: Vec<i16> = self.transmitter.process_as(&requests)?;
        let floats: Vec<f32> = numbers.into_iter().map(f32::from).collect();
        let samples = through(path, bytemuck::cast_slice(&floats))?;

        let power = |chunk: &[Complex32]| chunk.iter().map(Complex32::norm_sqr).sum::<f32>();
        let energy: f64 = samples.chunks(16).map(|x| f64::from(power(x))).sum();
        let length = self.rate.samples(psdu.len()) * subchannels / self.rate.subchannels();
        let gain = (length as f64 / energy).sqrt() as f32;
        air.extend(samples.iter().map(|sample| sample * gain));
        let sample = self.samples + gap as u64;
        self.samples += samples.len() as u64;
        Ok(Sent { psdu, sample })
    }

    /// With a right FCS, if there is room for one.
    fn psdu(&mut self) -> Vec<u8> {
        let mut psdu = vec![0; self.experiment.length];
        self.random.fill_bytes(&mut psdu);
        match psdu.split_last_chunk::<4>() {
            Some((body, _)) => with_fcs(body),
            None => psdu,
        }
    }
}
