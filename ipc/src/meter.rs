//! The messages with which the firmware meters a running program.
//!
//! The program's *steps* are numbered in the order of its nodes. An atom is one step. A machine
//! has its watcher first, and then each state's steps.

use zerocopy::{FromBytes, Immutable, IntoBytes};

/// The start of the buffer of a `Meter` command. Only a program's first is heeded.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Request {
    /// 1 to meter each step, and 0 for the program as a whole.
    pub by_step: u32,
    /// The most [`Call`]s to record between two readings.
    pub calls: u32,
    /// A declared cost at which the program's turns end from now on, if that is sooner. Or 0.
    pub turn: u32,
}

/// The declared cost of a bare-metal firmware's turn.
pub const SHORT_TURN: u32 = 1 << 20;

/// What has happened since the last reading. Its tallies follow, and then its calls.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Reading {
    /// [`Tally`]s: one for each step, or none.
    pub tallies: u32,
    /// [`Call`]s.
    pub calls: u32,
    /// Calls for which there was no room.
    pub dropped: u32,
    /// The work of running the program, the meter's own included.
    pub work: u32,
    /// The turns that it took.
    pub turns: u32,
    /// Bytes that the wires between its nodes moved to make room.
    pub moved: u32,
}

/// One step's totals.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Tally {
    /// How often it was called to fire.
    pub calls: u32,
    /// The firings of those calls.
    pub firings: u32,
    /// The part of them that the atom had no need of, in [`PARTS`] of a firing.
    pub spared: u32,
    /// How often it entered.
    pub entries: u32,
    /// All its work.
    pub work: u32,
}

/// What a firing is divided into.
pub const PARTS: u32 = 1_024;

/// One call of an atom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Call {
    /// The step's number.
    pub step: u32,
    /// [`FIRE`], [`ENTER`], [`LEAVE`] or [`ANTICIPATE`].
    pub kind: u32,
    /// As in [`Tally`].
    pub firings: u32,
    /// As in [`Tally`].
    pub spared: u32,
    /// When it began, since the first request. It wraps.
    pub start: u32,
    /// How long it took.
    pub work: u32,
}

/// It fired.
pub const FIRE: u32 = 0;
/// Its state began.
pub const ENTER: u32 = 1;
/// Its state ended.
pub const LEAVE: u32 = 2;
/// It did a part of its next firing early.
pub const ANTICIPATE: u32 = 3;
