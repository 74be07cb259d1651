//! Doorbells: how an idle side sleeps without missing work.
//!
//! The sleeper notes the bell's [`Bell::count`], looks for work and, finding none, calls
//! [`Bell::sleep`]. The other side publishes work and calls [`Bell::ring`]. Either the sleeper
//! sees the new count, or the ringer sees the sleeper.

use crate::Words;
use crate::layout::{FIRMWARE_ASLEEP, FIRMWARE_BELL, HOST_ASLEEP, HOST_BELL};

/// Where a doorbell lies.
#[derive(Clone, Copy, Debug)]
pub struct Bell {
    /// Offset of the count, which the ringer writes.
    pub count: u32,
    /// Offset of the flag, which the sleeper writes.
    pub asleep: u32,
}

impl Bell {
    /// Wakes the host.
    pub const HOST: Self = Self {
        count: HOST_BELL,
        asleep: HOST_ASLEEP,
    };

    /// Wakes the firmware.
    pub const FIRMWARE: Self = Self {
        count: FIRMWARE_BELL,
        asleep: FIRMWARE_ASLEEP,
    };

    /// Announces work already published. True if the other side sleeps and has to be woken.
    #[must_use]
    pub fn ring(&self, words: &impl Words) -> bool {
        words.barrier();
        words.store(self.count, words.load(self.count).wrapping_add(1));
        words.barrier();
        words.load(self.asleep) != 0
    }

    /// The count so far. Work announced by then is visible after this call.
    pub fn count(&self, words: &impl Words) -> u32 {
        let count = words.load(self.count);
        words.barrier();
        count
    }

    /// Calls `wait` unless the bell has rung since its count was `seen`.
    pub fn sleep(&self, words: &impl Words, seen: u32, wait: impl FnOnce()) {
        words.store(self.asleep, 1);
        words.barrier();
        if words.load(self.count) == seen {
            wait();
        }
        words.store(self.asleep, 0);
    }
}
