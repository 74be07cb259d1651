//! Rearranging items by a table.

use alloc::vec::Vec;

use crate::{Error, Isa, with_capacity};

/// As a place: the item is zero.
pub const ZERO: u16 = u16::MAX;

/// Makes each group of output from a group of input: item i is the input's item `places[i]`.
pub struct Permutation {
    size: usize,
    takes: usize,
    places: Vec<u16>,
}

impl Permutation {
    /// For groups of `takes` items, each of `size` bytes: 1, 2, 4 or 8.
    pub fn new(_isa: Isa, size: usize, takes: usize, places: &[u16]) -> Result<Self, Error> {
        let is_inside = |place: &u16| *place == ZERO || usize::from(*place) < takes;
        if !matches!(size, 1 | 2 | 4 | 8)
            || !(1..=ZERO.into()).contains(&takes)
            || places.is_empty()
            || !places.iter().all(is_inside)
        {
            return Err(Error::OutOfRange);
        }
        let mut copy = with_capacity(places.len())?;
        copy.extend_from_slice(places);
        Ok(Self {
            size,
            takes,
            places: copy,
        })
    }

    /// Items in a group of input.
    pub fn takes(&self) -> usize {
        self.takes
    }

    /// Items in a group of output.
    pub fn emits(&self) -> usize {
        self.places.len()
    }

    /// Rearranges as many whole groups as both slices hold.
    pub fn run(&self, input: &[u8], output: &mut [u8]) {
        match self.size {
            1 => self.one_by_one::<1>(input, output),
            2 => self.one_by_one::<2>(input, output),
            4 => self.one_by_one::<4>(input, output),
            _ => self.one_by_one::<8>(input, output),
        }
    }

    fn one_by_one<const SIZE: usize>(&self, input: &[u8], output: &mut [u8]) {
        let inputs = input.as_chunks::<SIZE>().0.chunks_exact(self.takes);
        let outputs = output.as_chunks_mut::<SIZE>().0;
        for (from, to) in inputs.zip(outputs.chunks_exact_mut(self.places.len())) {
            for (item, place) in to.iter_mut().zip(&self.places) {
                *item = from.get(usize::from(*place)).copied().unwrap_or([0; SIZE]);
            }
        }
    }
}
