//! From a transmitter's MPDUs to the firmware's input.

use sidecore_host::wifi::{Rate, tx};

use super::Transmission;
use crate::{Error, Result};

/// The most MPDUs in an aggregate: more than the longest holds of the shortest.
const MOST_MPDUS: usize = 1 << 17;

#[derive(Clone, Copy)]
pub(super) struct Framing {
    rate: Rate,
    gap: u32,
    /// Of the next frame.
    seed: u8,
    /// The most MPDUs in a frame.
    aggregate: usize,
    /// The silence, beyond its gap, that brings the last frame out whole.
    tail: u32,
    /// The channel's samples for each at a frame's own rate.
    stretch: u64,
}

/// The firmware's input for a frame.
pub(super) struct Request {
    pub(super) bytes: Vec<u8>,
    /// The MPDUs in it, and about the samples that come of it.
    pub(super) mpdus: usize,
    pub(super) samples: u64,
}

impl Framing {
    /// For a channel of so many `subchannels`, whose last frame needs `silence` after it.
    pub(super) fn new(how: Transmission, subchannels: u32, silence: u32) -> Result<Self> {
        let (rate, aggregate) = (how.rate, how.aggregate);
        let mistake = match rate.mcs() {
            _ if !(1..=MOST_MPDUS).contains(&aggregate) => {
                format!("aggregate is {aggregate}, and must be from 1 to {MOST_MPDUS} MPDUs")
            }
            None if aggregate > 1 => {
                "802.11a has no aggregates. Use an MCS of 802.11n or ac.".into()
            }
            _ => {
                let gap = how.gap.unwrap_or(Transmission::SIFS * subchannels);
                let framing = Self {
                    rate,
                    gap,
                    seed: how.seed,
                    aggregate,
                    tail: silence.saturating_sub(gap),
                    stretch: u64::from(subchannels) / rate.subchannels() as u64,
                };
                // A wrong seed shows now, and not with the first frame.
                return { framing }.request(&[[0]]).map(|_| framing);
            }
        };
        Err(Error::Invalid(mistake))
    }

    /// Says why `mpdu` cannot be sent.
    pub(super) fn check(&self, mpdu: &[u8]) -> Result<()> {
        Ok(tx::check_length(self.rate, mpdu.len(), self.aggregate > 1)?)
    }

    /// How many of `mpdus` the next frame holds, and the bytes of its aggregate.
    fn measure(&self, mpdus: &[impl AsRef<[u8]>]) -> (usize, usize) {
        let (mut count, mut length, most) = (0, 0, self.rate.max_psdu());
        for mpdu in mpdus.iter().take(self.aggregate) {
            match tx::aggregate_length(length, mpdu.as_ref().len()) {
                longer if count == 0 || longer <= most => (count, length) = (count + 1, longer),
                _ => break,
            }
        }
        (count, length)
    }

    /// Whether no further MPDU could join the next frame of `mpdus`.
    pub(super) fn is_full(&self, mpdus: &[impl AsRef<[u8]>]) -> bool {
        mpdus.len() >= self.aggregate || self.measure(mpdus).0 < mpdus.len()
    }

    /// The next frame, of as many of `mpdus` as it holds. There is at least one.
    pub(super) fn request(&mut self, mpdus: &[impl AsRef<[u8]>]) -> Result<Request> {
        let (
            Self {
                rate, seed, gap, ..
            },
            (count, length),
        ) = (*self, self.measure(mpdus));
        let bytes = match self.aggregate {
            1 => tx::request(rate, seed, gap, mpdus[0].as_ref()),
            _ => tx::aggregate_request(rate, seed, gap, &mpdus[..count]),
        }?;
        self.seed = seed % 127 + 1;
        Ok(Request {
            bytes,
            mpdus: count,
            samples: rate.psdu_samples(length) as u64 * self.stretch + u64::from(gap),
        })
    }

    /// What follows the last frame.
    pub(super) fn ending(&self) -> Option<Vec<u8>> {
        (self.tail > 0).then(|| tx::silence(self.tail))
    }
}
