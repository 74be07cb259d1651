//! The rule that keeps to one subchannel for 802.11a's DATA.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats, Verdict};
use sidecore_ipc::atoms::wifi::newer::rx as names;
use sidecore_ipc::program::{Format, Refusal};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{Branches, remembers_much};
use crate::wifi::air::Air;
use crate::wifi::large::Large;
use crate::wifi::rx::{Channel, Field};

/// See [`names::NARROW`].
pub const NARROW: AtomType = AtomType {
    name: names::NARROW,
    build: |parameters, _| {
        let (air, state) = (Air::parse(parameters)?, Large::new()?);
        Ok(Box::new(Narrow { air, state }))
    },
};

struct Narrow {
    air: Air,
    state: Large<Narrowing>,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Narrowing {
    branches: Branches,
    together: Channel,
    symbols: u32,
}

impl Atom for Narrow {
    remembers_much!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(0, Format::Complex16)
            .writes::<Branches>()
            .writes::<Channel>()
            .reads::<Field>()
            .decides(1)
            .forgets()
            .costs(100 * self.air.bins())
    }

    fn enter(&mut self, scope: &Scope) {
        let state = &mut *self.state;
        scope.read::<Branches>(state.branches.as_mut_bytes());
        (state.together, state.symbols) = (scope.get(), scope.get::<Field>().symbols.into());
    }

    fn fire(&mut self, _: Ports<'_>, _: &mut Stats) {
        let state = &mut *self.state;
        state.together.0.strengths = state.branches.0.narrow(self.air.width, self.air.antennas);
    }

    fn leave(&mut self, scope: &mut Scope) {
        scope.set(&self.state.branches);
        scope.set(&self.state.together);
    }

    fn verdict(&self) -> Verdict {
        Verdict::Return {
            choice: 0,
            firings: self.state.symbols,
        }
    }
}
