//! The atoms whose output is sent: symbols, and the gap after them.

use alloc::boxed::Box;
use core::mem::take;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats, Value, Verdict};
use sidecore_ipc::atoms::wifi::tx::{self as layout, MAX_PREFIX};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::standard::SIZE;
use sidecore_kernels::wifi::tx::{self as kernel, Sample};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::request::Request;
use super::{parse, restore};

/// See [`layout::PREFIX`].
pub const PREFIX: AtomType = AtomType {
    name: layout::PREFIX,
    build: build_prefix,
};

/// See [`layout::GAP`].
pub const GAP: AtomType = AtomType {
    name: layout::GAP,
    build: build_gap,
};

/// The window's last half sample, which falls on the first of whatever comes next.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(transparent)]
struct Overlap(Sample);

impl Value for Overlap {
    const NAME: &'static str = "overlap";
}

/// A vector in [`Format::ComplexBlock`].
#[derive(FromBytes, Immutable)]
#[repr(C)]
struct Block {
    exponent: i32,
    mantissas: [Sample; SIZE],
}

struct Prefix {
    isa: Isa,
    /// With the prefix.
    samples: usize,
    overlap: Overlap,
}

fn build_prefix(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let prefix = parse::<u32>(parameters)? as usize;
    if !(1..=MAX_PREFIX).contains(&prefix) {
        return Err(Refusal::Parameters);
    }
    Ok(Box::new(Prefix {
        isa,
        samples: prefix + SIZE,
        overlap: Overlap::new_zeroed(),
    }))
}

impl Atom for Prefix {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(1 + SIZE, Format::ComplexBlock)
            .emits(self.samples, Format::Complex16)
            .writes::<Overlap>()
            .forgets()
            .costs(8 * self.samples)
    }

    fn enter(&mut self, scope: &Scope) {
        self.overlap = scope.get();
    }

    fn fire(&mut self, mut ports: Ports<'_>, stats: &mut Stats) {
        let symbols = ports.output(0).chunks_exact_mut(self.samples);
        for (block, samples) in ports.input::<Block>(0).iter().zip(symbols) {
            let block = (&block.mantissas, block.exponent);
            stats.clipped += kernel::extend(self.isa, block, &mut self.overlap.0, samples);
        }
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

struct Gap {
    steps: layout::Gap,
    left: Left,
}

/// What is still to be sent.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Left {
    request: Request,
    overlap: Overlap,
}

fn build_gap(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let steps: layout::Gap = parse(parameters)?;
    if !(1..=1_024).contains(&steps.step) || !(1..=1_024).contains(&steps.next) {
        return Err(Refusal::Parameters);
    }
    let left = Left::new_zeroed();
    Ok(Box::new(Gap { steps, left }))
}

impl Atom for Gap {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(0, Format::Byte)
            .emits(self.steps.step as usize, Format::Complex16)
            .writes::<Request>()
            .writes::<Overlap>()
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
        let (samples, Left { request, overlap }) = (ports.output::<Sample>(0), &mut self.left);
        samples.fill([0; 2]);
        if let Some(first) = samples.first_mut() {
            *first = take(&mut overlap.0);
        }
        request.0.gap = request.0.gap.saturating_sub(samples.len() as u32);
    }

    fn leave(&mut self, scope: &mut Scope) {
        scope.set(&self.left.request);
        scope.set(&self.left.overlap);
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
