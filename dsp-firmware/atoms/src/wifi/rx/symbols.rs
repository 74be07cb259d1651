//! The atoms between a symbol's samples and its soft bits.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats};
use sidecore_ipc::atoms::wifi::rx as names;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::rx::demap::{Demapper, NUMBERS, planes};
use sidecore_kernels::wifi::rx::derotate::Derotator;
use sidecore_kernels::wifi::rx::equalise::{self, Equaliser};
use sidecore_kernels::wifi::rx::track::Tracker;
use sidecore_kernels::wifi::rx::{DATA, TONES};
use sidecore_kernels::wifi::standard::SIZE;
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::{Channel, Field, Preamble, Tracking, parse, remembers_state};

/// An atom with parameters `P`, which remembers an `S`.
struct Symbols<P, S> {
    isa: Isa,
    parameters: P,
    state: S,
}

fn build<P: FromBytes + 'static, S: FromZeros + 'static>(
    parameters: &[u8],
    isa: Isa,
) -> Result<Box<dyn Atom>, Refusal>
where
    Symbols<P, S>: Atom,
{
    Ok(Box::new(Symbols {
        isa,
        parameters: parse::<P>(parameters)?,
        state: S::new_zeroed(),
    }))
}

/// See [`names::DEROTATE`].
pub const DEROTATE: AtomType = AtomType {
    name: names::DEROTATE,
    build: build::<names::Derotate, Derotating>,
};

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Derotating {
    pub(super) derotator: Derotator,
    /// The sum of the changes of scale.
    exponent: i32,
}

impl Derotating {
    /// For transforms from `first` samples after `position` on.
    pub(super) fn begin(&mut self, preamble: Preamble, position: u64, first: i32) {
        let offsets = (preamble.offsets).rescaled(self.exponent.wrapping_sub(preamble.exponent));
        let place = (position as u32).wrapping_sub(preamble.start) as i32;
        self.derotator = Derotator::new(offsets, place.wrapping_add(first));
    }

    pub(super) fn rescale(&mut self, bits: i32) {
        self.exponent = self.exponent.wrapping_add(bits);
        self.derotator.rescale(bits);
    }
}

impl Atom for Symbols<names::Derotate, Derotating> {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(SIZE, Format::Complex16)
            .strides()
            .emits(SIZE, Format::Complex16)
            .reads::<Preamble>()
            .forgets()
            .costs(24 * SIZE)
    }

    fn enter(&mut self, scope: &Scope) {
        (self.state).begin(scope.get(), scope.position(), self.parameters.first);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let (stride, outputs) = (self.parameters.stride, ports.output(0));
        (self.state.derotator).run(self.isa, stride, ports.firings(), outputs);
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.state.rescale(input);
    }
}

/// See [`names::TRAIN`].
pub const TRAIN: AtomType = AtomType {
    name: names::TRAIN,
    build: build::<(), Channel>,
};

impl Atom for Symbols<(), Channel> {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(2 * (1 + SIZE), Format::ComplexBlock)
            .writes::<Channel>()
            .writes::<Tracking>()
            .writes::<Field>()
            .costs(20_000)
    }

    fn fire(&mut self, ports: Ports<'_>, _: &mut Stats) {
        if let Some(symbols) = ports.input(0).last() {
            self.state = Channel(equalise::Channel::estimate(self.isa, symbols));
        }
    }

    fn leave(&mut self, scope: &mut Scope) {
        self.state.hand_on(scope);
    }
}

/// See [`names::EQUALISE`].
pub const EQUALISE: AtomType = AtomType {
    name: names::EQUALISE,
    build: build::<(), Equaliser>,
};

impl Atom for Symbols<(), Equaliser> {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(1 + SIZE, Format::ComplexBlock)
            .emits(TONES.len(), Format::Complex16)
            .reads::<Channel>()
            .forgets()
            .costs(16 * SIZE)
    }

    fn enter(&mut self, scope: &Scope) {
        self.state = Equaliser::new(&scope.get::<Channel>().0);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        self.state.run(self.isa, ports.input(0), ports.output(0));
    }
}

/// See [`names::TRACK`].
pub const TRACK: AtomType = AtomType {
    name: names::TRACK,
    build: |parameters, isa| match parse::<u32>(parameters)? {
        0 | 1 => build::<u32, Tracker>(parameters, isa),
        _ => Err(Refusal::Parameters),
    },
};

impl Atom for Symbols<u32, Tracker> {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(TONES.len(), Format::Complex16)
            .emits(DATA, Format::Complex16)
            .reads::<Channel>()
            .writes::<Tracking>()
            .forgets()
            .costs(32 * DATA)
    }

    fn enter(&mut self, scope: &Scope) {
        self.state = Tracker::new(&scope.get::<Channel>().0, scope.get::<Tracking>().0);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        self.state.run(self.isa, ports.input(0), ports.output(0));
    }

    fn leave(&mut self, scope: &mut Scope) {
        if self.parameters == 1 {
            scope.set(&Tracking(self.state.tracking));
        }
    }
}

/// See [`names::DEMAP`].
pub const DEMAP: AtomType = AtomType {
    name: names::DEMAP,
    build: |parameters, isa| match parse::<u32>(parameters)? {
        1 | 2 | 4 | 6 => build::<u32, Demapper>(parameters, isa),
        _ => Err(Refusal::Parameters),
    },
};

impl Atom for Symbols<u32, Demapper> {
    remembers_state!();

    fn rates(&self) -> Rates {
        let soft = NUMBERS * planes(self.parameters as usize);
        Rates::default()
            .takes(DATA, Format::Complex16)
            .emits(soft, Format::Byte)
            .reads::<Channel>()
            .forgets()
            .costs(8 * soft)
    }

    fn enter(&mut self, scope: &Scope) {
        self.state = Demapper::new(&scope.get::<Channel>().0, self.parameters as usize);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let planes = planes(self.parameters as usize);
        (self.state).run(self.isa, planes, ports.input(0), ports.output(0));
    }
}
