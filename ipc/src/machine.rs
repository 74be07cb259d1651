//! The table of a machine with states: the parameters of a node whose atom is [`MACHINE`].
//!
//! A [`Header`]; each [`Instance`] with its parameters, padded to a multiple of four bytes; then
//! each [`State`] with its [`Exit`]s and its [`Step`]s. The machine starts in the first state.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// In place of a node's atom: the node is a machine, with one input and one output.
pub const MACHINE: u32 = u32::MAX;

/// In place of a state: the machine ends, and drops the rest of its input.
pub const END: u16 = u16::MAX;

/// In place of an instance: the machine has no watcher.
pub const UNWATCHED: u16 = u16::MAX;

/// A machine that enters more states than this without taking input is stopped.
pub const MAX_IDLE_STATES: u32 = 1 << 16;

/// The start of a machine's table.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Header {
    /// How many instances follow.
    pub instances: u16,
    /// How many states follow them.
    pub states: u16,
    /// The instance that emits events, or [`UNWATCHED`].
    pub watcher: u16,
    /// The most firings in one of the watcher's calls.
    pub watcher_most: u16,
}

/// An atom with its parameters and its memory, which steps of several states may share.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Instance {
    /// The atom's place in the firmware's catalogue.
    pub atom: u32,
    /// Bytes of parameters that follow, without the padding.
    pub parameters: u32,
}

/// A chain of steps that is fired some number of times, and where the machine goes from there.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct State {
    /// How many exits follow: first one for each of its rule's choices, then those for events.
    pub exits: u16,
    /// How many steps follow them.
    pub steps: u16,
    /// The state that comes next if its rule gives up.
    pub give_up: u16,
    /// How many steps, from the first, read numbers at the scale of the machine's input.
    pub scaled: u16,
    /// 1 if `times` counts, and 0 if the last verdict does.
    pub is_counted: u32,
    /// The firings of its first step.
    pub times: u32,
}

/// One way out of a state.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Exit {
    /// 0 for a choice. Otherwise the first exit that has one of an event's bits is taken.
    pub events: u16,
    /// The next state, or [`END`].
    pub target: u16,
}

/// One atom of a state's chain.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Step {
    /// Which instance fires.
    pub instance: u16,
    /// 1 if it reads its input through `view`, which an atom that strides can.
    pub has_view: u16,
    /// Items that the wire before it holds. The firmware raises that to what the two ends need.
    pub capacity: u32,
    /// It waits until it can fire this many times, unless no more input is coming for now.
    pub batch: u32,
    /// The most firings in one call.
    pub most: u32,
    /// What it takes and peeks at, in place of what the atom declares.
    pub view: View,
}

/// The items that a firing can see, and where among them the atom's own lie.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(C)]
pub struct View {
    /// Items before those that are taken.
    pub back: u32,
    /// Items that are taken.
    pub takes: u32,
    /// Items after them.
    pub ahead: u32,
    /// How many of all those come before the atom's.
    pub skip: u32,
}
