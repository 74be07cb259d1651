//! What a medium is like.

use num_complex::Complex32;

use crate::channels::indoor_taps;
use crate::{Error, Result};

/// A path that loses this much brings a signal down to the noise, as from 16 dBm to −94.
pub(super) const BUDGET_DB: f64 = 110.0;

/// A station's leak into its own receiver: its delay in samples, and the rms delay of its echoes.
const LEAK: (f64, f64) = (2.0, 1.0);

/// Between pairs of antennas with no echoes of their own, by how many radians the ways across turn.
/// The two antennas of a transmitter then never cancel at one of a receiver, on any tone.
const ACROSS: f32 = 0.2;

/// What all of a medium's paths have in common, until one is [set](super::Medium::set_path).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Air {
    /// Between two stations. The SNR is 110 dB less this, and so 30 dB by default.
    pub loss_db: f64,
    /// Seconds from one station to another, which are rounded to samples.
    pub delay: f64,
    /// Multipath of this rms delay in seconds, drawn once for each pair of antennas, at the same total
    /// power.
    pub rms_delay: f64,
    /// The chance that a station loses a frame of any kind, besides noise and collisions. In an
    /// aggregate each MPDU has that chance: the symbol at its middle fades.
    pub frame_loss: f64,
    /// Each station's carrier is off by up to this: 20. Their sample clocks are exact.
    pub ppm: f64,
    /// The carrier: 5.8 GHz.
    pub frequency: f64,
    /// How far above its noise a full-duplex station hears itself, through echoes: 35 dB.
    pub self_interference_db: f64,
    /// How far a signal's power lies below its amplifier's limit. Without this that is linear.
    pub backoff_db: Option<f64>,
    /// The same seed gives the same echoes, carriers, noise and losses.
    pub seed: u64,
}

impl Default for Air {
    fn default() -> Self {
        Self {
            loss_db: 80.0,
            delay: 0.0,
            rms_delay: 0.0,
            frame_loss: 0.0,
            ppm: 20.0,
            frequency: 5.8e9,
            self_interference_db: 35.0,
            backoff_db: None,
            seed: 0,
        }
    }
}

/// The way between two stations.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// As [`Air::loss_db`].
    pub loss_db: f64,
    /// As [`Air::delay`].
    pub delay: f64,
    /// Its echoes, a sample apart.
    pub taps: Vec<Complex32>,
    /// In place of those: the echoes from each antenna of one station to each of the other. Without
    /// this, two antennas at each end are mixed so that no power is lost in telling them apart.
    pub matrix: Option<[[Vec<Complex32>; 2]; 2]>,
}

impl Path {
    /// With no delay and no echo.
    pub fn new(loss_db: f64) -> Self {
        Self {
            loss_db,
            delay: 0.0,
            taps: vec![Complex32::ONE],
            matrix: None,
        }
    }

    fn drawn(loss_db: f64, delay: f64, taps: Vec<Complex32>) -> Self {
        Self {
            loss_db,
            delay,
            taps: normalised(taps),
            matrix: None,
        }
    }

    /// The echoes between an antenna of `one` station and one of the `other`, times `gain`.
    pub(super) fn between(&self, one: usize, other: usize, gain: f32) -> Vec<Complex32> {
        let turn = Complex32::cis(ACROSS);
        let (taps, mix) = match &self.matrix {
            Some(matrix) => (&matrix[one][other], Complex32::ONE),
            None => (
                &self.taps,
                [Complex32::ONE, turn, -turn * turn][one + other],
            ),
        };
        taps.iter().map(|tap| tap * gain * mix).collect()
    }

    pub(super) fn check(&self) -> Result<()> {
        within("the path loss", self.loss_db, (0.0, 300.0), " dB")?;
        within("a path's delay", self.delay, (0.0, 1e-3), " s")?;
        let mut all = self.matrix.iter().flatten().flatten().chain([&self.taps]);
        all.try_for_each(|taps| {
            within(
                "the count of a path's taps",
                taps.len() as f64,
                (1.0, 4_096.0),
                "",
            )?;
            (taps.iter())
                .try_for_each(|tap| within("a tap's size", tap.norm().into(), (0.0, 1e6), ""))
        })
    }
}

fn normalised(mut taps: Vec<Complex32>) -> Vec<Complex32> {
    let rms = taps.iter().map(|tap| tap.norm_sqr()).sum::<f32>().sqrt();
    taps.iter_mut().for_each(|tap| *tap /= rms);
    taps
}

fn within(what: &str, value: f64, (least, most): (f64, f64), unit: &str) -> Result<()> {
    match (least..=most).contains(&value) {
        true => Ok(()),
        false => Err(Error::Invalid(format!(
            "{what} is {value}{unit}, and must be from {least} to {most}"
        ))),
    }
}

impl Air {
    /// Names a value that is out of range.
    pub fn check(&self) -> Result<()> {
        Path::drawn(self.loss_db, self.delay, vec![Complex32::ONE]).check()?;
        within(
            "the multipath's rms delay",
            self.rms_delay * 1e9,
            (0.0, 2_000.0),
            " ns",
        )?;
        within("the frame loss", self.frame_loss, (0.0, 1.0), "")?;
        within("the carriers' offset", self.ppm, (0.0, 1_000.0), " ppm")?;
        within("the frequency", self.frequency, (0.0, 1e11), " Hz")?;
        within(
            "the self-interference",
            self.self_interference_db,
            (-100.0, 100.0),
            " dB",
        )?;
        within(
            "the amplifier's backoff",
            self.backoff_db.unwrap_or(0.0),
            (0.0, 100.0),
            " dB",
        )
    }

    /// For stations with up to so many `antennas`.
    pub(super) fn between(&self, bandwidth: f64, antennas: usize, seed: u64) -> Result<Path> {
        let taps = |way| indoor_taps(self.rms_delay, bandwidth, seed.wrapping_add(way));
        let mut path = Path::drawn(self.loss_db, self.delay, taps(0)?);
        if antennas > 1 && self.rms_delay > 0.0 {
            let draw = |way| taps(way).map(normalised);
            path.matrix = Some([[draw(0)?, draw(1)?], [draw(2)?, draw(3)?]]);
        }
        Ok(path)
    }

    pub(super) fn leak(&self, bandwidth: f64, seed: u64) -> Result<Path> {
        let taps = indoor_taps(LEAK.1 / bandwidth, bandwidth, seed)?;
        let loss_db = BUDGET_DB - self.self_interference_db;
        Ok(Path::drawn(loss_db, LEAK.0 / bandwidth, taps))
    }

    /// Rapp's model of a solid-state amplifier, with a smoothness of 2, on the samples of one of so
    /// many `antennas`, whose power together is 1.
    pub(super) fn amplify(&self, samples: &mut [Complex32], antennas: usize) {
        if let Some(backoff) = self.backoff_db {
            let share = 10_f32.powf(-backoff as f32 / 10.0) * antennas as f32;
            for sample in samples {
                *sample /= (1.0 + (sample.norm_sqr() * share).powi(2)).sqrt().sqrt();
            }
        }
    }
}
