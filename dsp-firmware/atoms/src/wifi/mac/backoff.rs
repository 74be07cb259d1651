//! The standard's access rule: a DIFS or an EIFS, and then a random number of idle slots.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::wifi::mac::{self as layout, MAX_TICK, Permit, Situation};
use sidecore_ipc::program::{Format, Refusal};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::later;
use crate::wifi::{parse, restore};

/// See [`layout::BACKOFF`].
pub const BACKOFF: AtomType = AtomType {
    name: layout::BACKOFF,
    build: |parameters, _| {
        let settings: layout::Backoff = parse(parameters)?;
        let is_valid = (1..=MAX_TICK.min(settings.slot)).contains(&settings.tick)
            && (settings.cw_min..1 << 16).contains(&settings.cw_max);
        let state = State::new_zeroed();
        match is_valid {
            true => Ok(Box::new(Backoff { settings, state })),
            false => Err(Refusal::Parameters),
        }
    },
};

struct Backoff {
    settings: layout::Backoff,
    state: State,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct State {
    /// The random numbers so far.
    draws: u32,
    /// The idle slots that are still to pass.
    slots: u32,
    had_frame: u32,
}

impl Backoff {
    fn draw(&mut self, failures: u8) {
        let layout::Backoff { cw_min, cw_max, .. } = self.settings;
        let choices = (u64::from(cw_min + 1) << failures.min(16)).min(u64::from(cw_max + 1));
        self.state.draws = self.state.draws.wrapping_add(1);
        // SplitMix64, in which each seed has a stretch of its own.
        let mut random = u64::from(self.settings.seed) << 32 | u64::from(self.state.draws);
        random = random.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        random = (random ^ random >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        random = (random ^ random >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        self.state.slots = (((random >> 32) * choices) >> 32) as u32;
    }

    fn decide(&mut self, situation: &Situation) -> u16 {
        let (settings, has_frame) = (self.settings, situation.airtime != 0);
        let wait = match situation.after_error {
            0 => settings.difs,
            _ => settings.eifs,
        };
        let (first, window) = (
            later(situation.idle_from.get(), wait),
            situation.window.get(),
        );
        // A frame that finds the medium busy must not pounce on it together with others.
        let is_new = core::mem::replace(&mut self.state.had_frame, has_frame.into()) == 0;
        if situation.has_ended != 0
            || has_frame && is_new && self.state.slots == 0 && window < first
        {
            self.draw(situation.failures);
        }
        // From the window's start to the next boundary between slots.
        let slot = u64::from(settings.slot);
        let until = match window.checked_sub(first) {
            None => first - window,
            Some(since) => (slot - since % slot) % slot,
        };
        if situation.is_engaged != 0 || until >= settings.tick.into() {
            return 0;
        }
        // As in 802.11p, a boundary is either counted or sent at, the first included.
        let is_due = has_frame && self.state.slots == 0;
        self.state.slots = self.state.slots.saturating_sub(1);
        u16::from(is_due) * (until as u16 + 1)
    }
}

impl Atom for Backoff {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(size_of::<Situation>(), Format::Byte)
            .emits(size_of::<Permit>(), Format::Byte)
            .costs(100)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        for (situation, permit) in ports.input(0).iter().zip(ports.output::<Permit>(0)) {
            permit.set(self.decide(situation));
        }
    }

    fn state(&self) -> &[u8] {
        self.state.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        restore(&mut self.state, state)
    }
}
