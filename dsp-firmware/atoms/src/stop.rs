//! The atom that only marks a place, for a hub.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::program::{Format, Refusal};

/// See [`sidecore_ipc::atoms::STOP`].
pub const STOP: AtomType = AtomType {
    name: sidecore_ipc::atoms::STOP,
    build: |parameters, _| match parameters {
        [] => Ok(Box::new(Stop)),
        _ => Err(Refusal::Parameters),
    },
};

struct Stop;

impl Atom for Stop {
    /// The hub says what its formats really are.
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(1, Format::Byte)
            .emits(1, Format::Byte)
            .stops()
    }

    fn fire(&mut self, _: Ports<'_>, _: &mut Stats) {}
}
