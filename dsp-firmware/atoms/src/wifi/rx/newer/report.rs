//! The atoms that end a frame.

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats};
use sidecore_ipc::atoms::wifi::newer::rx::{self as names, ESTIMATE, Estimate};
use sidecore_ipc::atoms::wifi::rx::{End, Tag};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::wifi::rx::{TONES, Word};
use sidecore_kernels::wifi::standard::SIZE;
use zerocopy::{FromZeros, IntoBytes};

use super::{Branches, Estimates, Frame};
use crate::wifi::air::Air;
use crate::wifi::large::{refill, zeros};
use crate::wifi::parse;
use crate::wifi::rx::{Channel, Field, Preamble, Tracking, records, remembers_state};

/// The steps by which the transforms of 802.11a's fields start early.
pub(super) const EARLY: i16 = 5;

/// What is known of a newer frame. Only its first training field says anything of the noise.
pub(super) fn end(scope: &Scope) -> End {
    let (Channel(channel), Tracking(tracking)) = (scope.get(), scope.get());
    let step = scope.get::<Preamble>().offsets.step;
    End {
        fcs_ok: u8::from(scope.get::<Field>().is_good == 1),
        carrier: step.wrapping_add(tracking.carrier()).into(),
        signal: channel.signal.into(),
        noise: channel.noise.into(),
    }
}

/// See [`names::REPORT_STREAMS`].
pub const REPORT_STREAMS: AtomType = AtomType {
    name: names::REPORT_STREAMS,
    build: |parameters, _| {
        let state = End::new_zeroed();
        parse(parameters).map(|()| Box::new(Report { state }) as _)
    },
};

struct Report {
    state: End,
}

impl Atom for Report {
    remembers_state!();

    fn rates(&self) -> Rates {
        crate::wifi::rx::bits::reporting()
    }

    fn enter(&mut self, scope: &Scope) {
        self.state = end(scope);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        records(&mut ports, Tag::End).for_each(|it| it.copy_from_slice(self.state.as_bytes()));
    }
}

/// See [`names::REPORT_CHANNEL`].
pub const REPORT_CHANNEL: AtomType = AtomType {
    name: names::REPORT_CHANNEL,
    build: |parameters, _| {
        let (air, is_newer) = Air::and(parameters, |is_newer| is_newer <= 1)?;
        let is_newer = is_newer == 1;
        let streams = if is_newer { air.antennas } else { 1 };
        let state = zeros(1 + streams * air.bins())?;
        Ok(Box::new(Rows {
            air,
            is_newer,
            state,
        }))
    },
};

struct Rows {
    air: Air,
    is_newer: bool,
    /// The head of each record, and then all their bins.
    state: Vec<Word>,
}

impl Atom for Rows {
    fn rates(&self) -> Rates {
        let rates = Rates::default()
            .takes(0, Format::Complex16)
            .emits(
                self.state.len() / SIZE * (1 + size_of::<Estimate>()),
                Format::Byte,
            )
            .forgets()
            .costs(self.state.len());
        match (self.is_newer, self.air.branches()) {
            (true, _) => rates.reads::<Estimates>().reads::<Frame>(),
            (false, 1) => rates.reads::<Channel>(),
            (false, _) => rates.reads::<Branches>(),
        }
    }

    fn enter(&mut self, scope: &Scope) {
        let mut head = [EARLY, 0];
        if self.is_newer {
            scope.read::<Estimates>(self.state.as_mut_bytes());
            let frame: Frame = scope.get();
            let own = frame.mode().map_or(SIZE, |mode| mode.width().size()) as i16;
            let lowest = (self.state[0] as i16).wrapping_sub(self.air.width.size() as i16 / 2);
            head = [frame.early, lowest.wrapping_add(own / 2)];
        } else if self.air.branches() > 1 {
            scope.read::<Branches>(self.state[1..].as_mut_bytes());
        } else {
            for (tone, estimate) in TONES.into_iter().zip(scope.get::<Channel>().0.response) {
                self.state[1 + tone as usize % SIZE] = estimate;
            }
        }
        self.state[0] = zerocopy::transmute!(head);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let records = ports
            .output::<u8>(0)
            .chunks_exact_mut(1 + size_of::<Estimate>());
        for (record, bins) in records.zip(self.state[1..].chunks_exact(SIZE).cycle()) {
            record[0] = ESTIMATE;
            record[1..5].copy_from_slice(self.state[0].as_bytes());
            record[5..].copy_from_slice(bins.as_bytes());
        }
    }

    fn state(&self) -> &[u8] {
        self.state.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        refill(&mut self.state, state)
    }
}

/// See [`names::GIVE_UP`].
pub const GIVE_UP: AtomType = AtomType {
    name: names::GIVE_UP,
    build: |parameters, _| parse(parameters).map(|()| Box::new(GiveUp) as _),
};

struct GiveUp;

impl Atom for GiveUp {
    fn rates(&self) -> Rates {
        Rates::default().takes(0, Format::Complex16).decides(1)
    }

    fn fire(&mut self, _: Ports<'_>, _: &mut Stats) {}
}
