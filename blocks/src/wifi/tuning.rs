//! Where a channel lies in a stream, and the blocks that bring one to the other.

use std::f64::consts::TAU;

use num_complex::Complex32;
use sidecore_host::stages::wifi::Centre;
pub(super) use sidecore_host::wifi::SUBCHANNEL;

use super::Rate;
use crate::dsp::{self, DspBlock, Options};
use crate::filter::{Window, firdes};
use crate::{Error, Handle, Result, Sample};

/// Each channel's width, and its least sample rate in those.
const CHANNELS: [(f64, f64); 5] = [
    (80e6, 1.0),
    (40e6, 0.95),
    (SUBCHANNEL, 0.9),
    (10e6, 0.9),
    (5e6, 0.9),
];

/// The greatest sample rate, in bandwidths.
const MOST_RATE: f64 = 100.0;

/// A filter's transition is no narrower than this part of the channel.
const STEEPEST: f64 = 1.0 / 32.0;

/// The largest term of a resampler's ratio, and of a second one's.
const TERMS: (usize, usize) = (512, 64);

/// A ratio that is off by this much is as good as exact: a clock may be off by ten times as much.
const CLOSE: f64 = 2e-6;

/// A channel, and the stream that carries it. Frequencies are in hertz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    /// The channel's width: 20, 40 or 80 MHz, or 802.11p's 10 or 5.
    pub bandwidth: f64,
    /// The stream's samples per second.
    pub sample_rate: f64,
    /// How far above the stream's centre the channel's lies.
    pub offset: f64,
    /// For a receiver: whether the stream has I and Q in each other's place.
    pub swap_iq: bool,
    /// The stream's centre frequency, which only a pcap's headers use.
    pub frequency: Option<f64>,
}

impl Default for Tuning {
    fn default() -> Self {
        Self::new(SUBCHANNEL)
    }
}

/// The blocks between a stream and its channel, in the order in which samples pass.
pub(super) struct Tuner {
    pub(super) blocks: Vec<Handle<DspBlock>>,
    pub(super) timing: Timing,
    /// The part of the channel that frames' tones take.
    occupied: f64,
    /// How many antennas' samples come in turn.
    antennas: usize,
}

/// How a tuner's output lies in its input. All count input samples.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    /// From one output to the next.
    pub(super) stride: f64,
    pub(super) delay: f64,
    /// The most that can wait for a resampler's next firing.
    pub(super) backlog: f64,
}

impl Tuning {
    /// A channel of this width, which fills its stream.
    pub fn new(bandwidth: f64) -> Self {
        Self {
            bandwidth,
            sample_rate: bandwidth,
            offset: 0.0,
            swap_iq: false,
            frequency: None,
        }
    }

    /// The channels of 20 MHz that it covers, or 1 if it is narrower.
    pub(super) fn subchannels(&self) -> u32 {
        ((self.bandwidth / SUBCHANNEL) as u32).clamp(1, 4)
    }

    /// The part of the channel that the tones of 802.11a take, or else those of the newer formats.
    fn occupied(&self, is_newer: bool) -> f64 {
        match self.subchannels() {
            1 if is_newer => 57.0 / 64.0,
            1 => 53.0 / 64.0,
            2 => 117.0 / 128.0,
            _ => 245.0 / 256.0,
        }
    }

