//! Packet error rate against SNR: the Wi-Fi transmitter, a simulated channel and the receiver.
//!
//! ```
//! use sidecore::radios::per::{Experiment, Sweep};
//! use sidecore::wifi::Rate;
//!
//! let experiment = Experiment { length: 100, frames: 20, ..Experiment::default() };
//! let sweep = Sweep { from: Some(0.0), to: Some(30.0), step: 30.0 };
//! let bench = experiment.on(sidecore::Backend::Cpu)?;
//! let curve = bench.curve(Rate::from_mbps(54.0, 20e6)?, sweep, |_| Ok(()))?;
//! assert_eq!((curve.points[0].lost, curve.points[1].lost), (20, 0));
//! # Ok::<(), sidecore::Error>(())
//! ```

mod curve;
mod plot;
mod traffic;

use std::fmt;

use sidecore_host::wifi::{Air, Rate, rx, tx};
use sidecore_host::{Format, Levels, Processor, Program, Scaling, Setup};

use crate::channels::{Impairments, channel_model, indoor_taps};
use crate::{Backend, Complex32, Error, Result, Rounding, process_all};
pub use curve::{Curve, Point, Sweep};
use traffic::Traffic;

/// The rms of signal and noise together in the receiver's 16 bits, which is 21 dB under full scale.
const LEVEL: f64 = 2_900.0;

/// The samples that go through the receiver in one call, at least.
const BATCH: usize = 1 << 16;

/// What is sent, and what happens to it. Frames come a SIFS apart from two senders in turn.
#[derive(Clone, Debug, PartialEq)]
pub struct Experiment {
    /// The bytes of each frame, with its FCS.
    pub length: usize,
    /// How many frames are sent at each SNR.
    pub frames: u64,
    /// An SNR is left early once this many are lost.
    pub losses: u64,
    /// How fast one sender's crystal runs, and how slow the other's. It drives carrier and clock.
    pub ppm: f64,
    /// The carrier's frequency, in hertz.
    pub frequency: f64,
    /// The channel's width, in hertz, which is the sample rate too.
    pub bandwidth: f64,
    /// In seconds. Each frame gets [`indoor_taps`] of its own, and then the same power as any other.
    pub rms_delay: f64,
    /// As in [`Impairments`].
    pub iq_gain_db: f64,
    /// As in [`Impairments`].
    pub iq_phase_deg: f64,
    /// Decides the payloads, the echoes and the noise, which are the same at every SNR.
    pub seed: u64,
}

impl Default for Experiment {
    fn default() -> Self {
        Self {
            length: 1_000,
            frames: 1_000,
            losses: 100,
            ppm: 0.0,
            frequency: 5.8e9,
            bandwidth: 20e6,
            rms_delay: 0.0,
            iq_gain_db: 0.0,
            iq_phase_deg: 0.0,
            seed: 1,
        }
    }
}

impl Experiment {
    /// Checks it, and starts the receiver's firmware. The transmitter runs on the CPU.
    pub fn on(&self, setup: impl Into<Setup>) -> Result<Bench> {
        self.check()?;
        Ok(Bench {
            experiment: self.clone(),
            sender: Processor::open(Backend::Cpu)?,
            receiver: Processor::open(setup)?,
        })
    }

    fn check(&self) -> Result<()> {
        let Self {
            ppm,
            frequency,
            bandwidth,
            ..
        } = *self;
        let problem = if self.frames == 0 || self.losses == 0 {
            "the numbers of frames and of losses must be 1 or more".into()
        } else if ![20e6, 40e6, 80e6, 10e6, 5e6].contains(&bandwidth) {
            format!("the bandwidth is {bandwidth} Hz, and must be 20M, 40M, 80M, 10M or 5M")
        } else if !(0.0..=1e12).contains(&frequency) {
            format!("the frequency is {frequency} Hz, and must be from 0 to 1e12")
        } else if !(-1e4..=1e4).contains(&ppm) || self.turns(ppm).abs() > 0.5 {
            format!("the offset is {ppm} ppm, which moves the signal out of its channel")
        } else if self.rms_delay != 0.0 && !(1e-9..=1e-5).contains(&self.rms_delay) {
            let delay = (self.rms_delay * 1e9) as f32;
            format!("the rms delay is {delay} ns, and in nanoseconds must be 0, or 1 to 10000")
        } else {
            return channel_model(self.front_end(0.0)).map(drop);
        };
        Err(Error::Invalid(problem))
    }

    /// The carrier's offset in each sample.
    fn turns(&self, ppm: f64) -> f64 {
        ppm * 1e-6 * self.frequency / self.bandwidth
    }

    /// The way from a sender whose crystal is `ppm` fast.
    fn path(&self, ppm: f64, delay: f64, seed: u64) -> Result<Impairments> {
        Ok(Impairments {
            epsilon: 1.0 + ppm * 1e-6,
            delay,
            taps: indoor_taps(self.rms_delay, self.bandwidth, seed)?,
            frequency_offset: self.turns(ppm),
            ..Impairments::default()
        })
    }

    fn front_end(&self, noise_voltage: f64) -> Impairments {
        Impairments {
            noise_voltage,
            iq_gain_db: self.iq_gain_db,
            iq_phase_deg: self.iq_phase_deg,
            ..Impairments::default()
        }
    }

    /// A picture of `curves`, as the bytes of a PNG file.
    pub fn png(&self, curves: &[Curve]) -> Result<Vec<u8>> {
        plot::png(self, curves)
            .map_err(|error| Error::Run(format!("cannot draw the error rates: {error}")))
    }
}

