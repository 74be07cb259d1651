//! An item at a time: three instructions each, with no test.
#![allow(unsafe_code)]

use alloc::vec::Vec;

use super::ZERO;
use crate::{Error, with_capacity};

/// Items in one pass of the loop.
const UNROLLED: usize = 8;

pub(super) struct OneByOne {
    takes: usize,
    /// Each is below `takes`. An item that is to be zero is first a copy of item 0.
    places: Vec<u16>,
    /// The items of output that are zero.
    zeros: Vec<u32>,
}

impl OneByOne {
    pub(super) fn new(takes: usize, wanted: &[u16]) -> Result<Self, Error> {
        let is_inside = |place: &u16| *place == ZERO || usize::from(*place) < takes;
        if !(1..=ZERO.into()).contains(&takes)
            || !(1..=1 << 24).contains(&wanted.len())
            || !wanted.iter().all(is_inside)
        {
            return Err(Error::OutOfRange);
        }
        let mut places = with_capacity(wanted.len())?;
        places.extend(
            wanted
                .iter()
                .map(|place| if *place == ZERO { 0 } else { *place }),
        );
        let blank = (0..).zip(wanted).filter(|(_, place)| **place == ZERO);
        let mut zeros = with_capacity(blank.clone().count())?;
        zeros.extend(blank.map(|(index, _)| index));
        Ok(Self {
            takes,
            places,
            zeros,
        })
    }

    pub(super) fn takes(&self) -> usize {
        self.takes
    }

    pub(super) fn emits(&self) -> usize {
        self.places.len()
    }

    pub(super) fn run<const SIZE: usize>(&self, input: &[u8], output: &mut [u8]) {
        let (mut input, mut output) = (input.as_chunks().0, output.as_chunks_mut().0);
        let (passes, odd_places) = self.places.as_chunks::<UNROLLED>();
        while let (Some(from), Some(to)) = (
            input.split_off(..self.takes),
            output.split_off_mut(..self.places.len()),
        ) {
            let item = |place: u16| -> [u8; SIZE] {
                // SAFETY: `from` has `takes` items, and `new` has checked every place against that.
                unsafe { *from.get_unchecked(usize::from(place)) }
            };
            let (whole, odd) = to.as_chunks_mut::<UNROLLED>();
            for (items, places) in whole.iter_mut().zip(passes) {
                for lane in 0..UNROLLED {
                    items[lane] = item(places[lane]);
                }
            }
            for (to, place) in odd.iter_mut().zip(odd_places) {
                *to = item(*place);
            }
            for zero in &self.zeros {
                // SAFETY: `new` made it as an index of `places`, and `to` is as long as that.
                unsafe { *to.get_unchecked_mut(*zero as usize) = [0; SIZE] };
            }
        }
    }
}