    /// From the stream to the channel, for frames of any format that it can have.
    pub(super) fn inward(&self, antennas: usize, options: &Options) -> Result<Tuner> {
        self.check(self.sample_rate / 2.0)?;
        // Swapping mirrors the spectrum, and is undone last.
        let offset = if self.swap_iq {
            -self.offset
        } else {
            self.offset
        };
        let (rate, ratios) = (self.sample_rate, self.ratios());
        let mut tuner = Tuner::new(self.occupied(self.bandwidth >= SUBCHANNEL), antennas);
        // With no offset the receiver itself removes DC, and further out the filter does.
        if offset != 0.0 && offset.abs() < (1.0 - tuner.occupied / 2.0) * self.bandwidth {
            let (ports, oversampling) = ((Complex32::ITEM, Complex32::ITEM), rate / self.bandwidth);
            let centre = Centre { oversampling };
            tuner.push(DspBlock::machine(
                "wifi_dc",
                ports,
                centre,
                options.clone(),
            )?);
        }
        match ratios[..] {
            [(1, down)] if offset != 0.0 => {
                let taps = self.taps(tuner.occupied, rate, (1, down))?;
                let options = options.clone();
                let both = dsp::freq_xlating_fir_filter_ccf_dsp(down, &taps, offset, rate, options);
                tuner.add(both?, (1, down), taps.len());
            }
            _ => {
                tuner.shift(-offset / rate, options)?;
                self.resample(&mut tuner, rate, ratios.into_iter(), options)?;
            }
        }
        Ok(tuner)
    }

    /// From the channel to the stream, for frames of `rate`.
    pub(super) fn outward(&self, rate: Rate, options: &Options) -> Result<Tuner> {
        let mut tuner = Tuner::new(self.occupied(rate.mcs().is_some()), rate.streams());
        self.check((self.sample_rate - tuner.occupied * self.bandwidth) / 2.0)?;
        if self.swap_iq {
            return Err(Error::Invalid("only a receiver swaps I and Q".into()));
        }
        let ratios = self.ratios().into_iter().rev().map(|(up, down)| (down, up));
        self.resample(&mut tuner, self.bandwidth, ratios, options)?;
        tuner.shift(self.offset / self.sample_rate, options)?;
        Ok(tuner)
    }

    /// The least sample rate that carries its channel. It is an error if none has that bandwidth.
    pub fn least_rate(&self) -> Result<f64> {
        let channel = CHANNELS.iter().find(|(width, _)| *width == self.bandwidth);
        channel.map(|(width, least)| width * least).ok_or_else(|| {
            Error::Invalid(format!(
                "the bandwidth is {} Hz, and must be 20, 40 or 80 MHz, or 802.11p's 10 or 5",
                self.bandwidth
            ))
        })
    }

    fn check(&self, reach: f64) -> Result<()> {
        let (rate, width) = (self.sample_rate / 1e6, self.bandwidth / 1e6);
        let (least, most) = (self.least_rate()? / 1e6, MOST_RATE * width);
        let problem = if !(least..=most).contains(&rate) {
            let fits =
                |(width, part): &(f64, f64)| rate < least && width * part <= self.sample_rate;
            let way_out = match CHANNELS.into_iter().find(fits).map(|it| it.0 / 1e6) {
                Some(width @ ..20.0) => format!(" For 802.11p, set the bandwidth to {width} MHz."),
                Some(width) => format!(" One of {width} MHz would fit."),
                None => String::new(),
            };
            format!(
                "the sample rate is {rate} MS/s, and a {width} MHz channel needs from {least} to \
                 {most} MS/s.{way_out}"
            )
        } else if !(-reach..=reach).contains(&self.offset) {
            format!(
                "the offset is {} MHz, and at {rate} MS/s a {width} MHz channel can lie at most \
                 {} MHz from the centre",
                self.offset / 1e6,
                reach.floor() / 1e6
            )
        } else {
            return Ok(());
        };
        Err(Error::Invalid(problem))
    }

    /// Up to two steps from the stream's rate to the channel's.
    fn ratios(&self) -> Vec<(usize, usize)> {
        let ratio = self.bandwidth / self.sample_rate;
        let (mut error, only) = nearest(ratio);
        let mut steps = vec![only];
        let firsts = (2..=TERMS.1).flat_map(|down| (1..=TERMS.1).map(move |up| (up, down)));
        for (up, down) in firsts {
            let first = up as f64 / down as f64;
            if error > CLOSE && (ratio..=2.0).contains(&first) {
                let (left, second) = nearest(ratio / first);
                if left < error - CLOSE / 2.0 {
                    (error, steps) = (left, vec![(up, down), second]);
                }
            }
        }
        steps.retain(|(up, down)| up != down);
        steps
    }