impl fmt::Display for Experiment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (length, megahertz) = (self.length, self.bandwidth / 1e6);
        write!(formatter, "{length} bytes in {megahertz} MHz, white noise")?;
        if self.rms_delay > 0.0 {
            write!(formatter, ", {:.0} ns echoes", self.rms_delay * 1e9)?;
        }
        if self.ppm != 0.0 {
            let (ppm, gigahertz) = (self.ppm.abs(), self.frequency / 1e9);
            write!(formatter, ", ±{ppm} ppm at {gigahertz} GHz")?;
        }
        match (self.iq_gain_db, self.iq_phase_deg) {
            (0.0, 0.0) => Ok(()),
            (gain, phase) => write!(formatter, ", IQ {gain} dB {phase}°"),
        }
    }
}

/// The programs for a rate: 802.11a's, where those will do.
struct Ends {
    transmitter: Program,
    receiver: Program,
    newer: rx::Newer,
}

impl Ends {
    fn new(rate: Rate, bandwidth: f64) -> Result<Self> {
        let newer = rx::Newer::new(Air::new(bandwidth.max(20e6), 1)?);
        let (transmitter, receiver) = match rate.mcs() {
            None if newer.air == Air::default() => (tx::program(), rx::program()),
            _ => (tx::program_for(newer.air), newer.program()?),
        };
        Ok(Self {
            transmitter,
            receiver,
            newer,
        })
    }
}

/// An [`Experiment`] that is ready to run.
pub struct Bench {
    experiment: Experiment,
    sender: Processor,
    receiver: Processor,
}

impl Bench {
    /// Says why it cannot measure `rate`, if it cannot.
    pub fn check(&self, rate: Rate) -> Result<()> {
        let Experiment {
            length, bandwidth, ..
        } = self.experiment;
        let most = rate.max_mpdu(false);
        let problem = if !(1..=most).contains(&length) {
            format!("the length is {length}, and must be 1 to {most} bytes")
        } else if rate.streams() > 1 {
            format!("the mode is {rate}, and the simulated channel carries one stream")
        } else if rate.mcs().is_some() && 20e6 * rate.subchannels() as f64 != bandwidth {
            format!(
                "the mode is {rate}, and the channel has {} MHz",
                bandwidth / 1e6
            )
        } else {
            return Ok(());
        };
        Err(Error::Invalid(problem))
    }

    /// Measures `rate` at each SNR of `sweep`.
    ///
    /// `watch` sees each point as it grows, and can end the work with an error.
    pub fn curve(
        &self,
        rate: Rate,
        sweep: Sweep,
        mut watch: impl FnMut(&Point) -> Result<()>,
    ) -> Result<Curve> {
        self.check(rate)?;
        let (mut points, ends) = (Vec::new(), Ends::new(rate, self.experiment.bandwidth)?);
        for snr_db in sweep.snrs(rate)? {
            let point = self.point(rate, &ends, snr_db, &mut watch)?;
            points.push(point);
            if point.lost == 0 && sweep.to.is_none() {
                break;
            }
        }
        let mbps = rate.mbps(self.experiment.bandwidth);
        Ok(Curve { mbps, points, rate })
    }

    fn point(
        &self,
        rate: Rate,
        ends: &Ends,
        snr_db: f64,
        watch: &mut impl FnMut(&Point) -> Result<()>,
    ) -> Result<Point> {
        let Experiment { frames, losses, .. } = self.experiment;
        let voltage = 10_f64.powf(-snr_db / 20.0);
        let scaling = Scaling::new(LEVEL / voltage.hypot(1.0), Rounding::default())?;
        let mut traffic =
            Traffic::new(&self.experiment, rate, self.sender.load(&ends.transmitter)?);
        let (mut receiver, mut parser) = (self.receiver.load(&ends.receiver)?, ends.newer.parser());
        let (mut point, mut waiting) = (Point::at(snr_db), Vec::new());
        while point.frames < frames && point.lost < losses {
            let (mut samples, mut unsent) =
                (Vec::new(), frames - point.frames - waiting.len() as u64);
            while samples.len() < BATCH && unsent > 0 {
                waiting.push((traffic.send(&mut samples)?, false));
                unsent -= 1;
            }
            if unsent == 0 {
                samples.resize(
                    samples.len() + ends.newer.padding() as usize,
                    Complex32::ZERO,
                );
            }
            let front_end = Impairments {
                noise_seed: traffic.seed(),
                ..self.experiment.front_end(voltage)
            };
            let samples = through(front_end, &samples)?;
            let (mut fixed, levels) = (vec![0; 2 * samples.len()], &mut Levels::default());
            let floats = bytemuck::cast_slice(&samples);
            scaling.to_fixed(floats, &mut fixed, Format::Complex16, levels);

            for frame in parser.push(&receiver.process_as(&fixed)?)? {
                for (sent, arrived) in &mut waiting {
                    *arrived |= sent.is(&frame);
                }
            }
            // The last frame may be inside the receiver until more samples follow it.
            for (_, arrived) in waiting.drain(..waiting.len() - usize::from(unsent > 0)) {
                if point.lost < losses {
                    point.frames += 1;
                    point.lost += u64::from(!arrived);
                }
            }
            watch(&point)?;
        }
        Ok(point)
    }
}

fn through(impairments: Impairments, samples: &[Complex32]) -> Result<Vec<Complex32>> {
    let channel = channel_model(impairments)?;
    Ok(process_all(&(&channel).into(), samples, || false)?.0)
}
