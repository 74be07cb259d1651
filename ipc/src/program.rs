//! The flat table that describes a program.
//!
//! A [`Header`], its [`Wire`]s, then each [`Node`] followed by its parameters, padded to a
//! multiple of four bytes. Nodes come in firing order.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// The most inputs, and the most outputs, that one node has.
pub const MAX_PORTS: usize = 4;

/// Marks a port that a node does not use.
pub const NO_WIRE: u16 = u16::MAX;

/// The start of a table.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Header {
    /// How many wires follow.
    pub wires: u16,
    /// How many nodes follow them.
    pub nodes: u16,
    /// The wire that the channel's input feeds.
    pub input: u16,
    /// The wire that the channel's output drains.
    pub output: u16,
}

/// A FIFO with one writer and one reader.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Wire {
    /// A [`Format`].
    pub format: u16,
    /// The power of two in the scale of its numbers. Only its change matters: a program that
    /// inherits state multiplies what it inherits by 2 to the difference.
    pub exponent: i16,
    /// Items to hold, for batching. The firmware raises it to what the two ends need.
    pub capacity: u32,
}

/// One atom in a program.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Node {
    /// The atom's place in the firmware's catalogue, or [`crate::machine::MACHINE`].
    pub atom: u32,
    /// The core that runs it: 0, unless the firmware has [several](crate::layout::CORES).
    pub machine: u16,
    /// 0, or on several cores its [position](crate::cores). A machine's states are in its own table.
    pub state: u16,
    /// The wires that it reads, then [`NO_WIRE`].
    pub inputs: [u16; MAX_PORTS],
    /// The wires that it writes, then [`NO_WIRE`].
    pub outputs: [u16; MAX_PORTS],
    /// Bytes of parameters that follow, without the padding.
    pub parameters: u32,
}

/// What one item on a wire is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Format {
    /// One `i16`.
    Real16 = 1,
    /// Two `i16`s: I, then Q.
    Complex16 = 2,
    /// One `i32`.
    Real32 = 3,
    /// Two `i32`s: I, then Q.
    Complex32 = 4,
    /// One `u8`, such as a bit.
    Byte = 5,
    /// Four bytes of a vector in block floating point: an `i32` exponent, then `i32` mantissas.
    /// Each value is its mantissa times 2 to the exponent.
    RealBlock = 6,
    /// The same, with two `i16`s in each mantissa: I, then Q.
    ComplexBlock = 7,
}

impl Format {
    /// Every format.
    pub const ALL: [Self; 7] = [
        Self::Real16,
        Self::Complex16,
        Self::Real32,
        Self::Complex32,
        Self::Byte,
        Self::RealBlock,
        Self::ComplexBlock,
    ];

    /// The format with this code.
    pub fn from_code(code: u32) -> Option<Self> {
        Self::ALL.into_iter().find(|format| *format as u32 == code)
    }

    /// What program files and Python call it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Real16 => "real16",
            Self::Complex16 => "complex16",
            Self::Real32 => "real32",
            Self::Complex32 => "complex32",
            Self::Byte => "byte",
            Self::RealBlock => "real_block",
            Self::ComplexBlock => "complex_block",
        }
    }

    /// Numbers in one item.
    pub const fn components(self) -> usize {
        match self {
            Self::Real16 | Self::Real32 | Self::Byte | Self::RealBlock => 1,
            Self::Complex16 | Self::Complex32 | Self::ComplexBlock => 2,
        }
    }

    /// Bytes in one item.
    pub const fn size(self) -> usize {
        match self {
            Self::Byte => 1,
            Self::Real16 => 2,
            Self::Complex16 | Self::Real32 | Self::RealBlock | Self::ComplexBlock => 4,
            Self::Complex32 => 8,
        }
    }
}

/// Why the firmware would not load a table. The running program, if any, carries on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[repr(u32)]
pub enum Refusal {
    /// Code 1.
    #[error("the table is cut short or malformed")]
    Malformed = 1,
    /// Code 2.
    #[error("it uses an atom that the firmware lacks")]
    UnknownAtom = 2,
    /// Code 3.
    #[error("an atom's parameters are out of range")]
    Parameters = 3,
    /// Code 4.
    #[error("a wire lacks a writer or a reader, has two, or has the wrong format")]
    Wiring = 4,
    /// Code 5.
    #[error("it needs more memory than the firmware has")]
    Memory = 5,
    /// Code 6.
    #[error("it has a shape that this firmware cannot run")]
    Unsupported = 6,
    /// Code 7.
    #[error("it cannot take over that state, whose graph differs")]
    State = 7,
    /// Code 8, in the reply to `Data`: a machine has been stopped, and drops its input.
    #[error("a machine went round and round states that take no input")]
    Endless = 8,
}

impl Refusal {
    /// The refusal with this code.
    pub fn from_code(code: u32) -> Option<Self> {
        use Refusal::*;
        [
            Malformed,
            UnknownAtom,
            Parameters,
            Wiring,
            Memory,
            Unsupported,
            State,
            Endless,
        ]
        .into_iter()
        .find(|refusal| *refusal as u32 == code)
    }
}