    fn resample(
        &self,
        tuner: &mut Tuner,
        mut rate: f64,
        ratios: impl Iterator<Item = (usize, usize)>,
        options: &Options,
    ) -> Result<()> {
        for (up, down) in ratios {
            let taps = self.taps(tuner.occupied, rate, (up, down))?;
            let block = dsp::resampler_from_zeros((up, down), &taps, options.clone())?;
            tuner.add(block, (up, down), taps.len());
            rate *= up as f64 / down as f64;
        }
        Ok(())
    }

    /// A filter that is flat across the tones, and over 55 dB down wherever else would fall on them.
    fn taps(&self, occupied: f64, rate: f64, (up, down): (usize, usize)) -> Result<Vec<f32>> {
        let (stuffed, lower) = (rate * up as f64, rate * (up as f64 / down as f64).min(1.0));
        // The design's transition comes out a third wider than is asked for.
        let transition = 0.75 * (lower - occupied * self.bandwidth).max(STEEPEST * self.bandwidth);
        let window = Window::Kaiser(5.65);
        firdes::low_pass(up as f64, stuffed, lower / 2.0, transition, window)
            .map_err(|error| Error::Invalid(error.to_string()))
    }
}

/// The simplest fraction that is [`CLOSE`] to `ratio`, or else the nearest, after its error.
fn nearest(ratio: f64) -> (f64, (usize, usize)) {
    let mut best = (f64::INFINITY, (1, 1));
    for up in 1..=TERMS.0 {
        let down = (up as f64 / ratio).round().clamp(1.0, TERMS.0 as f64);
        let error = (up as f64 / down / ratio - 1.0).abs();
        if best.0 > CLOSE && error < best.0 {
            best = (error, (up, down as usize));
        }
    }
    best
}

impl Tuner {
    fn new(occupied: f64, antennas: usize) -> Self {
        Self {
            occupied,
            antennas,
            blocks: Vec::new(),
            timing: Timing {
                stride: 1.0,
                delay: 0.0,
                backlog: 0.0,
            },
        }
    }

    fn add(&mut self, filter: Handle<DspBlock>, (up, down): (usize, usize), taps: usize) {
        let timing = &mut self.timing;
        timing.delay += timing.stride * (taps - 1) as f64 / (2 * up) as f64;
        timing.backlog += timing.stride * down as f64;
        timing.stride *= down as f64 / up as f64;
        self.push(filter);
    }

    fn push(&mut self, block: Handle<DspBlock>) {
        if self.antennas > 1 {
            block.lock().in_lanes(self.antennas);
        }
        self.blocks.push(block);
    }

    fn shift(&mut self, turns: f64, options: &Options) -> Result<()> {
        if turns != 0.0 {
            self.push(dsp::rotator_cc_dsp(TAU * turns, options.clone())?);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ratios(sample_rate: f64) -> Vec<(usize, usize)> {
        let tuning = Tuning {
            sample_rate,
            ..Tuning::default()
        };
        tuning.ratios()
    }

    #[test]
    fn radios_usual_rates_take_one_exact_step() {
        assert_eq!(ratios(20e6), []);
        assert_eq!(ratios(25e6), [(4, 5)]);
        assert_eq!(ratios(40e6), [(1, 2)]);
        assert_eq!(ratios(61.44e6), [(125, 384)]);
    }

    #[test]
    fn any_rate_is_met_within_what_a_clock_may_be_off() {
        let near_the_channels = (-30..30).map(|step| 20e6 + 137.0 * f64::from(step));
        let others = (0..300).map(|step| 18e6 * 1.015_f64.powi(step));
        for rate in others.chain(near_the_channels) {
            let step = |rate, (up, down)| rate * up as f64 / down as f64;
            let reached = ratios(rate).into_iter().fold(rate, step);
            assert!((reached / 20e6 - 1.0).abs() < 20e-6, "{rate}: {reached}");
        }
    }
}
