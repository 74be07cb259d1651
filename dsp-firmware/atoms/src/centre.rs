//! The atom that takes a radio's DC out from under bursts.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::centre::{Centre, MAX_BLOCK};
use zerocopy::{FromBytes, IntoBytes};

/// See [`sidecore_ipc::atoms::dc::CENTRE`].
pub const CENTRE: AtomType = AtomType {
    name: sidecore_ipc::atoms::dc::CENTRE,
    build: |parameters, isa| match u32::read_from_bytes(parameters).map(|block| block as usize) {
        Ok(block @ 1..=MAX_BLOCK) => Ok(Box::new(Centring {
            isa,
            block,
            state: Centre::default(),
        })),
        _ => Err(Refusal::Parameters),
    },
};

struct Centring {
    isa: Isa,
    block: usize,
    state: Centre,
}

impl Atom for Centring {
    fn rates(&self) -> Rates {
        let format = Format::Complex16;
        Rates::default().takes(1, format).emits(1, format).costs(8)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        (self.state).run(self.isa, self.block, ports.input(0), ports.output(0));
    }

    fn state(&self) -> &[u8] {
        self.state.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        self.state = Centre::read_from_bytes(state).or(Err(Refusal::State))?;
        Ok(())
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.state.rescale(input);
    }
}
