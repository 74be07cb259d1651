//! The atoms that fill a symbol's bins.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats};
use sidecore_ipc::atoms::wifi::tx as layout;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::standard::{DATA_TONES, SIZE};
use sidecore_kernels::wifi::tx::{self as kernel, Mapper};
use zerocopy::IntoBytes;

use super::{parse, restore};

/// See [`layout::TRAINING`].
pub const TRAINING: AtomType = AtomType {
    name: layout::TRAINING,
    build: |parameters, _| parse(parameters).map(|()| Box::new(Training { long: 0 }) as _),
};

/// See [`layout::MAP`].
pub const MAP: AtomType = AtomType {
    name: layout::MAP,
    build: build_map,
};

/// See [`layout::PILOTS`].
pub const PILOTS: AtomType = AtomType {
    name: layout::PILOTS,
    build: |parameters, _| parse(parameters).map(|first| Box::new(Pilots { first, next: 0 }) as _),
};

struct Training {
    /// 0 until the short symbol has gone.
    long: u32,
}

impl Atom for Training {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(0, Format::Byte)
            .emits(SIZE, Format::Complex16)
            .costs(SIZE)
    }

    fn enter(&mut self, _: &Scope) {
        self.long = 0;
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        for bins in ports.output(0) {
            *bins = *kernel::training(self.long != 0);
            self.long = 1;
        }
    }

    fn state(&self) -> &[u8] {
        self.long.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        restore(&mut self.long, state)
    }
}

struct Map(Mapper);

fn build_map(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let mapper = Mapper::new(parse::<u32>(parameters)? as usize).map_err(crate::refusal)?;
    Ok(Box::new(Map(mapper)))
}

impl Atom for Map {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(self.0.bits(), Format::Byte)
            .emits(1, Format::Complex16)
            .tabulates(1, 0)
            .costs(4 * self.0.bits())
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        self.0.run(ports.input(0), ports.output(0));
    }
}

/// Both are places in the frame.
struct Pilots {
    first: u32,
    next: u32,
}

impl Atom for Pilots {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(DATA_TONES.len(), Format::Complex16)
            .emits(SIZE, Format::Complex16)
            .forgets()
            .costs(2 * SIZE)
    }

    fn enter(&mut self, _: &Scope) {
        self.next = self.first;
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        for (tones, bins) in ports.input(0).iter().zip(ports.output(0)) {
            kernel::add_pilots(tones, self.next as usize, bins);
            self.next = self.next.wrapping_add(1);
        }
    }

    fn state(&self) -> &[u8] {
        self.next.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        restore(&mut self.next, state)
    }
}
