//! The interpolating FIR filter. Its state is its history.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::{Isa, fir};
use zerocopy::{FromBytes, IntoBytes};

/// See [`atoms::FIR`].
pub const FIR: AtomType = AtomType {
    name: atoms::FIR,
    build,
};

struct Fir {
    kernel: fir::Fir,
    rates: Rates,
}

fn build(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let (fixed, taps) = atoms::Fir::read_from_prefix(parameters).or(Err(Refusal::Parameters))?;
    let format = Format::from_code(fixed.format)
        .filter(|format| matches!(format, Format::Real16 | Format::Complex16))
        .ok_or(Refusal::Parameters)?;
    let design = fir::Design {
        taps: <[i16]>::ref_from_bytes(taps).or(Err(Refusal::Parameters))?,
        shift: fixed.shift,
        interpolation: fixed.interpolation as usize,
        components: format.components(),
    };
    let kernel = fir::Fir::new(isa, &design).map_err(crate::refusal)?;
    let rates = Rates::default()
        .takes(1, format)
        .emits(design.interpolation, format)
        .costs(design.taps.len().max(design.interpolation) * design.components);
    Ok(Box::new(Fir { kernel, rates }))
}

impl Atom for Fir {
    fn rates(&self) -> Rates {
        self.rates
    }

    fn fire(&mut self, mut ports: Ports<'_>, stats: &mut Stats) {
        stats.clipped += self.kernel.run(ports.input(0), ports.output(0));
    }

    fn state(&self) -> &[u8] {
        self.kernel.history().as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        let history = <[i16]>::ref_from_bytes(state).or(Err(Refusal::State))?;
        self.kernel.set_history(history);
        Ok(())
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.kernel.rescale(input);
    }
}
