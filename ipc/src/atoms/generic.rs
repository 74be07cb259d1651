//! The atoms that move items, look them up or decide by them, for the states of any machine.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// Takes one item and emits nothing. Its parameter is one `u32`: the items' format.
pub const DISCARD: &str = "discard";

/// Emits the items that it takes, and those around them. Its parameters are a [`Look`].
pub const LOOK: &str = "look";

/// The parameters of [`LOOK`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Look {
    /// The format of both input and output.
    pub format: u32,
    /// Items before those that are taken.
    pub back: u32,
    /// Items that are taken.
    pub takes: u32,
    /// Items after them.
    pub ahead: u32,
}

/// Rearranges items. Its parameters are a [`Permute`], then a `u16` for each item of output: its
/// place in the input, or [`ZERO`].
pub const PERMUTE: &str = "permute";

/// In [`PERMUTE`]'s parameters: this item of output is zero.
pub const ZERO: u16 = u16::MAX;

/// The fixed part of [`PERMUTE`]'s parameters.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Permute {
    /// The format of both input and output.
    pub format: u32,
    /// Items that a firing takes: from 1 to 65,535.
    pub takes: u32,
}

/// Emits one row of a table in each firing. Its parameters are a [`Lookup`], the rows, and if it
/// has a state, the `u16` state that follows each row.
///
/// A row's number has the low bits of each byte taken, the first lowest, and the state above them.
pub const LOOKUP: &str = "lookup";

/// The most bits in the number of a [`LOOKUP`]'s row.
pub const MAX_BITS: u32 = 16;

/// The fixed part of [`LOOKUP`]'s parameters.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Lookup {
    /// Bytes that a firing takes.
    pub takes: u32,
    /// The bits that count in each: from 1 to 8.
    pub item_bits: u32,
    /// Bits of state.
    pub state_bits: u32,
    /// The output's format.
    pub format: u32,
    /// Items in a row.
    pub emits: u32,
    /// The state at the start of the stream.
    pub start: u16,
    /// The state whenever its machine's state begins, or [`CARRIES_ON`].
    pub entry: u16,
}

/// As a [`Lookup::entry`]: the state is left as it is.
pub const CARRIES_ON: u16 = u16::MAX;

/// A rule that is a table. Its parameters are a [`Rule`], then a [`Ruling`] for each number that
/// a firing's bytes can make, as for [`LOOKUP`]. The state's last firing decides.
pub const RULE: &str = "rule";

/// The fixed part of [`RULE`]'s parameters.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Rule {
    /// Bytes that a firing takes.
    pub takes: u32,
    /// The bits that count in each: from 1 to 8.
    pub item_bits: u32,
}

/// One verdict of a [`RULE`], which has as many choices as its highest needs.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Ruling {
    /// The choice that it returns, or [`AGAIN`], or [`GIVE_UP`].
    pub choice: u32,
    /// The next state's count.
    pub firings: u32,
}

/// As a [`Ruling::choice`]: the same state again.
pub const AGAIN: u32 = u32::MAX - 1;

/// As a [`Ruling::choice`]: back to the start of the nearest `repeat`.
pub const GIVE_UP: u32 = u32::MAX;
