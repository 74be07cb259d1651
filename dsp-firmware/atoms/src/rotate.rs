//! The mixer. Its state is two `u64`s: the next sample's phase, and its place in the stream.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::rotate as wire;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::rotate::Rotator;
use zerocopy::{FromBytes, IntoBytes};

/// See [`wire::ROTATE`].
pub const ROTATE: AtomType = AtomType {
    name: wire::ROTATE,
    build,
};

struct Rotate(Rotator);

fn build(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let fixed = wire::Rotate::read_from_bytes(parameters).or(Err(Refusal::Parameters))?;
    let step = u64::from(fixed.step_high) << 32 | u64::from(fixed.step_low);
    let kernel = Rotator::new(isa, step, fixed.shift).map_err(crate::refusal)?;
    Ok(Box::new(Rotate(kernel)))
}

impl Atom for Rotate {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(1, Format::Complex32)
            .emits(1, Format::Complex32)
            .costs(32)
    }

    fn fire(&mut self, mut ports: Ports<'_>, stats: &mut Stats) {
        stats.clipped += self.0.run(ports.input(0), ports.output(0));
    }

    fn state(&self) -> &[u8] {
        self.0.state().as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        let state = FromBytes::read_from_bytes(state).or(Err(Refusal::State))?;
        self.0.set_state(state);
        Ok(())
    }
}
