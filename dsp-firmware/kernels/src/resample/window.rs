//! A pass's input as a vector kernel reads it: in *planes* of 16-bit numbers.
//!
//! A 32-bit number's halves lie in two planes. So do I and Q when the taps are real. With complex
//! taps they stay in pairs.

use alloc::vec::Vec;

use super::{Design, Numbers};
use crate::{OutOfMemory, filled};

/// The most numbers in a vector.
pub(super) const WIDEST: usize = 32;

/// Numbers that start on a multiple of the widest vector.
pub(super) struct Aligned {
    numbers: Vec<i16>,
    start: usize,
}

impl Aligned {
    pub(super) fn zeros(length: usize) -> Result<Self, OutOfMemory> {
        let mut numbers = filled(0, length + WIDEST)?;
        let start = (numbers.as_ptr().addr() / size_of::<i16>()).wrapping_neg() % WIDEST;
        numbers.truncate(start + length);
        Ok(Self { numbers, start })
    }

    #[inline(always)]
    pub(super) fn get(&self) -> &[i16] {
        &self.numbers[self.start..]
    }

    #[inline(always)]
    pub(super) fn get_mut(&mut self) -> &mut [i16] {
        &mut self.numbers[self.start..]
    }
}

/// Which planes there are.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// Numbers of a sample in each plane.
    pub(super) paired: usize,
    /// Planes for a half: 2 if I and Q lie apart.
    pub(super) apart: usize,
    /// 2 for 32-bit input, whose lower halves follow all the upper ones. They are stored less
    /// 32,768, which makes them signed.
    pub(super) halves: usize,
}

impl Layout {
    pub(super) fn new(design: &Design<'_>, wide: bool) -> Self {
        let [inputs, parts, _] = design.components();
        Self {
            paired: inputs.min(parts),
            apart: inputs.div_ceil(parts),
            halves: 1 + usize::from(wide),
        }
    }
}

pub(super) struct Window {
    pub(super) layout: Layout,
    /// Numbers in a plane: a multiple of [`WIDEST`].
    pub(super) plane: usize,
    pub(super) planes: Aligned,
}

impl Window {
    /// Each plane has room for `samples`, and for a vector more.
    pub(super) fn new(layout: Layout, samples: usize) -> Result<Self, OutOfMemory> {
        let plane = (samples * layout.paired).next_multiple_of(WIDEST) + WIDEST;
        let planes = Aligned::zeros(plane * layout.apart * layout.halves)?;
        Ok(Self {
            layout,
            plane,
            planes,
        })
    }

    #[inline(always)]
    pub(super) fn fill(&mut self, pieces: [Numbers<'_>; 2]) {
        let mut filled = 0;
        for piece in pieces {
            let room = &mut self.planes.get_mut()[filled..];
            filled += match (piece, self.layout.apart) {
                (Numbers::Narrow(numbers), 1) => {
                    room[..numbers.len()].copy_from_slice(numbers);
                    numbers.len()
                }
                (Numbers::Narrow(numbers), _) => {
                    deal(numbers.as_chunks().0, room, self.plane, |[i, q]| [i, q])
                }
                (Numbers::Wide(numbers), 1) => {
                    deal(numbers, room, self.plane, |x| [upper(x), lower(x)])
                }
                (Numbers::Wide(numbers), _) => {
                    let halves = |[i, q]: [i32; 2]| [upper(i), upper(q), lower(i), lower(q)];
                    deal(numbers.as_chunks().0, room, self.plane, halves)
                }
            };
        }
    }
}

#[inline(always)]
fn upper(number: i32) -> i16 {
    (number >> 16) as i16
}

#[inline(always)]
fn lower(number: i32) -> i16 {
    number as i16 ^ i16::MIN
}

/// Deals each item's `parts` out to planes that lie `plane` apart, and returns how many each got.
#[inline(always)]
fn deal<T: Copy, const PLANES: usize>(
    items: &[T],
    room: &mut [i16],
    plane: usize,
    parts: impl Fn(T) -> [i16; PLANES],
) -> usize {
    let mut rest = room.chunks_mut(plane);
    let mut planes = [(); PLANES].map(|()| &mut rest.next().unwrap_or_default()[..items.len()]);
    for index in 0..items.len() {
        for (plane, part) in planes.iter_mut().zip(parts(items[index])) {
            plane[index] = part;
        }
    }
    items.len()
}
