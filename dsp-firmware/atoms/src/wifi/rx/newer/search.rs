//! The atoms that look for frames on several branches.

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats, Verdict};
use sidecore_ipc::atoms::wifi::newer::rx as names;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::rx::Word;
use sidecore_kernels::wifi::rx::detect::{Detector, PERIOD};
use sidecore_kernels::wifi::rx::synchronise::{PLACES, SPAN, synchronise_branches};
use sidecore_kernels::wifi::standard::{PREFIX, SIZE};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::SecondDc;
use crate::wifi::air::Air;
use crate::wifi::large::zeros;
use crate::wifi::remembers_state;
use crate::wifi::rx::search::Synchronising;

/// See [`names::DETECT_BRANCHES`].
pub const DETECT_BRANCHES: AtomType = AtomType {
    name: names::DETECT_BRANCHES,
    build: |parameters, isa| {
        let (air, state) = (Air::parse(parameters)?, Detector::default());
        Ok(Box::new(Detect { isa, air, state }))
    },
};

struct Detect {
    isa: Isa,
    air: Air,
    state: Detector,
}

impl Atom for Detect {
    remembers_state!();

    fn rates(&self) -> Rates {
        let period = PERIOD * self.air.branches();
        Rates::default()
            .takes(period, Format::Complex16)
            .peeks(period, 0)
            .emits(1, Format::Byte)
            .costs(16 * period)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let branching = (self.air.branches(), self.air.antennas);
        (self.state).run_branches(self.isa, branching, ports.input(0), ports.output(0));
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.state.rescale(input);
    }
}

/// See [`names::SYNCHRONISE_BRANCHES`].
pub const SYNCHRONISE_BRANCHES: AtomType = AtomType {
    name: names::SYNCHRONISE_BRANCHES,
    build: |parameters, isa| {
        let (air, early) = Air::and(parameters, |early| early as usize <= 2 * PREFIX)?;
        Ok(Box::new(Synchronise {
            isa,
            air,
            early,
            branches: zeros(air.branches() * SPAN)?,
            folded: zeros(air.branches() * (PLACES + SIZE))?,
            state: FromZeros::new_zeroed(),
        }))
    },
};

struct Synchronise {
    isa: Isa,
    air: Air,
    early: u32,
    branches: Vec<Word>,
    folded: Vec<Word>,
    state: Both,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Both {
    first: Synchronising,
    second: SecondDc,
}

impl Atom for Synchronise {
    remembers_state!();

    fn rates(&self) -> Rates {
        Synchronising::rates(self.air.branches()).writes::<SecondDc>()
    }

    fn enter(&mut self, scope: &Scope) {
        (self.state.first).begin(scope.position() / self.air.branches() as u64);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let (subchannels, antennas) = (self.air.width.subchannels(), self.air.antennas);
        let branches = self.branches.as_chunks_mut::<SPAN>().0;
        for (index, branch) in branches.iter_mut().enumerate() {
            let own = index % subchannels * antennas + index / subchannels;
            let steps = ports.input::<Word>(0).chunks_exact(subchannels * antennas);
            (branch.iter_mut().zip(steps)).for_each(|(sample, step)| *sample = step[own]);
        }
        let folded = self.folded.as_chunks_mut().0;
        let (finding, dc) = synchronise_branches(self.isa, branches, subchannels, folded);
        self.state.second = SecondDc(dc);
        self.state.first.conclude(finding, self.early, &mut ports);
    }

    fn leave(&mut self, scope: &mut Scope) {
        self.state.first.leave(scope);
        scope.set(&self.state.second);
    }

    fn verdict(&self) -> Verdict {
        self.state.first.verdict()
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.state.first.rescale(input);
    }
}
