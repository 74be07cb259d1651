//! The atoms for several antennas, whose samples come in turn.
//!
//! The first antenna gives the timing, the level and the carrier offset, and all are corrected
//! alike, so the phases between them survive.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, FirstStream, Ports, Rates, Scope, Stats};
use sidecore_ipc::atoms::wifi::rx::{self as names, DerotateAntennas, FirstAntenna, MAX_ANTENNAS};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::rx::Word;
use sidecore_kernels::wifi::standard::SIZE;
use zerocopy::{FromBytes, FromZeros};

use super::symbols::Derotating;
use super::{DETECT, LISTEN, Preamble, SYNCHRONISE, parse, remembers_state};

/// See [`names::FIRST_ANTENNA`].
pub const FIRST_ANTENNA: AtomType = AtomType {
    name: names::FIRST_ANTENNA,
    build: |parameters, isa| {
        let (FirstAntenna { antennas, atom }, own) =
            FirstAntenna::read_from_prefix(parameters).or(Err(Refusal::Parameters))?;
        let name = names::SEARCHERS.get(atom as usize);
        let atom = ([DETECT, LISTEN, SYNCHRONISE].into_iter())
            .find(|atom| Some(&atom.name) == name && antennas <= MAX_ANTENNAS)
            .ok_or(Refusal::Parameters)?;
        let atom = (atom.build)(own, isa)?;
        Ok(Box::new(FirstStream::new(atom, antennas as usize)?))
    },
};

/// See [`names::DEROTATE_ANTENNAS`].
pub const DEROTATE_ANTENNAS: AtomType = AtomType {
    name: names::DEROTATE_ANTENNAS,
    build: |parameters, isa| {
        let parameters: DerotateAntennas = parse(parameters)?;
        if !(1..=parameters.antennas).contains(&parameters.used)
            || parameters.antennas > MAX_ANTENNAS
        {
            return Err(Refusal::Parameters);
        }
        Ok(Box::new(Derotate {
            isa,
            parameters,
            state: FromZeros::new_zeroed(),
        }))
    },
};

struct Derotate {
    isa: Isa,
    parameters: DerotateAntennas,
    state: Derotating,
}

impl Atom for Derotate {
    remembers_state!();

    fn rates(&self) -> Rates {
        let samples = SIZE * self.parameters.used as usize;
        Rates::default()
            .takes(samples, Format::Complex16)
            .emits(samples, Format::Complex16)
            .reads::<Preamble>()
            .forgets()
            .costs(24 * samples)
    }

    fn enter(&mut self, scope: &Scope) {
        let position = scope.position() / u64::from(self.parameters.antennas);
        (self.state).begin(scope.get(), position, self.parameters.each.first);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let (inputs, outputs) = (ports.input::<[Word; SIZE]>(0), ports.output(0));
        for (count, (input, output)) in (1_u32..).zip(inputs.iter().zip(outputs)) {
            // Time moves on only after the last antenna.
            let is_last = count.is_multiple_of(self.parameters.used);
            let stride = self.parameters.each.stride * i32::from(is_last);
            let (input, output) = (core::iter::once(input), core::slice::from_mut(output));
            self.state.derotator.run(self.isa, stride, input, output);
        }
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.state.rescale(input);
    }
}
