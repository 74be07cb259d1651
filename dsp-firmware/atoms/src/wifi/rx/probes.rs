//! The atoms that measure what is on the receiver's wires. They remember nothing.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::wifi::rx as names;
use sidecore_ipc::program::Format;
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::rx::equalise::Spectrum;
use sidecore_kernels::wifi::rx::{DATA, Word, measure};
use sidecore_kernels::wifi::standard::SIZE;

use super::parse;

/// See [`names::ENERGY`].
pub const ENERGY: AtomType = AtomType {
    name: names::ENERGY,
    build: |parameters, isa| parse(parameters).map(|()| Box::new(Energy(isa)) as _),
};

struct Energy(Isa);

impl Atom for Energy {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(SIZE, Format::Complex16)
            .strides()
            .emits(1, Format::Real32)
            .costs(2 * SIZE)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        measure::energy(self.0, ports.firings(), ports.output(0));
    }
}

/// See [`names::EVM`].
pub const EVM: AtomType = AtomType {
    name: names::EVM,
    build: |parameters, isa| {
        let kernel = measure::Evm::new(parse(parameters)?).map_err(crate::refusal)?;
        Ok(Box::new(Evm(isa, kernel)))
    },
};

struct Evm(Isa, measure::Evm);

impl Atom for Evm {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(DATA, Format::Complex16)
            .emits(1, Format::Real32)
            .costs(8 * DATA)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        self.1.run(self.0, ports.input(0), ports.output(0));
    }
}

/// See [`names::ESTIMATE`].
pub const ESTIMATE: AtomType = AtomType {
    name: names::ESTIMATE,
    build: |parameters, _| parse(parameters).map(|()| Box::new(Estimate) as _),
};

struct Estimate;

impl Atom for Estimate {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(2 * (1 + SIZE), Format::ComplexBlock)
            .emits(SIZE, Format::Complex16)
            .costs(16 * SIZE)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let pairs = ports.input::<[Spectrum; 2]>(0);
        for (pair, estimate) in pairs.iter().zip(ports.output::<[Word; SIZE]>(0)) {
            *estimate = measure::channel(pair);
        }
    }
}

/// See [`names::IMPULSE`].
pub const IMPULSE: AtomType = AtomType {
    name: names::IMPULSE,
    build: |parameters, isa| {
        parse::<()>(parameters)?;
        let kernel = measure::Impulse::new(isa).map_err(crate::refusal)?;
        Ok(Box::new(Impulse(kernel)))
    },
};

struct Impulse(measure::Impulse);

impl Atom for Impulse {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(1 + SIZE, Format::ComplexBlock)
            .emits(SIZE, Format::Complex16)
            .costs(48 * SIZE)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        for (symbol, paths) in ports.input(0).iter().zip(ports.output(0)) {
            self.0.run(symbol, paths);
        }
    }
}
