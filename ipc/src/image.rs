//! What a bare-metal image says about itself, before it runs.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::identity::Text;

/// The ELF section that holds the [`Label`].
pub const SECTION: &str = ".sidecore";

/// Which core an image is for, and where it expects the shared region.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Label {
    /// [`crate::identity::MAGIC`].
    pub magic: u32,
    /// [`crate::identity::VERSION`].
    pub version: u32,
    /// The image's name, in letters, digits and `-`.
    pub name: Text<32>,
    /// The SoC, as the device tree's `compatible` has it.
    pub soc: Text<32>,
    /// The core, as remoteproc names it.
    pub core: Text<32>,
    /// The memory that the device tree sets aside for the core.
    pub carve_out: Span,
    /// The shared region, which lies inside the carve-out.
    pub region: Span,
}

/// A range of physical addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Span {
    /// The first address.
    pub start: u32,
    /// Bytes from there.
    pub size: u32,
}

impl Span {
    /// The address after the last.
    pub const fn end(self) -> u64 {
        self.start as u64 + self.size as u64
    }
}
