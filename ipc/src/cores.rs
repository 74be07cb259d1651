//! How a table spreads a program over a firmware's cores.
//!
//! A node's core is its [`machine`](crate::program::Node::machine) field, whose high byte says how
//! many more, after that one, take turns with it. The steps of a machine
//! on core 0 are moved by [`Stretch`]es, which follow its last state in the order of their steps.
//!
//! A firmware that [keeps order](crate::layout::KEEPS_ORDER) is also told each stage's *position* in
//! its core's cycle, from 0 to 255: in the [`state`](crate::program::Node::state) field of its first
//! node, or the high byte of its stretch's `core`. Lower ones are called first, and of equal ones
//! the latest in the program.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// The most cores that a firmware has, accelerators included.
pub const MAX_CORES: usize = 16;

/// The steps of a state from this one up to its next stretch, or else its end.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Stretch {
    /// Which state.
    pub state: u16,
    /// Its first step: never the state's first.
    pub step: u16,
    /// The core that runs it. The high byte is its position in that core's cycle.
    pub core: u16,
    /// 1, or for a single step, how many cores from `core` on take turns.
    pub turns: u16,
}
