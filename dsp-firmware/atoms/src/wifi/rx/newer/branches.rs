//! The atoms between several branches' samples and the points of 802.11a's symbols.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats};
use sidecore_ipc::atoms::wifi::newer::rx::{self as names, DerotateBranches};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::newer::MAX_STREAMS;
use sidecore_kernels::wifi::rx::{TONES, Word};
use sidecore_kernels::wifi::standard::SIZE;
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::{Branches, SecondDc, remembers_much};
use crate::wifi::air::Air;
use crate::wifi::large::Large;
use crate::wifi::parse;
use crate::wifi::rx::symbols::Derotating;
use crate::wifi::rx::{Channel, Field, Preamble, Tracking, remembers_state};

/// See [`names::DEROTATE_BRANCHES`].
pub const DEROTATE_BRANCHES: AtomType = AtomType {
    name: names::DEROTATE_BRANCHES,
    build: |parameters, isa| {
        let parameters: DerotateBranches = parse(parameters)?;
        Ok(Box::new(Derotate {
            isa,
            air: Air::new(parameters.air)?,
            parameters,
            state: FromZeros::new_zeroed(),
        }))
    },
};

struct Derotate {
    isa: Isa,
    air: Air,
    parameters: DerotateBranches,
    state: [Derotating; MAX_STREAMS],
}

impl Derotate {
    /// How many of the samples that follow one another make a step.
    fn pace(&self) -> i32 {
        match self.parameters.is_split {
            0 => self.air.width.subchannels() as i32,
            _ => 1,
        }
    }
}

impl Atom for Derotate {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(self.air.bins(), Format::Complex16)
            .strides()
            .emits(self.air.bins(), Format::Complex16)
            .reads::<Preamble>()
            .reads::<SecondDc>()
            .forgets()
            .costs(24 * self.air.bins())
    }

    fn enter(&mut self, scope: &Scope) {
        let (mut preamble, pace) = (scope.get::<Preamble>(), self.pace());
        let steps = scope.position() / self.air.branches() as u64;
        preamble.start = preamble.start.wrapping_mul(pace as u32);
        preamble.offsets.step /= pace;
        let first = self.parameters.each.first.wrapping_mul(pace);
        for state in &mut self.state[..self.air.antennas] {
            state.begin(preamble, steps.wrapping_mul(pace as u64), first);
            preamble.offsets.dc = scope.get::<SecondDc>().0;
        }
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let (count, pace) = (self.air.width.subchannels(), self.pace());
        // Branches lie side by side in time, and an antenna's own samples one after another.
        let inner = SIZE as i32 * i32::from(pace > 1);
        let rest =
            (self.parameters.each.stride.wrapping_mul(pace)).wrapping_sub(inner * count as i32);
        let outputs = ports
            .output::<[Word; SIZE]>(0)
            .chunks_exact_mut(self.air.branches());
        for (inputs, outputs) in ports.firings_of::<Word>(self.air.bins()).zip(outputs) {
            let antennas =
                (inputs.as_chunks().0.chunks_exact(count)).zip(outputs.chunks_exact_mut(count));
            for ((inputs, outputs), state) in antennas.zip(&mut self.state) {
                state.derotator.run(self.isa, inner, inputs.iter(), outputs);
                state.derotator.pass(rest);
            }
        }
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.state.iter_mut().for_each(|state| state.rescale(input));
    }
}

/// An atom for all branches, which remembers an `S`.
struct Each<S> {
    isa: Isa,
    count: usize,
    state: Large<S>,
}

fn build<S>(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal>
where
    S: FromBytes + IntoBytes + Immutable + 'static,
    Each<S>: Atom,
{
    let (count, state) = (Air::parse(parameters)?.branches(), Large::<S>::new()?);
    Ok(Box::new(Each { isa, count, state }))
}

/// See [`names::TRAIN_BRANCHES`].
pub const TRAIN_BRANCHES: AtomType = AtomType {
    name: names::TRAIN_BRANCHES,
    build: build::<Trained>,
};

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Trained {
    branches: Branches,
    together: Channel,
}

impl Atom for Each<Trained> {
    remembers_much!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(2 * self.count * (1 + SIZE), Format::ComplexBlock)
            .writes::<Branches>()
            .writes::<Channel>()
            .writes::<Tracking>()
            .writes::<Field>()
            .costs(20_000 * self.count)
    }

    fn fire(&mut self, ports: Ports<'_>, _: &mut Stats) {
        if let Some(spectra) = ports.input(0).rchunks_exact(2 * self.count).next() {
            self.state.together = Channel(self.state.branches.0.estimate(self.isa, spectra));
        }
    }

    fn leave(&mut self, scope: &mut Scope) {
        scope.set(&self.state.branches);
        self.state.together.hand_on(scope);
    }
}

/// See [`names::COMBINE`].
pub const COMBINE: AtomType = AtomType {
    name: names::COMBINE,
    build: build::<Branches>,
};

impl Atom for Each<Branches> {
    remembers_much!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(self.count * (1 + SIZE), Format::ComplexBlock)
            .emits(TONES.len(), Format::Complex16)
            .reads::<Branches>()
            .forgets()
            .costs(16 * SIZE * self.count)
    }

    fn enter(&mut self, scope: &Scope) {
        scope.read::<Branches>(self.state.as_mut_bytes());
        self.state.0.invert(self.count);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        (self.state.0).run(self.isa, self.count, ports.input(0), ports.output(0));
    }
}
