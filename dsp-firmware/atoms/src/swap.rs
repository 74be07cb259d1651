//! The atom that puts I and Q in each other's place.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::program::{Format, Refusal};

/// See [`sidecore_ipc::atoms::SWAP_IQ`].
pub const SWAP_IQ: AtomType = AtomType {
    name: sidecore_ipc::atoms::SWAP_IQ,
    build: |parameters, _| match parameters {
        [] => Ok(Box::new(Swap)),
        _ => Err(Refusal::Parameters),
    },
};

struct Swap;

impl Atom for Swap {
    fn rates(&self) -> Rates {
        let format = Format::Complex16;
        Rates::default().takes(1, format).emits(1, format).costs(1)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let input = ports.input::<[i16; 2]>(0);
        for (swapped, [i, q]) in ports.output::<[i16; 2]>(0).iter_mut().zip(input) {
            *swapped = [*q, *i];
        }
    }
}
