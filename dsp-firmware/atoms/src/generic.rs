//! The atoms that only move items or look them up.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats};
use sidecore_ipc::atoms::generic as layout;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::permute::Permutation;
use sidecore_kernels::{Isa, lookup};
use zerocopy::{FromBytes, IntoBytes};

/// See [`layout::DISCARD`].
pub const DISCARD: AtomType = AtomType {
    name: layout::DISCARD,
    build: |parameters, _| {
        let code = u32::read_from_bytes(parameters).or(Err(Refusal::Parameters))?;
        Ok(Box::new(Discard(format(code)?)))
    },
};

/// See [`layout::LOOK`].
pub const LOOK: AtomType = AtomType {
    name: layout::LOOK,
    build: build_look,
};

/// See [`layout::PERMUTE`].
pub const PERMUTE: AtomType = AtomType {
    name: layout::PERMUTE,
    build: build_permute,
};

/// See [`layout::LOOKUP`].
pub const LOOKUP: AtomType = AtomType {
    name: layout::LOOKUP,
    build: build_lookup,
};

/// The most items that a `look` emits.
const MAX_LOOK: u64 = 1 << 20;

fn format(code: u32) -> Result<Format, Refusal> {
    Format::from_code(code).ok_or(Refusal::Parameters)
}

struct Discard(Format);

impl Atom for Discard {
    fn rates(&self) -> Rates {
        Rates::default().takes(1, self.0)
    }

    fn fire(&mut self, _: Ports<'_>, _: &mut Stats) {}
}

struct Look {
    format: Format,
    back: usize,
    takes: usize,
    ahead: usize,
}

fn build_look(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let look = layout::Look::read_from_bytes(parameters).or(Err(Refusal::Parameters))?;
    let counts = [look.back, look.takes, look.ahead];
    if !(1..=MAX_LOOK).contains(&counts.into_iter().map(u64::from).sum()) {
        return Err(Refusal::Parameters);
    }
    let [back, takes, ahead] = counts.map(|count| count as usize);
    Ok(Box::new(Look {
        format: format(look.format)?,
        back,
        takes,
        ahead,
    }))
}

impl Look {
    fn emits(&self) -> usize {
        self.back + self.takes + self.ahead
    }
}

impl Atom for Look {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(self.takes, self.format)
            .peeks(self.back, self.ahead)
            .emits(self.emits(), self.format)
            .costs(self.emits())
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let (input, size) = (ports.input::<u8>(0), self.format.size());
        for (index, seen) in (ports.output(0).chunks_exact_mut(self.emits() * size)).enumerate() {
            seen.copy_from_slice(&input[index * self.takes * size..][..self.emits() * size]);
        }
    }
}

struct Permute {
    format: Format,
    kernel: Permutation,
}

fn build_permute(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let (fixed, places) =
        layout::Permute::read_from_prefix(parameters).or(Err(Refusal::Parameters))?;
    let places = <[u16]>::ref_from_bytes(places).or(Err(Refusal::Parameters))?;
    let format = format(fixed.format)?;
    let kernel = Permutation::new(isa, format.size(), fixed.takes as usize, places);
    let kernel = kernel.map_err(crate::refusal)?;
    Ok(Box::new(Permute { format, kernel }))
}

impl Atom for Permute {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(self.kernel.takes(), self.format)
            .emits(self.kernel.emits(), self.format)
            .permutes()
            .costs(self.kernel.emits())
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        self.kernel.run(ports.input(0), ports.output(0));
    }
}

struct Lookup {
    fixed: layout::Lookup,
    format: Format,
    kernel: lookup::Table,
    state: u16,
}

fn build_lookup(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let (fixed, table) =
        layout::Lookup::read_from_prefix(parameters).or(Err(Refusal::Parameters))?;
    let format = format(fixed.format)?;
    let shape = lookup::Shape {
        takes: fixed.takes as usize,
        item_bits: fixed.item_bits,
        state_bits: fixed.state_bits,
        row: (fixed.emits as usize).saturating_mul(format.size()),
    };
    Ok(Box::new(Lookup {
        fixed,
        format,
        kernel: lookup::Table::new(isa, shape, table).map_err(crate::refusal)?,
        state: fixed.start,
    }))
}

impl Atom for Lookup {
    fn rates(&self) -> Rates {
        let (takes, emits) = (self.fixed.takes as usize, self.fixed.emits as usize);
        let rates = Rates::default()
            .takes(takes, Format::Byte)
            .emits(emits, self.format)
            .tabulates(self.fixed.item_bits, self.fixed.state_bits)
            .costs(takes + emits);
        match self.fixed.entry {
            layout::CARRIES_ON => rates,
            _ => rates.forgets(),
        }
    }

    fn enter(&mut self, _: &Scope) {
        if self.fixed.entry != layout::CARRIES_ON {
            self.state = self.fixed.entry;
        }
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        (self.kernel).run(&mut self.state, ports.input(0), ports.output(0));
    }

    fn state(&self) -> &[u8] {
        match self.fixed.state_bits {
            0 => &[],
            _ => self.state.as_bytes(),
        }
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        if self.fixed.state_bits > 0 {
            self.state = u16::read_from_bytes(state).or(Err(Refusal::State))?;
        }
        Ok(())
    }
}
