//! The atom that takes a station's own signal out of what it hears.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::wifi::mac as layout;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::cancel::{Canceller, STEP, TAPS};
use zerocopy::{FromZeros, IntoBytes};

use super::{parse, restore};

/// See [`layout::CANCEL`].
pub const CANCEL: AtomType = AtomType {
    name: layout::CANCEL,
    build: |parameters, isa| match parse(parameters)? {
        order @ (1 | 3 | 5) => {
            let state = Canceller::new_zeroed();
            Ok(Box::new(Cancel { isa, order, state }))
        }
        _ => Err(Refusal::Parameters),
    },
};

struct Cancel {
    isa: Isa,
    order: u32,
    state: Canceller,
}

impl Atom for Cancel {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(2 * STEP, Format::Complex16)
            .emits(STEP, Format::Complex16)
            .costs(4 * STEP * TAPS * (2 + self.order as usize / 2))
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        for (pairs, output) in ports.input(0).iter().zip(ports.output(0)) {
            *output = self.state.run(self.isa, self.order, pairs);
        }
    }

    fn state(&self) -> &[u8] {
        self.state.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        restore(&mut self.state, state)
    }
}
