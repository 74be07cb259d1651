//! The filter in plain Rust: the definition that every other kernel has to match.

use alloc::vec::Vec;

use super::Design;
use crate::{OutOfMemory, with_capacity};

pub(super) struct Kernel {
    /// Each phase's taps, oldest sample's first.
    taps: Vec<i16>,
    span: usize,
    shift: u32,
    complex: bool,
}

impl Kernel {
    pub(super) fn new(design: &Design<'_>) -> Result<Self, OutOfMemory> {
        let span = design.span();
        let mut taps = with_capacity(span * design.interpolation)?;
        for phase in 0..design.interpolation {
            taps.extend((0..span).map(|index| design.tap(phase, index)));
        }
        Ok(Self {
            taps,
            span,
            shift: design.shift,
            complex: design.components == 2,
        })
    }

    /// Filters the samples that follow the history in `window`.
    pub(super) fn run(&self, window: &[i16], output: &mut [i16]) -> usize {
        if self.complex {
            self.filter::<2>(window.as_chunks().0, output.as_chunks_mut().0)
        } else {
            self.filter::<1>(window.as_chunks().0, output.as_chunks_mut().0)
        }
    }

    fn filter<const C: usize>(&self, window: &[[i16; C]], output: &mut [[i16; C]]) -> usize {
        let mut clipped = 0;
        let groups = output.chunks_exact_mut(self.taps.len() / self.span);
        for (samples, group) in window.windows(self.span).zip(groups) {
            for (taps, result) in self.taps.chunks_exact(self.span).zip(group) {
                let mut sums = [0_i64; C];
                for (tap, sample) in taps.iter().zip(samples) {
                    for (sum, part) in sums.iter_mut().zip(sample) {
                        *sum += i64::from(i32::from(*tap) * i32::from(*part));
                    }
                }
                let rounded = sums.map(|sum| round(sum, self.shift));
                *result = rounded.map(|part| part.clamp(i16::MIN.into(), i16::MAX.into()) as i16);
                clipped += usize::from(result.map(i64::from) != rounded);
            }
        }
        clipped
    }
}

/// `sum` / 2^`shift`, to nearest, ties to even.
fn round(sum: i64, shift: u32) -> i64 {
    if shift == 0 {
        return sum;
    }
    (sum + (1 << (shift - 1)) - 1 + ((sum >> shift) & 1)) >> shift
}
