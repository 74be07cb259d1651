//! The filter in plain Rust: the definition that every other kernel has to match.

use alloc::vec::Vec;

use super::{Design, Numbers};
use crate::shift::{convert, shifted};
use crate::{OutOfMemory, filled, with_capacity};

pub(super) struct Kernel {
    /// For each output of a firing: its taps, oldest sample's first, and where its span starts.
    taps: Vec<i32>,
    starts: Vec<usize>,
    window: Vec<i32>,
    components: [usize; 3],
    span: usize,
    takes: usize,
    shift: u32,
}

impl Kernel {
    pub(super) fn new(design: &Design<'_>) -> Result<Self, OutOfMemory> {
        let ((takes, emits), span) = (design.firing(), design.span());
        let components @ [inputs, parts, _] = design.components();
        let (mut taps, mut starts) = (with_capacity(emits * span * parts)?, with_capacity(emits)?);
        for output in 0..emits {
            let (start, phase) = design.place(output);
            starts.push(start);
            for index in 0..span * parts {
                taps.push(design.tap(phase, span - 1 - index / parts, index % parts));
            }
        }
        Ok(Self {
            taps,
            starts,
            window: filled(0, (span - 1 + design.pass() * takes) * inputs)?,
            components,
            span,
            takes,
            shift: design.shift,
        })
    }

    pub(super) fn run(&mut self, pieces: [Numbers<'_>; 2], output: &mut [i32]) -> usize {
        let mut filled = 0;
        for piece in pieces {
            let room = &mut self.window[filled..];
            filled += match piece {
                Numbers::Narrow(numbers) => widen(numbers, room),
                Numbers::Wide(numbers) => widen(numbers, room),
            };
        }
        let [inputs, parts, outputs] = self.components;
        let mut clipped = 0;
        for (firing, group) in output.chunks_mut(self.starts.len() * outputs).enumerate() {
            let phases = self.taps.chunks(self.span * parts).zip(&self.starts);
            for ((taps, start), result) in phases.zip(group.chunks_mut(outputs)) {
                let samples = &self.window[(firing * self.takes + start) * inputs..];
                let sums = match (inputs, parts) {
                    (1, 1) => dot::<1, 1>(samples, taps),
                    (1, _) => dot::<1, 2>(samples, taps),
                    (_, 1) => dot::<2, 1>(samples, taps),
                    _ => dot::<2, 2>(samples, taps),
                };
                let rounded = sums.map(|sum| shifted(sum, -(self.shift as i32)));
                clipped += convert(&rounded[..outputs], result, 0, outputs);
            }
        }
        clipped
    }
}

/// Copies `numbers` to the start of `room`, and returns how many they are.
fn widen<T: Copy + Into<i32>>(numbers: &[T], room: &mut [i32]) -> usize {
    (room.iter_mut().zip(numbers)).for_each(|(wide, number)| *wide = (*number).into());
    numbers.len()
}

/// The real and imaginary sums of products, for samples of `X` numbers and taps of `H`.
#[inline(never)]
fn dot<const X: usize, const H: usize>(samples: &[i32], taps: &[i32]) -> [i64; 2] {
    let parts = |numbers: &[i32]| [0, 1].map(|part| numbers.get(part).map_or(0, |x| i64::from(*x)));
    let mut sums = [0; 2];
    for (sample, tap) in samples
        .as_chunks::<X>()
        .0
        .iter()
        .zip(taps.as_chunks::<H>().0)
    {
        let ([i, q], [re, im]) = (parts(sample), parts(tap));
        sums = [sums[0] + i * re - q * im, sums[1] + q * re + i * im];
    }
    sums
}
