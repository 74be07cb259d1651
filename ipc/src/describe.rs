//! What the firmware tells the compiler about an atom: the buffer of a `Describe` command.
//!
//! The host writes a [`Request`] and the atom's parameters. The firmware writes a [`Description`]
//! over them and, if it was asked to tabulate, the parameters of an equivalent `permute` or
//! `lookup` after that.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::identity::Text;

/// The most values that one atom uses.
pub const MAX_VALUES: usize = 8;

/// Which atom to describe.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Request {
    /// The atom's place in the catalogue.
    pub atom: u32,
    /// 1 to have a table atom tabulated, and otherwise 0.
    pub tabulate: u32,
    /// Bytes of parameters that follow.
    pub parameters: u32,
}

/// An atom's rates. Counts are of items on its first input and output.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Description {
    /// The input's format.
    pub input: u32,
    /// What a firing takes.
    pub takes: u32,
    /// What it peeks at before that.
    pub back: u32,
    /// And after.
    pub ahead: u32,
    /// The output's format, or 0 if it has none.
    pub output: u32,
    /// What a firing emits.
    pub emits: u32,
    /// About how many multiplications a firing is worth.
    pub cost: u32,
    /// It is fastest with a multiple of this many firings.
    pub batch: u32,
    /// How many choices its verdict has, or 0 if it is no rule.
    pub choices: u32,
    /// Any of [`PADS`], [`STRIDES`], [`FORGETS`], [`PERMUTES`], [`TABULATES`] and [`STREAM_ONLY`].
    pub flags: u32,
    /// With [`TABULATES`]: the bits that count in each byte.
    pub item_bits: u32,
    /// And in its state.
    pub state_bits: u32,
    /// The values that it uses, then entries whose `access` is 0.
    pub values: [Access; MAX_VALUES],
}

/// At the end of a state, zeros complete its last firing.
pub const PADS: u32 = 1;
/// There may be gaps between its firings' items.
pub const STRIDES: u32 = 2;
/// It carries nothing from one state into the next, so states may share one instance.
pub const FORGETS: u32 = 4;
/// Each item that it emits is a fixed one of those that it takes, or zero.
pub const PERMUTES: u32 = 8;
/// It is a pure function of a few bits.
pub const TABULATES: u32 = 16;
/// It cannot be part of a state: it has a latency, no input, or several inputs or outputs.
pub const STREAM_ONLY: u32 = 32;

/// An atom's use of one of its machine's values.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Access {
    /// The value's name.
    pub name: Text<32>,
    /// Its size.
    pub bytes: u32,
    /// [`READS`] or [`WRITES`].
    pub access: u32,
}

/// The atom only reads the value.
pub const READS: u32 = 1;
/// The atom writes the value, and may read it.
pub const WRITES: u32 = 2;
