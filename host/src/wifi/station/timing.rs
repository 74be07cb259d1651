//! A station's waits, and what its radio's delay does to them.

use sidecore_ipc::atoms::wifi::mac::{MAX_TICK, MAX_WAIT, PATIENCE, PATIENT_SLOTS};
use sidecore_kernels::wifi::header::ACK_LENGTH;
use sidecore_kernels::wifi::rx::detect::PERIOD;

use super::Settings;
use super::settings::invalid;
use crate::Error;
use crate::wifi::{Rate, SIFS, SUBCHANNEL};

/// The standard's widths, and their slots: 9, 13 and 21 µs. These constants count the
/// [firmware's steps](Timing::step).
const SLOTS: [(f64, usize); 3] = [(20e6, 180), (10e6, 130), (5e6, 105)];

/// The tick, unless the slot is too short for it or the radio's delay is long.
const TICK: usize = 64;

/// Besides a tick and the delay, a slot holds the way through the air and two periods of sensing.
const SENSING: usize = 3 * PERIOD;

/// Besides a tick and the delay, a SIFS holds what the receiver needs after a frame's end.
const DECIDING: usize = PERIOD + 8;

/// A station's waits, in samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// Between two of its decisions.
    pub tick: usize,
    /// Nothing is sent sooner than this after the end of the last tick.
    pub delay: usize,
    /// Before a reply.
    pub sifs: usize,
    /// One step of backoff.
    pub slot: usize,
    /// Before the first slot.
    pub difs: usize,
    /// The same, after a frame that was not understood.
    pub eifs: usize,
    /// What the firmware counts in: one sample, or in a wide channel those of 50 ns.
    pub step: usize,
}

impl Timing {
    /// The shortest SIFS for which every reply is in time.
    pub fn least_sifs(&self) -> usize {
        self.delay + self.tick + DECIDING * self.step
    }

    /// The shortest slot in which a station senses one that began in the slot before.
    pub fn least_slot(&self) -> usize {
        self.delay + self.tick + SENSING * self.step
    }

    /// The longest that a received frame waits for an earlier one.
    pub fn patience(&self) -> usize {
        (PATIENCE as usize * self.step).max(PATIENT_SLOTS as usize * self.slot)
    }
}

impl Settings {
    /// In a second.
    pub(super) fn step_rate(&self) -> f64 {
        self.bandwidth.min(SUBCHANNEL)
    }

    fn steps(&self, name: &str, seconds: f64, least: usize) -> Result<usize, Error> {
        let (steps, most) = ((seconds * self.step_rate()).round(), MAX_WAIT as usize / 2);
        match (least as f64..=most as f64).contains(&steps) && seconds >= 0.0 {
            true => Ok(steps as usize),
            false => invalid(format!(
                "the {name} is {seconds} s, and must be from {} to {}",
                self.microseconds(least),
                self.microseconds(most)
            )),
        }
    }

    fn microseconds(&self, steps: usize) -> String {
        format!("{} µs", steps as f64 * 1e6 / self.step_rate())
    }

    /// Its waits in samples, if they can be had.
    pub fn timing(&self) -> Result<Timing, Error> {
        let steps = self.timing_in_steps()?;
        let step = (self.bandwidth / self.step_rate()) as usize;
        Ok(Timing {
            tick: steps.tick * step,
            delay: steps.delay * step,
            sifs: steps.sifs * step,
            slot: steps.slot * step,
            difs: steps.difs * step,
            eifs: steps.eifs * step,
            step,
        })
    }

    pub(crate) fn timing_in_steps(&self) -> Result<Timing, Error> {
        let is_wide = [40e6, 80e6].contains(&self.bandwidth);
        let width = if is_wide { SUBCHANNEL } else { self.bandwidth };
        let Some(&(_, standard)) = SLOTS.iter().find(|(known, _)| *known == width) else {
            return invalid(format!(
                "the bandwidth is {} Hz, and a station has 80, 40, 20, 10 or 5 MHz",
                self.bandwidth
            ));
        };
        let delay = self.steps("delay", self.delay, 0)?;
        let sifs = (self.sifs).map_or(Ok(SIFS), |sifs| self.steps("SIFS", sifs, PERIOD))?;
        let slot = self.slot.map(|slot| self.steps("slot", slot, PERIOD));
        let slot = slot.transpose()?;
        // Long ticks are cheaper, and cost little beside a long delay.
        let longest = (delay / 8).clamp(TICK, MAX_TICK as usize);
        let spare = slot.unwrap_or(standard).saturating_sub(delay + SENSING);
        let tick = match spare {
            ..PERIOD => longest.min(slot.unwrap_or(longest)),
            _ => longest.min(spare),
        };
        let tick = tick - tick % PERIOD;
        let slot = slot.unwrap_or(standard.max(delay + tick + SENSING));
        let difs = sifs + 2 * slot;
        Ok(Timing {
            tick,
            delay,
            sifs,
            slot,
            difs,
            eifs: sifs + Rate::ALL[0].samples(ACK_LENGTH) + difs,
            step: 1,
        })
    }

    /// What the radio's delay does to the protocol, in sentences for the user.
    pub fn warnings(&self) -> Result<Vec<String>, Error> {
        let (timing, mut warnings) = (self.timing_in_steps()?, Vec::new());
        let time = |steps| self.microseconds(steps);
        let radio = format!("A radio with a delay of {}", time(timing.delay));
        if self.acknowledges && timing.sifs < timing.least_sifs() {
            warnings.push(format!(
                "{radio} cannot meet a SIFS of {}, so replies will be late. Give every station a \
                 SIFS of {} or more, or do without ACKs.",
                time(timing.sifs),
                time(timing.least_sifs())
            ));
        }
        let is_standard = SLOTS.contains(&(self.step_rate(), timing.slot));
        if self.access.is_none() && timing.slot < timing.least_slot() {
            warnings.push(format!(
                "{radio} senses others too late for a slot of {}, so more frames will collide. It \
                 needs {}.",
                time(timing.slot),
                time(timing.least_slot())
            ));
        } else if self.access.is_none() && self.slot.is_none() && !is_standard {
            warnings.push(format!(
                "{radio} needs a slot of {}, which is longer than the standard's.",
                time(timing.slot)
            ));
        }
        Ok(warnings)
    }
}
