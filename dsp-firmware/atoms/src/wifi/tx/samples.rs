//! The atoms whose output is sent: symbols, and the gap after them.

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats, Value, Verdict};
use sidecore_ipc::atoms::wifi::newer;
use sidecore_ipc::atoms::wifi::tx::{self as layout, MAX_PREFIX};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::newer::Width;
use sidecore_kernels::wifi::tx::{self as kernel, Sample};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::request::Request;
use super::{parse, restore};
use crate::wifi::air::Air;
use crate::wifi::large::zeros;

/// See [`layout::PREFIX`].
pub const PREFIX: AtomType = AtomType {
    name: layout::PREFIX,
    build: |parameters, isa| build_prefix::<1>(isa, Air::PLAIN, parse(parameters)?),
};

/// See [`newer::tx::PREFIX`].
pub const PREFIX_NEWER: AtomType = AtomType {
    name: newer::tx::PREFIX,
    build: |parameters, isa| {
        let (air, prefix) = Air::and(parameters, |_| true)?;
        match air.antennas {
            1 => build_prefix::<1>(isa, air, prefix),
            _ => build_prefix::<2>(isa, air, prefix),
        }
    },
};

/// See [`layout::GAP`].
pub const GAP: AtomType = AtomType {
    name: layout::GAP,
    build: build_gap::<1>,
};

/// See [`newer::tx::GAP`].
pub const GAP_NEWER: AtomType = AtomType {
    name: newer::tx::GAP,
    build: build_gap::<2>,
};

/// The window's last half sample on each antenna, which falls on the first of whatever comes next.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(transparent)]
struct Overlap<const ANTENNAS: usize>([Sample; ANTENNAS]);

impl<const ANTENNAS: usize> Value for Overlap<ANTENNAS> {
    const NAME: &'static str = if ANTENNAS == 1 { "overlap" } else { "overlaps" };
}

struct Prefix<const ANTENNAS: usize> {
    isa: Isa,
    air: Air,
    /// Of one antenna, with the prefix.
    samples: usize,
    /// With two antennas: a symbol of one, and then of the other.
    apart: Vec<Sample>,
    overlap: Overlap<ANTENNAS>,
}

fn build_prefix<const ANTENNAS: usize>(
    isa: Isa,
    air: Air,
    prefix: u32,
) -> Result<Box<dyn Atom>, Refusal> {
    if !(1..=MAX_PREFIX).contains(&(prefix as usize)) {
        return Err(Refusal::Parameters);
    }
    let samples = prefix as usize * air.width.subchannels() + air.width.size();
    Ok(Box::new(Prefix::<ANTENNAS> {
        isa,
        air,
        samples,
        apart: zeros(ANTENNAS / 2 * 2 * samples)?,
        overlap: Overlap::new_zeroed(),
    }))
}

impl<const ANTENNAS: usize> Prefix<ANTENNAS> {
    /// Fills `output` from `blocks` of so many bins, and returns how many samples clipped.
    fn extend<const BINS: usize>(&mut self, blocks: &[Sample], output: &mut [Sample]) -> usize {
        let (isa, mut clipped) = (self.isa, 0);
        let mut blocks = blocks.chunks_exact(1 + BINS);
        let mut extend = |overlap: &mut Sample, samples: &mut [Sample]| {
            if let Some([exponent, mantissas @ ..]) = blocks.next() {
                let block = (
                    &mantissas.as_chunks::<BINS>().0[0],
                    zerocopy::transmute!(*exponent),
                );
                clipped += kernel::extend(isa, block, overlap, samples);
            }
        };
        for symbol in output.chunks_exact_mut(ANTENNAS * self.samples) {
            let Some((first, second)) = self.apart.split_at_mut_checked(self.samples) else {
                extend(&mut self.overlap.0[0], symbol);
                continue;
            };
            extend(&mut self.overlap.0[0], first);
            extend(&mut self.overlap.0[ANTENNAS - 1], second);
            for ((pair, first), second) in
                symbol.as_chunks_mut().0.iter_mut().zip(first).zip(second)
            {
                *pair = [*first, *second];
            }
        }
        clipped
    }
}

impl<const ANTENNAS: usize> Atom for Prefix<ANTENNAS> {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(ANTENNAS + self.air.bins(), Format::ComplexBlock)
            .emits(ANTENNAS * self.samples, Format::Complex16)
            .writes::<Overlap<ANTENNAS>>()
            .forgets()
            .costs(8 * ANTENNAS * self.samples)
    }

    fn enter(&mut self, scope: &Scope) {
        self.overlap = scope.get();
    }

    fn fire(&mut self, mut ports: Ports<'_>, stats: &mut Stats) {
        let extend = match self.air.width {
            Width::Mhz20 => Self::extend::<{ Width::Mhz20.size() }>,
            Width::Mhz40 => Self::extend::<{ Width::Mhz40.size() }>,
            Width::Mhz80 => Self::extend::<{ Width::Mhz80.size() }>,
        };
        stats.clipped += extend(self, ports.input(0), ports.output(0));
    }

    fn leave(&mut self, scope: &mut Scope) {
        scope.set(&self.overlap);
    }

    fn state(&self) -> &[u8] {
        self.overlap.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        restore(&mut self.overlap, state)
    }
}

struct Gap<const ANTENNAS: usize> {
    steps: layout::Gap,
    left: Left<ANTENNAS>,
}

/// What is still to be sent.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C, packed)]
struct Left<const ANTENNAS: usize> {
    request: Request,
    overlap: Overlap<ANTENNAS>,
}

fn build_gap<const ANTENNAS: usize>(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let steps: layout::Gap = parse(parameters)?;
    if !(1..=1_024).contains(&steps.step) || !(1..=1_024).contains(&steps.next) {
        return Err(Refusal::Parameters);
    }
    let left = Left::<ANTENNAS>::new_zeroed();
    Ok(Box::new(Gap { steps, left }))
}

impl<const ANTENNAS: usize> Atom for Gap<ANTENNAS> {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(0, Format::Byte)
            .emits(self.steps.step as usize, Format::Complex16)
            .writes::<Request>()
            .writes::<Overlap<ANTENNAS>>()
            .decides(1)
            .costs(100 + self.steps.step as usize)
    }

    fn enter(&mut self, scope: &Scope) {
        self.left = Left {
            request: scope.get(),
            overlap: scope.get(),
        };
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let (samples, mut overlap) = (ports.output::<Sample>(0), self.left.overlap);
        samples.fill([0; 2]);
        for sample in samples.iter_mut().take(ANTENNAS) {
            *sample = core::mem::take(&mut overlap.0[0]);
            overlap.0.reverse();
        }
        self.left.overlap = overlap;
        self.left.request.0.gap = self.left.request.0.gap.saturating_sub(samples.len() as u32);
    }

    fn leave(&mut self, scope: &mut Scope) {
        let Left { request, overlap } = self.left;
        scope.set(&request);
        scope.set(&overlap);
    }

    fn verdict(&self) -> Verdict {
        Verdict::Return {
            choice: 0,
            firings: self.left.request.0.gap / self.steps.next,
        }
    }

    fn state(&self) -> &[u8] {
        self.left.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        restore(&mut self.left, state)
    }
}
