//! Rearranging items by a table.

#[cfg(all(neon, target_arch = "aarch64"))]
mod aarch64;
mod portable;
#[cfg(any(target_arch = "x86_64", all(neon, target_arch = "aarch64")))]
mod shuffles;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(all(neon, target_arch = "aarch64"))]
use aarch64::Vectors;
use portable::OneByOne;
#[cfg(target_arch = "x86_64")]
use x86::Vectors;

use crate::{Error, Isa};

/// As a place: the item is zero.
pub const ZERO: u16 = u16::MAX;

/// Makes each group of output from a group of input: item i is the input's item `places[i]`.
pub struct Permutation {
    size: usize,
    items: OneByOne,
    /// If they are faster. They may leave the last few groups to `items`.
    #[cfg(any(target_arch = "x86_64", all(neon, target_arch = "aarch64")))]
    vectors: Option<Vectors>,
}

impl Permutation {
    /// For groups of `takes` items, each of `size` bytes: 1, 2, 4 or 8.
    #[allow(unused_variables, reason = "only some targets have a choice of `isa`")]
    pub fn new(isa: Isa, size: usize, takes: usize, places: &[u16]) -> Result<Self, Error> {
        if !matches!(size, 1 | 2 | 4 | 8) {
            return Err(Error::OutOfRange);
        }
        Ok(Self {
            size,
            items: OneByOne::new(takes, places)?,
            #[cfg(any(target_arch = "x86_64", all(neon, target_arch = "aarch64")))]
            vectors: Vectors::new(isa, size, takes, places)?,
        })
    }

    /// Items in a group of input.
    pub fn takes(&self) -> usize {
        self.items.takes()
    }

    /// Items in a group of output.
    pub fn emits(&self) -> usize {
        self.items.emits()
    }

    /// Rearranges as many whole groups as both slices hold.
    pub fn run(&self, input: &[u8], output: &mut [u8]) {
        #[cfg(any(target_arch = "x86_64", all(neon, target_arch = "aarch64")))]
        let (input, output) = match &self.vectors {
            Some(vectors) => vectors.run(input, output),
            None => (input, output),
        };
        match self.size {
            1 => self.items.run::<1>(input, output),
            2 => self.items.run::<2>(input, output),
            4 => self.items.run::<4>(input, output),
            _ => self.items.run::<8>(input, output),
        }
    }
}
