//! The atom that does nothing, to measure the trip.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use zerocopy::FromBytes;

/// See [`sidecore_ipc::atoms::LOOPBACK`].
pub const LOOPBACK: AtomType = AtomType {
    name: sidecore_ipc::atoms::LOOPBACK,
    build,
};

struct Loopback(Format);

fn build(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let format = u32::read_from_bytes(parameters)
        .ok()
        .and_then(Format::from_code);
    Ok(Box::new(Loopback(format.ok_or(Refusal::Parameters)?)))
}

impl Atom for Loopback {
    fn rates(&self) -> Rates {
        Rates::default().takes(1, self.0).emits(1, self.0)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        ports.output::<u8>(0).copy_from_slice(ports.input(0));
    }
}
