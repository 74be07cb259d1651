//! Carrier sense: whether the power is well above the noise, whatever the radio's gain.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::rx::Word;
use super::rx::detect::{PERIOD, period_power};

/// The medium is busy above this many times the noise. In one period, white noise gets there
/// about once in 10^7.
const MARGIN: u64 = 3;

/// Rounding alone can give this power.
const LEAST: u64 = (PERIOD * PERIOD) as u64;

/// No frame lasts this many samples, so a power that does is the new noise.
const LONGEST: u64 = 120_000;

/// The noise is the mean of about this many idle periods.
const MEMORY: u64 = 64;

/// All that carrier sense remembers.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Sense {
    /// The power of an idle period, times [`MEMORY`], and the periods that it rests on so far.
    noise: u64,
    known: u64,
    /// The ends of the last idle period, and of the last busy one.
    idle_until: u64,
    busy_until: u64,
}

impl Sense {
    /// Takes the period that ends at `end`. It counts as noise only if it `may_be_noise`.
    pub fn hear(&mut self, period: &[Word; PERIOD], end: u64, may_be_noise: bool) {
        self.weigh(period_power(period), end, may_be_noise);
    }

    /// The same of a `period` in which several branches' samples come in turn, by their mean power.
    pub fn hear_branches(&mut self, period: &[Word], end: u64, may_be_noise: bool) {
        if let Ok(only) = period.try_into() {
            return self.hear(only, end, may_be_noise);
        }
        let count = period.len() / PERIOD;
        let power = |branch| period_power(&core::array::from_fn(|at| period[at * count + branch]));
        let total: u64 = (0..count).map(power).sum();
        self.weigh(total / count.max(1) as u64, end, may_be_noise);
    }

    fn weigh(&mut self, power: u64, end: u64, may_be_noise: bool) {
        let noise = self.noise / MEMORY;
        let is_stale = end.wrapping_sub(self.idle_until) > LONGEST;
        if may_be_noise && (is_stale || power < noise / 8) {
            self.known = 0;
        }
        if self.known >= MEMORY / 8 && power > MARGIN * noise + LEAST {
            self.busy_until = end;
            return;
        }
        self.idle_until = end;
        if may_be_noise && self.known < MEMORY {
            self.known += 1;
            self.noise = (noise * (self.known - 1) + power) / self.known * MEMORY;
        } else if may_be_noise {
            self.noise = (self.noise - noise).saturating_add(power);
        }
    }

    /// The end of the last period that was busy.
    pub fn busy_until(&self) -> u64 {
        self.busy_until
    }
}
