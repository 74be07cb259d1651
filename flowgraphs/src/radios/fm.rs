//! An FM receiver: translate and decimate, demodulate, de-emphasise, resample.

use std::f64::consts::TAU;

use super::check_offset;
use crate::blocks::{Series, series};
use crate::filter::{Window, firdes};
use crate::{AnyHandle, Error, Handle, Result, dsp};

/// The samples per second of a receiver's audio.
pub const AUDIO_RATE: f64 = 48_000.0;

/// The first decimation stops at or above this rate, at which a broadcast channel fits.
const WIDE_RATE: f64 = 240_000.0;

/// The most phases in the audio resampler, and as many as are not worth avoiding.
const MAX_PHASES: usize = 160;
const FEW_PHASES: usize = 24;

/// The highest sample rate, at which the channel filter has 17,000 taps.
const MAX_RATE: f64 = 100e6;

/// An FM station, and how to listen to it. Frequencies are in hertz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fm {
    /// How far above the centre the station lies.
    pub offset: f64,
    /// The channel's width, between the points where it is 6 dB down.
    pub bandwidth: f64,
    /// The station's peak deviation.
    pub deviation: f64,
    /// Where the audio is 6 dB down.
    pub audio_cutoff: f64,
    /// The time constant of the de-emphasis in seconds, or 0 for none.
    pub deemphasis: f64,
    /// The audio's level at peak deviation.
    pub volume: f64,
}

impl Fm {
    /// Broadcast, in mono. The audio filter removes the stereo pilot.
    pub const WIDE: Self = Self {
        offset: 0.0,
        bandwidth: 200e3,
        deviation: 75e3,
        audio_cutoff: 16.5e3,
        deemphasis: 75e-6,
        volume: 0.5,
    };

    /// Voice, in a channel of 25 kHz.
    pub const NARROW: Self = Self {
        bandwidth: 22e3,
        deviation: 5e3,
        audio_cutoff: 4e3,
        ..Self::WIDE
    };

    /// The receiver, from complex samples at `rate` to audio at [`AUDIO_RATE`].
    pub fn receiver(&self, rate: f64, options: impl Into<dsp::Options>) -> Result<Handle<Series>> {
        self.check(rate)?;
        let (options, plan) = (options.into(), Plan::new(rate, self.bandwidth));
        let options = || options.clone();
        let middle_rate = rate / plan.first as f64;
        let channel_rate = middle_rate / plan.second as f64;
        let channel = |at: f64, transition: f64| {
            let cutoff = (self.bandwidth / 2.0).min(0.5 * at);
            low_pass(1.0, at, cutoff, transition, Window::BlackmanHarris)
        };
        let tuner = |taps: Vec<f32>| {
            dsp::freq_xlating_fir_filter_ccf_dsp(plan.first, &taps, self.offset, rate, options())
        };

        let mut blocks = if self.bandwidth >= AUDIO_RATE {
            // 401 taps for broadcast at 2.4 MS/s.
            vec![tuner(channel(rate, self.bandwidth / 8.0)?)?]
        } else {
            // The first filter has only to keep aliases out of the second, which is sharp. A
            // resampler starts with its history full, and so spares the audio a loud click.
            let cutoff = 0.4 * middle_rate;
            let coarse = match plan.first {
                1 => vec![1.0],
                _ => low_pass(1.0, rate, cutoff, cutoff, Window::BlackmanHarris)?,
            };
            let sharp = channel(middle_rate, self.bandwidth / 16.0)?;
            let sharp = dsp::rational_resampler_ccf_dsp(1, plan.second, &sharp, 0.0, options())?;
            vec![tuner(coarse)?, sharp]
        };
        let gain = self.volume * channel_rate / (TAU * self.deviation);
        blocks.push(dsp::quadrature_demod_cf_dsp(gain, options())?);
        if self.deemphasis > 0.0 {
            blocks.push(dsp::fm_deemph_dsp(
                channel_rate,
                self.deemphasis,
                options(),
            )?);
        }
        let (up, down) = (plan.up, plan.down);
        let cutoff = self.audio_cutoff.min(0.4 * channel_rate);
        let transition = (self.audio_cutoff / 2.0).min(3e3);
        let at = channel_rate * up as f64;
        let audio = low_pass(up as f64, at, cutoff, transition, Window::Kaiser(7.0))?;
        blocks.push(dsp::rational_resampler_fff_dsp(
            up,
            down,
            &audio,
            0.0,
            options(),
        )?);
        series("fm_receiver", blocks.iter().map(AnyHandle::from).collect())
    }

