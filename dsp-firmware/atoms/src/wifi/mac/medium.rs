//! When the medium is busy: by its power, by a frame's length, by the NAV, and by the station itself.

use core::ops::Range;

use sidecore_kernels::wifi::rx::Word;
use sidecore_kernels::wifi::rx::detect::PERIOD;
use sidecore_kernels::wifi::sense::Sense;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{SAMPLES, Station, later};

/// Power up to this many samples after a frame is its echoes, or the rest of their period.
const RINGING: u32 = 3 * PERIOD as u32;

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Medium {
    sense: Sense,
    /// The samples that the receiver has had.
    heard: u64,
    /// The end of the last frame that it has begun, as far as that is known.
    pub(super) frame_end: u64,
    pub(super) nav: u64,
    /// The start and the end of the station's last burst.
    pub(super) own: [u64; 2],
    /// 1 if the last frame was not understood.
    pub(super) after_error: u64,
}

impl Medium {
    pub(super) fn own(&self) -> Range<u64> {
        self.own[0]..self.own[1]
    }

    pub(super) fn idle_from(&self) -> u64 {
        let (known, sensed) = (self.frame_end.max(self.own[1]), self.sense.busy_until());
        // Stations count their slots from a frame's exact end, and so count alike.
        let end = match sensed > later(known, RINGING) {
            true => sensed,
            false => known,
        };
        end.max(self.nav)
    }

    fn hear(&mut self, period: &[Word]) {
        let start = self.heard;
        self.heard = later(start, PERIOD as u32);
        let is_own = self.heard > self.own[0] && start < later(self.own[1], RINGING);
        (self.sense).hear_branches(period, self.heard, !is_own && start >= self.frame_end);
    }
}

impl Station<'_, '_> {
    /// Passes cleaned samples to the receiver, and measures their power. False if none had come.
    pub(super) fn sense(&mut self) -> bool {
        let size = PERIOD * self.sample_size();
        let (medium, mut bytes) = (&mut self.memory.medium, 0);
        self.stops.pass((SAMPLES, SAMPLES), |samples, room| {
            bytes = samples.len().min(room.len()) / size * size;
            for period in samples[..bytes].chunks_exact(size) {
                medium.hear(<[Word]>::ref_from_bytes(period).unwrap_or_default());
            }
            room[..bytes].copy_from_slice(&samples[..bytes]);
            (bytes, bytes)
        });
        bytes > 0
    }
}
