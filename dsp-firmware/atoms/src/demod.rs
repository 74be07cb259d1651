//! The quadrature demodulator. Its state is the last sample's angle, which has no scale.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::demod as atom;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::demod::Demodulator;
use zerocopy::{FromBytes, IntoBytes};

/// See [`atom::DEMODULATE`].
pub const DEMODULATE: AtomType = AtomType {
    name: atom::DEMODULATE,
    build,
};

struct Demodulate(Demodulator);

fn build(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let fixed = atom::Demodulate::read_from_bytes(parameters).or(Err(Refusal::Parameters))?;
    let kernel = Demodulator::new(isa, fixed.gain).map_err(crate::refusal)?;
    Ok(Box::new(Demodulate(kernel)))
}

impl Atom for Demodulate {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(1, Format::Complex32)
            .emits(1, Format::Real32)
            .costs(32)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        self.0.run(ports.input(0), ports.output(0));
    }

    fn state(&self) -> &[u8] {
        self.0.angle.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        self.0.angle = i32::read_from_bytes(state).or(Err(Refusal::State))?;
        Ok(())
    }
}
