//! Every byte that the host and the firmware agree on. `docs/protocol.md` is the prose version.
//!
//! The two sides share one [`Region`]. They may differ in word size and need not be
//! cache-coherent, so only offsets cross, each word has one writer, and nothing needs more than
//! aligned 32-bit loads, stores and barriers. Neither side trusts the other: read once, check,
//! then use.

#![no_std]

pub mod atoms;
pub mod bell;
pub mod cores;
pub mod describe;
pub mod descriptor;
pub mod identity;
pub mod image;
pub mod layout;
pub mod live;
pub mod machine;
pub mod meter;
pub mod program;
mod region;
pub mod ring;
pub mod spin;
mod words;

pub use region::Region;
pub use words::Words;

#[cfg(target_endian = "big")]
compile_error!("the shared region is little-endian, and so must both sides be");
