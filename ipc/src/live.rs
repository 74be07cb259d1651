//! Taps, and changes to a running program that add or remove atoms.
//!
//! A *lineage* says what a new program takes over from the running one. It is `u32`s: for each
//! new node an [`Heir`], its instances' ancestors and its states' flags; and then for each old
//! wire, the new wire that gets its contents.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::identity::Text;

/// The name by which programs ask for a tap. No catalogue lists it: the engine has it.
pub const TAP: &str = "tap";

/// In place of an atom's place in the catalogue: a tap.
pub const TAP_ATOM: u32 = u32::MAX - 1;

/// In a lineage: no ancestor.
pub const NEW: u32 = u32::MAX;

/// Added to an instance's ancestor: their parameters differ.
pub const ALTERED: u32 = 1 << 16;

/// In a state's flags: the change may take effect here.
pub const IS_BOUNDARY: u32 = 1;

/// In a state's flags: its steps are as they were, so it need not end first.
pub const IS_SAME: u32 = 2;

/// The parameters of a tap, which passes items on and keeps a [`Record`] of them. Each [`Probe`]
/// follows with its parameters, padded to a multiple of four bytes.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Tap {
    /// The number that its records carry.
    pub tap: u32,
    /// The format of both input and output.
    pub format: u32,
    /// Items in a firing.
    pub items: u32,
    /// How many atoms in a row turn each firing's items into what is recorded.
    pub probes: u32,
}

/// One of those atoms.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Probe {
    /// Its name in the catalogue.
    pub name: Text<32>,
    /// Bytes of parameters that follow, without the padding.
    pub parameters: u32,
}

/// One stay of a machine in a state. Outside a machine it is all zeros.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(C)]
pub struct Visit {
    /// The items that the machine had taken when the state began.
    pub position: u64,
    /// The states that it had entered since it last took any.
    pub idle: u32,
    /// The state.
    pub state: u32,
}

/// What comes before each run of tapped items.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Record {
    /// When they passed.
    pub visit: Visit,
    /// The tap's number.
    pub tap: u32,
    /// The items' format.
    pub format: u32,
    /// How many came in each firing.
    pub width: u32,
    /// Bytes that follow, with no padding.
    pub bytes: u32,
}

/// A new node's part of a lineage.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Heir {
    /// The old node whose state it takes, or [`NEW`].
    pub node: u32,
    /// For a machine that changes, how many instances it has. Otherwise 0.
    pub instances: u32,
    /// And how many states.
    pub states: u32,
}
