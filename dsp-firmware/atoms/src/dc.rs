//! The DC blocker. Its state is its history.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::dc as atom;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::{Isa, dc};
use zerocopy::{FromBytes, IntoBytes};

/// See [`atom::DC_BLOCKER`].
pub const DC_BLOCKER: AtomType = AtomType {
    name: atom::DC_BLOCKER,
    build,
};

struct DcBlocker {
    kernel: dc::DcBlocker,
    format: Format,
}

fn build(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let fixed = atom::DcBlocker::read_from_bytes(parameters).or(Err(Refusal::Parameters))?;
    let (Some(format @ (Format::Real32 | Format::Complex32)), 2 | 4) =
        (Format::from_code(fixed.format), fixed.averages)
    else {
        return Err(Refusal::Parameters);
    };
    let design = dc::Design {
        length: fixed.length as usize,
        long_form: fixed.averages == 4,
        components: format.components(),
    };
    let kernel = dc::DcBlocker::new(design).map_err(crate::refusal)?;
    Ok(Box::new(DcBlocker { kernel, format }))
}

impl Atom for DcBlocker {
    fn rates(&self) -> Rates {
        (Rates::default().takes(1, self.format).emits(1, self.format))
            .costs(48 * self.format.components())
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        self.kernel.run(ports.input(0), ports.output(0));
    }

    fn state(&self) -> &[u8] {
        self.kernel.history().as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        let history = <[i32]>::ref_from_bytes(state).or(Err(Refusal::State))?;
        self.kernel.set_history(history);
        Ok(())
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.kernel.rescale(input);
    }
}
