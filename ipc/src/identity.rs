//! What the firmware says about itself when it starts.

use core::fmt;

use zerocopy::{FromBytes, Immutable, IntoBytes};

/// The first four bytes of a region whose firmware is ready: `SDCR`.
pub const MAGIC: u32 = u32::from_le_bytes(*b"SDCR");

/// The version of this protocol. The host accepts no other.
pub const VERSION: u32 = 1;

/// The start of the region. The firmware writes `magic` last.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Identity {
    /// [`MAGIC`].
    pub magic: u32,
    /// [`VERSION`].
    pub version: u32,
    /// How many channels the firmware serves.
    pub channels: u32,
    /// How many entries its catalogue has.
    pub atoms: u32,
    /// The instruction set that its kernels use.
    pub isa: Text<16>,
}

/// One atom that the firmware has. A program names it by its place in the catalogue.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct CatalogueEntry {
    /// The atom's name, which also fixes the layout of its parameters and state.
    pub name: Text<32>,
}

/// UTF-8, padded with zeros to `N` bytes. Writing more than fits cuts the text short.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable)]
#[repr(transparent)]
pub struct Text<const N: usize>([u8; N]);

impl<const N: usize> Text<N> {
    /// As much of `text` as fits.
    pub fn new(text: impl fmt::Display) -> Self {
        let mut this = Self([0; N]);
        // Our `write_str` cannot fail, and a failing `Display` leaves what it wrote.
        let _ = fmt::write(&mut this, format_args!("{text}"));
        this
    }

    /// `text`, for a constant.
    ///
    /// # Panics
    /// If it does not fit.
    pub const fn constant(text: &str) -> Self {
        let mut bytes = [0; N];
        bytes
            .split_at_mut(text.len())
            .0
            .copy_from_slice(text.as_bytes());
        Self(bytes)
    }

    /// The text, up to its first zero or invalid byte.
    pub fn as_str(&self) -> &str {
        let valid = self.0.utf8_chunks().next().map_or("", |text| text.valid());
        valid.split('\0').next().unwrap_or("")
    }
}

impl<const N: usize> fmt::Write for Text<N> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let used = self.as_str().len();
        let length = text.floor_char_boundary(N - used);
        self.0[used..used + length].copy_from_slice(&text.as_bytes()[..length]);
        Ok(())
    }
}
