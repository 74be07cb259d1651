//! The atoms that make bits, scramble them and encode them.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats};
use sidecore_ipc::atoms::wifi::tx as layout;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::standard::{MODES, SERVICE, TAIL};
use sidecore_kernels::wifi::tx::{self as kernel, MEMORY, Scrambler, WORD};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::request::Request;
use super::{parse, restore};

/// See [`layout::SIGNAL`].
pub const SIGNAL: AtomType = AtomType {
    name: layout::SIGNAL,
    build: |parameters, _| parse(parameters).map(|()| Box::new(Signal([0; _])) as _),
};

/// See [`layout::UNPACK`].
pub const UNPACK: AtomType = AtomType {
    name: layout::UNPACK,
    build: |parameters, _| parse(parameters).map(|()| Box::new(Unpack) as _),
};

/// See [`layout::SCRAMBLE`].
pub const SCRAMBLE: AtomType = AtomType {
    name: layout::SCRAMBLE,
    build: build_scramble,
};

/// See [`layout::ENCODE`].
pub const ENCODE: AtomType = AtomType {
    name: layout::ENCODE,
    build: |parameters, isa| parse(parameters).map(|()| Box::new(Encode(isa)) as _),
};

struct Signal([u8; 24]);

impl Atom for Signal {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(0, Format::Byte)
            .emits(self.0.len(), Format::Byte)
            .reads::<Request>()
            .forgets()
            .costs(self.0.len())
    }

    fn enter(&mut self, scope: &Scope) {
        let Request(header) = scope.get();
        let mode = &MODES[usize::from(header.rate) % MODES.len()];
        self.0 = kernel::signal(mode, header.length);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        ports.output(0).fill(self.0);
    }

    fn state(&self) -> &[u8] {
        &self.0
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        restore(&mut self.0, state)
    }
}

struct Unpack;

impl Atom for Unpack {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(1, Format::Byte)
            .emits(8, Format::Byte)
            .tabulates(8, 0)
            .costs(8)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        kernel::unpack(ports.input(0), ports.output(0));
    }
}

struct Scramble {
    isa: Isa,
    bits: usize,
    place: Place,
}

/// How far a body has come.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Place {
    scrambler: u32,
    /// The bits that are left until the tail's end.
    left: u32,
}

impl Place {
    /// Of an atom that scrambles so many `bits` in a firing.
    pub(super) fn rates(bits: usize) -> Rates {
        Rates::default()
            .takes(bits, Format::Byte)
            .emits(bits, Format::Byte)
            .pads()
            .batches(8)
            .reads::<Request>()
            .forgets()
            .costs(bits)
    }

    /// At the start of a body whose tail ends after so many `bits`.
    pub(super) fn new(seed: u8, bits: usize) -> Self {
        Self {
            scrambler: Scrambler::new(seed).0,
            left: bits as u32,
        }
    }

    /// Scrambles, and clears those of the `tail`'s bits that come.
    pub(super) fn scramble(&mut self, isa: Isa, tail: usize, mut ports: Ports<'_>) {
        let (output, left) = (ports.output(0), self.left as usize);
        let mut scrambler = Scrambler(self.scrambler);
        scrambler.run(isa, ports.input(0), output);
        let count = output.len();
        output[left.saturating_sub(tail).min(count)..left.min(count)].fill(0);
        (self.scrambler, self.left) = (scrambler.0, left.saturating_sub(count) as u32);
    }
}

fn build_scramble(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let bits = parse::<u32>(parameters)? as usize;
    if !(1..=4_096).contains(&bits) || !bits.is_multiple_of(WORD) {
        return Err(Refusal::Parameters);
    }
    let place = Place::new_zeroed();
    Ok(Box::new(Scramble { isa, bits, place }))
}

impl Atom for Scramble {
    fn rates(&self) -> Rates {
        Place::rates(self.bits)
    }

    fn enter(&mut self, scope: &Scope) {
        let Request(header) = scope.get();
        self.place = Place::new(header.seed, 8 * usize::from(header.length) + SERVICE + TAIL);
    }

    fn fire(&mut self, ports: Ports<'_>, _: &mut Stats) {
        self.place.scramble(self.isa, TAIL, ports);
    }

    fn state(&self) -> &[u8] {
        self.place.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        restore(&mut self.place, state)
    }
}

struct Encode(Isa);

impl Atom for Encode {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(WORD, Format::Byte)
            .peeks(MEMORY, 0)
            .emits(2 * WORD, Format::Byte)
            .costs(24)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        kernel::encode(self.0, ports.input(0), ports.output(0));
    }
}
