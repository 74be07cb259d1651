//! What an atom is to the engine.

use alloc::boxed::Box;

use sidecore_ipc::describe::MAX_VALUES;
use sidecore_ipc::program::{Format, MAX_PORTS, Refusal};
use sidecore_kernels::Isa;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::{Hub, Scope, Tapped, Value};

/// A fixed amount of work per firing. An atom neither waits, allocates nor uses floats.
pub trait Atom: Send {
    /// What one firing takes and emits. It never changes after loading.
    fn rates(&self) -> Rates;

    /// Runs as many firings as the slices in `ports` hold.
    fn fire(&mut self, ports: Ports<'_>, stats: &mut Stats);

    /// In a state, when the input pauses: `waiting` is the start of its next firing's items. It may
    /// do part of that firing's work now, which shortens the wait later. That must change neither
    /// its output nor its [`Atom::state`].
    fn anticipate(&mut self, _waiting: &[u8]) {}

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

    /// Moves its [`Atom::state`] on as if it had fired over `input`, which another instance does, so
    /// that several cores can take turns at it. False if that takes the firings' own work.
    #[cfg(not(target_os = "none"))]
    fn pass(&mut self, _input: &[u8]) -> bool {
        self.state().is_empty()
    }

    /// Its state begins. This is the only time at which it reads its machine's values.
    fn enter(&mut self, _scope: &Scope) {}

    /// Its state has done all its firings, and was not aborted. This is the only time at which it
    /// writes values. Atoms leave in the order in which data flows.
    fn leave(&mut self, _scope: &mut Scope) {}

    /// For a [rule](Rates::decides), after every atom has left: what comes next.
    fn verdict(&self) -> Verdict {
        Verdict::GiveUp
    }

    /// Only the engine's own taps have this. An atom that wraps another passes it on.
    fn tapped(&mut self) -> Option<&mut Tapped> {
        None
    }

    /// For an atom whose rates say that it [stops](Rates::stops), and which is no mere later stop.
    fn hub(&mut self) -> Option<&mut dyn Hub> {
        None
    }
}

/// What a rule says at the end of its state. Each count is of the next state's firings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The same state again.
    Again(u32),
    /// On to the next part of the `seq`.
    Return {
        /// Which branch, if that part is a `choose`.
        choice: u32,
        /// Ignored by a state that has a count of its own.
        firings: u32,
    },
    /// Back to the start of the nearest `repeat`.
    GiveUp,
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

/// A [`Catalogue`] of these atoms, after all of another's if it starts with `..other`.
#[macro_export]
macro_rules! catalogue {
    (..$first:expr, $($atom:expr),+ $(,)?) => {
        &const {
            const MORE: $crate::Catalogue = &[$($atom),+];
            let mut all = [MORE[0]; $first.len() + MORE.len()];
            let (first, more) = all.split_at_mut($first.len());
            first.copy_from_slice($first);
            more.copy_from_slice(MORE);
            all
        }
    };
    ($($atom:expr),+ $(,)?) => {
        &[$($atom),+]
    };
}

/// What atoms count while they fire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    /// Output samples that saturated.
    pub clipped: usize,
    /// The declared cost of the firings. The engine adds this up.
    pub cost: usize,
    /// The part of that which they had no need of, as when a field ends within a firing. An atom
    /// that stops early adds to this, and its work can then be predicted from counts.
    pub spared: usize,
    /// Bytes that wires between links moved to make room. The engine adds this up.
    pub moved: usize,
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
    /// Items of the first input, before and after those that are taken.
    pub(crate) peek: (usize, usize),
    pub(crate) pads: bool,
    pub(crate) strides: bool,
    pub(crate) forgets: bool,
    pub(crate) stops: bool,
    pub(crate) batch: usize,
    pub(crate) choices: usize,
    pub(crate) table: Option<Table>,
    pub(crate) values: [Option<Access>; MAX_VALUES],
    /// It declared more values than there is room for.
    pub(crate) is_overfull: bool,
}

/// How an atom can be tabulated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Table {
    Permutation,
    Function { item_bits: u32, state_bits: u32 },
}

/// An atom's use of one of its machine's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Access {
    pub(crate) name: &'static str,
    pub(crate) bytes: usize,
    pub(crate) writes: bool,
}

impl Rates {
    /// In a state: the first input also holds `back` items before those that the firings take, and
    /// `ahead` after. A state's first atom may then take none at all.
    #[must_use]
    pub fn peeks(self, back: usize, ahead: usize) -> Self {
        let peek = (back, ahead);
        Self { peek, ..self }
    }

