//! The atoms for packets of differences: a byte of length, and then each byte less the one before.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Catalogue, Ports, Rates, Scope, Stats, Verdict, catalogue};
use sidecore_ipc::program::{Format, Refusal};

/// The stock atoms, and these.
pub const CATALOGUE: Catalogue = catalogue![..sidecore_atoms::CATALOGUE, LENGTH, RUNNING_SUM];

/// A rule. Its parameter is one byte: the longest length that it believes.
const LENGTH: AtomType = AtomType {
    name: "length",
    build: |parameters, _| match *parameters {
        [longest] => Ok(Box::new(Length { longest, last: [0] })),
        _ => Err(Refusal::Parameters),
    },
};

struct Length {
    longest: u8,
    last: [u8; 1],
}

impl Atom for Length {
    fn rates(&self) -> Rates {
        Rates::default().takes(1, Format::Byte).decides(1)
    }

    fn fire(&mut self, ports: Ports<'_>, _: &mut Stats) {
        self.last = *ports.input(0).last().unwrap_or(&self.last);
    }

    fn verdict(&self) -> Verdict {
        match self.last {
            [length] if length <= self.longest => Verdict::Return {
                choice: 0,
                firings: length.into(),
            },
            _ => Verdict::GiveUp,
        }
    }

    fn state(&self) -> &[u8] {
        &self.last
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        self.last = state.try_into().or(Err(Refusal::State))?;
        Ok(())
    }
}

/// Emits the sum of its state's bytes so far, modulo 256. It has no parameters.
const RUNNING_SUM: AtomType = AtomType {
    name: "running_sum",
    build: |parameters, _| match parameters {
        [] => Ok(Box::new(RunningSum([0]))),
        _ => Err(Refusal::Parameters),
    },
};

struct RunningSum([u8; 1]);

impl Atom for RunningSum {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(1, Format::Byte)
            .emits(1, Format::Byte)
    }

    fn enter(&mut self, _: &Scope) {
        self.0 = [0];
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        for (byte, sum) in ports.input::<u8>(0).iter().zip(ports.output(0)) {
            self.0[0] = self.0[0].wrapping_add(*byte);
            *sum = self.0[0];
        }
    }

    fn state(&self) -> &[u8] {
        &self.0
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        self.0 = state.try_into().or(Err(Refusal::State))?;
        Ok(())
    }
}
