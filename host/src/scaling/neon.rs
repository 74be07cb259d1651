//! Conversion on NEON. Whole groups of numbers go to the vector code, and the rest to the plain.

#[cfg_attr(target_arch = "aarch64", path = "neon/aarch64.rs")]
#[cfg_attr(target_arch = "arm", path = "neon/armv7.rs")]
mod arch;

use sidecore_ipc::program::Format;
use sidecore_kernels::Isa;

use super::{Levels, Scaling};

/// Numbers in a vector of `i16`.
const GROUP: usize = 8;

/// The proof that this CPU has NEON.
#[derive(Clone, Copy)]
pub(super) struct Neon(());

impl Neon {
    pub(super) fn of(isa: Isa) -> Option<Self> {
        (isa.name() == "neon").then_some(Self(()))
    }

    pub(super) fn to_fixed(
        self,
        scaling: &Scaling,
        input: &[f32],
        output: &mut [i16],
        format: Format,
        levels: &mut Levels,
    ) {
        scaling.vector_to_fixed(input, output, format, levels, |input, output| {
            arch::to_fixed(self, scaling, input, output)
        });
    }

    pub(super) fn to_float(self, scaling: &Scaling, input: &[i16], output: &mut [f32]) {
        let (groups, rest) = input.as_chunks();
        let (results, last_results) = output.as_chunks_mut();
        match scaling.exact_reciprocal() {
            Some(step) => arch::multiply(self, groups, step, results),
            None => arch::divide(self, groups, scaling.scale, results),
        }
        scaling.plain_to_float(rest, last_results);
    }
}
