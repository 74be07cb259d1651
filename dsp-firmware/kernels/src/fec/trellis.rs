//! Add, compare, select: the pass forward through a window.
//!
//! A metric is an `i16`: ten bits of cost, above six that name the state in which its path began
//! the present *round* of six steps. So one minimum both selects a path and carries its past, and
//! ties go to the lower origin. After a round, the origins are stored, each metric is tagged with
//! its own state, and state 0's cost is taken from all. A state is its last six bits, so tracing
//! back takes one load for six bits.
//!
//! Call rate · limit a *move*: the most by which a step changes a cost, and at most 28. Any state
//! is six steps from any other, so costs start a round within 12 moves of state 0's and stay within
//! 18 during it, which fits.
//!
//! A *butterfly* leads from states i and i + 32 to states 2i and 2i + 1. If the code is symmetric,
//! its four branches cost b, −b, −b and b. Only the portable path takes other codes.

#[cfg(all(neon, target_arch = "aarch64"))]
mod aarch64;
#[cfg(all(neon, target_arch = "arm"))]
mod armv7;
#[cfg(target_arch = "arm")]
mod dsp;
mod portable;
#[cfg(any(target_arch = "x86_64", all(neon, target_arch = "aarch64")))]
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

use super::{Code, MEMORY, STATES};
use crate::Isa;
use crate::isa::Set;

/// The most windows that run at once.
pub(super) const MAX_WINDOWS: usize = if cfg!(target_arch = "x86_64") { 4 } else { 1 };

/// Soft values past a window's last round that may be read.
pub(super) const OVERREAD: usize = 8;

/// One unit of cost in a metric.
const UNIT: i16 = STATES as i16;

/// The bits of a metric that hold its cost.
const COST: i16 = -UNIT;

/// Each state's metric.
pub(super) type Metrics = [i16; STATES];

/// For each state after a round, in the low six bits: the state before it.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Origins(pub(super) [u8; STATES]);

/// The metrics before a window's first step. A known `start` leads by more than a round can undo.
pub(super) fn metrics_from(code: &Code, start: Option<u8>) -> Metrics {
    let mut metrics = core::array::from_fn(|state| state as i16);
    if let Some(start) = start {
        metrics[usize::from(start) % STATES] -= lead(code);
    }
    metrics
}

/// A little more than the costs at a round's start can differ by.
fn lead(code: &Code) -> i16 {
    ((2 * MEMORY * code.rate()) as i16 * i16::from(code.limit()) + 1) * UNIT
}

/// Makes any numbers into metrics that cannot overflow. A pass's own stay as they are.
pub(super) fn within_reach(code: &Code, metrics: &mut Metrics) {
    for (state, metric) in (0..).zip(metrics) {
        *metric = (*metric & COST).clamp(-lead(code), lead(code)) + state;
    }
}

/// The steps of each round, in a window of `steps`.
#[inline(always)]
fn rounds<const STRIDE: usize>(soft: &[i8], steps: usize) -> core::slice::Chunks<'_, [i8; STRIDE]> {
    soft.as_chunks().0[..steps].chunks(MEMORY)
}

#[allow(clippy::large_enum_variant)]
enum Kernel {
    Portable(portable::Kernel),
    #[cfg(target_arch = "x86_64")]
    X86(x86::Kernel),
    #[cfg(target_arch = "arm")]
    Dsp(dsp::Kernel),
    #[cfg(all(neon, target_arch = "aarch64"))]
    Neon(aarch64::Kernel),
    #[cfg(all(neon, target_arch = "arm"))]
    Neon(armv7::Kernel),
}

/// A code's trellis, planned for an instruction set.
pub(super) struct Trellis {
    kernel: Kernel,
    stride: usize,
}

impl Trellis {
    pub(super) fn new(isa: Isa, code: &Code) -> Self {
        let set = if code.is_symmetric() {
            isa.0
        } else {
            Set::Portable
        };
        let kernel = match set {
            Set::Portable => Kernel::Portable(portable::Kernel::new(code)),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 | Set::Avx512 => Kernel::X86(x86::Kernel::new(code, set == Set::Avx512)),
            #[cfg(target_arch = "arm")]
            Set::Dsp => Kernel::Dsp(dsp::Kernel::new(code)),
            #[cfg(all(neon, target_arch = "aarch64"))]
            Set::Neon => Kernel::Neon(aarch64::Kernel::new(code)),
            #[cfg(all(neon, target_arch = "arm"))]
            Set::Neon => Kernel::Neon(armv7::Kernel::new(code)),
        };
        let stride = code.stride();
        Self { kernel, stride }
    }

    /// How many windows it runs at once: 1, 2 or 4.
    pub(super) fn windows(&self) -> usize {
        match &self.kernel {
            #[cfg(target_arch = "x86_64")]
            Kernel::X86(kernel) => kernel.windows(),
            _ => 1,
        }
    }

    /// Takes `W` windows through `steps`, and fills `origins`, which has an entry for each round.
    /// `W` is a power of two, up to [`Trellis::windows`].
    ///
    /// Each of `soft` is within the code's limit, and holds whole rounds and [`OVERREAD`].
    pub(super) fn run<const W: usize>(
        &self,
        soft: [&[i8]; W],
        steps: usize,
        metrics: &mut [Metrics; W],
        origins: &mut [[Origins; W]],
    ) {
        if self.stride == 2 {
            self.run_at::<2>(&soft, steps, metrics, origins.as_flattened_mut());
        } else {
            self.run_at::<4>(&soft, steps, metrics, origins.as_flattened_mut());
        }
    }

    fn run_at<const STRIDE: usize>(
        &self,
        soft: &[&[i8]],
        steps: usize,
        metrics: &mut [Metrics],
        origins: &mut [Origins],
    ) {
        match &self.kernel {
            Kernel::Portable(kernel) => {
                kernel.run::<STRIDE>(soft[0], steps, &mut metrics[0], origins);
            }
            #[cfg(target_arch = "x86_64")]
            Kernel::X86(kernel) => kernel.run::<STRIDE>(soft, steps, metrics, origins),
            #[cfg(target_arch = "arm")]
            Kernel::Dsp(kernel) => kernel.run::<STRIDE>(soft[0], steps, &mut metrics[0], origins),
            #[cfg(neon)]
            Kernel::Neon(kernel) => kernel.run::<STRIDE>(soft[0], steps, &mut metrics[0], origins),
        }
    }
}
