//! What an atom is to the engine.

use alloc::boxed::Box;

use sidecore_ipc::program::{Format, MAX_PORTS, Refusal};
use sidecore_kernels::Isa;
use zerocopy::{FromBytes, Immutable, IntoBytes};

/// A fixed amount of work per firing. An atom neither waits, allocates nor uses floats.
pub trait Atom: Send {
    /// What one firing takes and emits. It never changes after loading.
    fn rates(&self) -> Rates;

    /// Runs as many firings as the slices in `ports` hold.
    fn fire(&mut self, ports: Ports<'_>, stats: &mut Stats);

    /// What the atom remembers: free of pointers, and laid out alike on every target.
    fn state(&self) -> &[u8] {
        &[]
    }

    /// Continues from the [`Atom::state`] of an atom of this type, whose parameters may differ.
    fn restore(&mut self, _state: &[u8]) -> Result<(), Refusal> {
        Ok(())
    }

    /// Follows [`Atom::restore`] when the numbers on the first input, or on the first output, are
    /// from now on 2 to these powers times as large. The atom scales what it remembers to match.
    fn rescale(&mut self, _input: i32, _output: i32) {}
}

/// One line of a catalogue.
#[derive(Clone, Copy)]
pub struct AtomType {
    /// The name by which programs ask for it: at most 32 bytes.
    pub name: &'static str,
    /// Checks `parameters`, which are aligned to four bytes, and makes the atom.
    pub build: Build,
}

type Build = fn(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal>;

/// The atoms that a firmware image has.
pub type Catalogue = &'static [AtomType];

/// What atoms count while they fire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    /// Output samples that saturated.
    pub clipped: usize,
    /// The declared cost of the firings. The engine adds this up.
    pub cost: usize,
}

/// What one firing moves through one port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rate {
    pub(crate) format: Format,
    pub(crate) bytes: usize,
}

/// What one firing moves through each port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rates {
    pub(crate) inputs: [Option<Rate>; MAX_PORTS],
    pub(crate) outputs: [Option<Rate>; MAX_PORTS],
    pub(crate) cost: usize,
    pub(crate) latency: usize,
}

impl Rates {
    /// Sets about how many multiplications a firing is worth, so that long work can be cut up.
    #[must_use]
    pub fn costs(self, cost: usize) -> Self {
        Self { cost, ..self }
    }

    /// Has the engine drop the first `items` of the first output: those of an atom that needs
    /// later input before its output means anything.
    #[must_use]
    pub fn latency(self, items: usize) -> Self {
        Self {
            latency: items,
            ..self
        }
    }

    /// Adds an input port, up to [`MAX_PORTS`].
    #[must_use]
    pub fn takes(mut self, items: usize, format: Format) -> Self {
        add_port(&mut self.inputs, items, format);
        self
    }

    /// Adds an output port, up to [`MAX_PORTS`].
    #[must_use]
    pub fn emits(mut self, items: usize, format: Format) -> Self {
        add_port(&mut self.outputs, items, format);
        self
    }
}

fn add_port(ports: &mut [Option<Rate>], items: usize, format: Format) {
    if let Some(free) = ports.iter_mut().find(|port| port.is_none()) {
        let bytes = items.saturating_mul(format.size());
        *free = Some(Rate { format, bytes });
    }
}

/// The items of a whole number of firings, port by port.
#[derive(Default)]
pub struct Ports<'a> {
    pub(crate) inputs: [&'a [u8]; MAX_PORTS],
    pub(crate) outputs: [&'a mut [u8]; MAX_PORTS],
}

impl<'a> Ports<'a> {
    /// The items on an input port.
    ///
    /// # Panics
    /// If `T` does not suit the format that the atom declared.
    pub fn input<T: FromBytes + Immutable>(&self, port: usize) -> &'a [T] {
        <[T]>::ref_from_bytes(self.inputs[port]).unwrap_or_else(|_| unsuited())
    }

    /// The room on an output port, all of which the atom has to fill. Ask once per port.
    ///
    /// # Panics
    /// If `T` does not suit the format that the atom declared.
    pub fn output<T: FromBytes + IntoBytes>(&mut self, port: usize) -> &'a mut [T] {
        let bytes = core::mem::take(&mut self.outputs[port]);
        <[T]>::mut_from_bytes(bytes).unwrap_or_else(|_| unsuited())
    }
}

#[cold]
#[inline(never)]
fn unsuited() -> ! {
    panic!("an atom used a port with a type that it did not declare")
}