    /// In a state: it regroups a stream, so its rate need not suit the atom before it. When the
    /// state ends, zeros complete its last firing and what that peeks at.
    #[must_use]
    pub fn pads(self) -> Self {
        Self { pads: true, ..self }
    }

    /// It reads its first input only through [`Ports::firings`], so there may be gaps in that.
    #[must_use]
    pub fn strides(self) -> Self {
        let strides = true;
        Self { strides, ..self }
    }

    /// [`Atom::enter`] makes it forget its earlier firings, so states that have it with the same
    /// parameters may share one instance. That is taken for granted if it has no [`Atom::state`].
    #[must_use]
    pub fn forgets(self) -> Self {
        let forgets = true;
        Self { forgets, ..self }
    }

    /// It is a stop of a [`Hub`], and never fires. What it takes and emits only sizes its wires.
    #[must_use]
    pub fn stops(self) -> Self {
        let stops = true;
        Self { stops, ..self }
    }

    /// It is fastest with a multiple of this many firings at once.
    #[must_use]
    pub fn batches(self, batch: usize) -> Self {
        Self { batch, ..self }
    }

    /// It is a rule: the last atom of a state, whose [`Atom::verdict`] has one of `choices`.
    #[must_use]
    pub fn decides(self, choices: usize) -> Self {
        Self { choices, ..self }
    }

    /// It is a table atom: each output item is a fixed one of the firing's input items, or zero.
    #[must_use]
    pub fn permutes(self) -> Self {
        let table = Some(Table::Permutation);
        Self { table, ..self }
    }

    /// It is a table atom: a pure function of the low `item_bits` of each byte that it takes, and
    /// of the low `state_bits` of its little-endian [`Atom::state`]. Those are at most 16 in all.
    #[must_use]
    pub fn tabulates(self, item_bits: u32, state_bits: u32) -> Self {
        let table = Some(Table::Function {
            item_bits,
            state_bits,
        });
        Self { table, ..self }
    }

    /// It reads this value when it enters.
    #[must_use]
    pub fn reads<T: Value>(self) -> Self {
        self.uses::<T>(false)
    }

    /// It writes this value when it leaves, and may read it too.
    #[must_use]
    pub fn writes<T: Value>(self) -> Self {
        self.uses::<T>(true)
    }

    fn uses<T: Value>(mut self, writes: bool) -> Self {
        if let Some(free) = self.values.iter_mut().find(|value| value.is_none()) {
            let (name, bytes) = (T::NAME, size_of::<T>());
            *free = Some(Access {
                name,
                bytes,
                writes,
            });
        } else {
            self.is_overfull = true;
        }
        self
    }

    /// Whether it can be a link of a state's chain.
    pub(crate) fn suits_a_state(&self) -> bool {
        self.inputs[0].is_some()
            && self.inputs[1].is_none()
            && self.outputs[1].is_none()
            && self.latency == 0
            && !self.stops
    }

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
    /// Bytes from one firing's items to the next's, on the first input; 0 if they just follow.
    pub(crate) stride: usize,
}

impl<'a> Ports<'a> {
    /// The first input, a firing of `N` items at a time, for an atom that [`Rates::strides`].
    pub fn firings<T: FromBytes + Immutable + 'a, const N: usize>(
        &self,
    ) -> impl Iterator<Item = &'a [T; N]> + use<'a, T, N> {
        self.firings_of(N).map_while(<[T]>::first_chunk)
    }

    /// The same, for a `count` of items that is known only when the atom is built.
    #[inline(always)]
    pub fn firings_of<T: FromBytes + Immutable + 'a>(
        &self,
        count: usize,
    ) -> impl Iterator<Item = &'a [T]> + use<'a, T> {
        let (mut rest, size) = (self.inputs[0], count * size_of::<T>());
        let step = if self.stride == 0 { size } else { self.stride };
        core::iter::from_fn(move || {
            let items = <[T]>::ref_from_bytes(rest.get(..size)?).unwrap_or_else(|_| unsuited());
            rest = rest.get(step..).unwrap_or_default();
            Some(items)
        })
    }

    /// The ports of an atom with one input, and one output or none.
    pub fn new(input: &'a [u8], output: &'a mut [u8]) -> Self {
        let mut ports = Self::default();
        (ports.inputs[0], ports.outputs[0]) = (input, output);
        ports
    }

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