    fn check(&self, rate: f64) -> Result<()> {
        let limits = [
            ("bandwidth", self.bandwidth, 5e3, WIDE_RATE),
            ("deviation", self.deviation, 100.0, WIDE_RATE / 2.0),
            ("audio cutoff", self.audio_cutoff, 1e3, 20e3),
            ("de-emphasis", self.deemphasis, 0.0, 0.01),
            ("volume", self.volume, 1e-3, 100.0),
        ];
        for (name, value, least, most) in limits {
            if !(least..=most).contains(&value) {
                return Err(Error::Invalid(format!(
                    "the {name} is {value}, and must be from {least} to {most}"
                )));
            }
        }
        let least = 2.0 * self.deviation;
        if !(least..=MAX_RATE).contains(&rate) {
            let way_out = match rate < least && self.deviation > Self::NARROW.deviation {
                true => "Check the rate, or receive narrow FM, with --narrow.",
                false => "Check the rate.",
            };
            return Err(Error::Invalid(format!(
                "the sample rate is {rate}, and this receiver takes {least} to {MAX_RATE}. {way_out}"
            )));
        }
        check_offset(self.offset, rate)
    }
}

fn low_pass(gain: f64, rate: f64, cutoff: f64, width: f64, window: Window) -> Result<Vec<f32>> {
    firdes::low_pass(gain, rate, cutoff, width, window)
        .map_err(|error| Error::Invalid(error.to_string()))
}

/// From the input's rate to the audio's: two decimations, the demodulator, then `up` / `down`.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Plan {
    first: usize,
    second: usize,
    up: usize,
    down: usize,
}

impl Plan {
    /// The most decimation that leaves a simple ratio, or else the ratio that is nearest.
    fn new(rate: f64, bandwidth: f64) -> Self {
        let decimations = |from: f64, to: f64| {
            let most = ((from / to) as usize).max(1);
            (most / 2 + 1..=most).rev()
        };
        let channel_rate = if bandwidth < AUDIO_RATE {
            AUDIO_RATE
        } else {
            WIDE_RATE
        };
        let mut best = (
            f64::INFINITY,
            Self {
                first: 1,
                second: 1,
                up: 1,
                down: 1,
            },
        );
        for first in decimations(rate, WIDE_RATE) {
            for second in decimations(rate / first as f64, channel_rate) {
                let ratio = rate / (first * second) as f64 / AUDIO_RATE;
                for up in 1..=MAX_PHASES {
                    let down = (ratio * up as f64).round();
                    let error = (ratio * up as f64 / down - 1.0).abs();
                    // A phase too many weighs as much as an error of one part in 10^10.
                    let penalty = if error < 1e-12 { 0.0 } else { error }
                        + 1e-10 * up.saturating_sub(FEW_PHASES) as f64;
                    if penalty < best.0 - 1e-12 {
                        let down = down as usize;
                        best = (
                            penalty,
                            Self {
                                first,
                                second,
                                up,
                                down,
                            },
                        );
                    }
                }
            }
        }
        best.1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(rate: f64, fm: Fm) -> f64 {
        let plan = Plan::new(rate, fm.bandwidth);
        let down = plan.first * plan.second * plan.down;
        (rate * plan.up as f64 / down as f64 / AUDIO_RATE - 1.0).abs()
    }

    #[test]
    fn a_dongles_usual_rate_is_decimated_by_ten_and_then_five() {
        let Plan {
            first,
            second,
            up,
            down,
        } = Plan::new(2.4e6, Fm::WIDE.bandwidth);
        assert_eq!((first, second, up, down), (10, 1, 1, 5));
    }

    #[test]
    fn the_audio_rate_is_exact_from_radios_usual_rates() {
        let rates = [
            192, 250, 912, 1000, 1024, 1800, 2000, 2048, 2500, 3200, 10_000, 20_000, 61_440,
        ];
        for rate in rates.map(|kilo| f64::from(kilo) * 1e3) {
            assert!(error(rate, Fm::WIDE) < 1e-15, "{rate}");
            assert!(error(rate, Fm::NARROW) < 1e-15, "{rate}");
        }
        assert!(error(44_100.0, Fm::NARROW) < 1e-15);
    }

    #[test]
    fn the_audio_rate_is_within_a_thousandth_from_any_rate() {
        for rate in (0..600).map(|step| 150e3 * 1.01_f64.powi(step)) {
            assert!(error(rate, Fm::WIDE) < 1e-3, "{rate}");
        }
    }
}
