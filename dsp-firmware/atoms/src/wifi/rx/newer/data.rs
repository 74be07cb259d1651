//! The atoms between the spectra of a newer frame's data symbols and their soft bits.

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats};
use sidecore_ipc::atoms::wifi::newer::rx as names;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::wifi::newer::Mode;
use sidecore_kernels::wifi::rx::Word;
use sidecore_kernels::wifi::rx::demap::{demap_streams, planes, weigh_streams};
use sidecore_kernels::wifi::rx::streams::{StreamTracker, separate};
use sidecore_kernels::{Isa, with_capacity};
use zerocopy::{FromZeros, IntoBytes};

use super::{Frame, Strengths, Weights};
use crate::wifi::air::{Air, mode};
use crate::wifi::large::{refill, zeros};
use crate::wifi::parse;
use crate::wifi::rx::{Tracking, remembers_state};

/// The bins of one symbol, on all streams.
fn bins(shape: Mode) -> usize {
    shape.streams() * shape.width().size()
}

/// See [`names::SEPARATE`].
pub const SEPARATE: AtomType = AtomType {
    name: names::SEPARATE,
    build: |parameters, isa| {
        let (air, code) = Air::and(parameters, |_| true)?;
        let shape = Some(mode(code)?).filter(|shape| air.holds(*shape));
        let shape = shape.ok_or(Refusal::Parameters)?;
        let weights = zeros(1 + air.antennas * bins(shape))?;
        Ok(Box::new(Separate {
            isa,
            air,
            shape,
            weights,
        }))
    },
};

struct Separate {
    isa: Isa,
    air: Air,
    shape: Mode,
    weights: Vec<Word>,
}

impl Atom for Separate {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(self.air.antennas + self.air.bins(), Format::ComplexBlock)
            .emits(bins(self.shape), Format::Complex16)
            .reads::<Weights>()
            .forgets()
            .costs(16 * self.weights.len())
    }

    fn enter(&mut self, scope: &Scope) {
        scope.read::<Weights>(self.weights.as_mut_bytes());
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let layout = (self.shape, self.air.width, self.air.antennas);
        separate(
            self.isa,
            layout,
            &self.weights,
            ports.input(0),
            ports.output(0),
        );
    }

    fn state(&self) -> &[u8] {
        self.weights.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        refill(&mut self.weights, state)
    }
}

/// See [`names::TRACK_STREAMS`].
pub const TRACK_STREAMS: AtomType = AtomType {
    name: names::TRACK_STREAMS,
    build: |parameters, isa| {
        let (shape, state) = (mode(parse(parameters)?)?, StreamTracker::new_zeroed());
        Ok(Box::new(Track { isa, shape, state }))
    },
};

struct Track {
    isa: Isa,
    shape: Mode,
    state: StreamTracker,
}

impl Atom for Track {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(bins(self.shape), Format::Complex16)
            .emits(bins(self.shape), Format::Complex16)
            .reads::<Frame>()
            .reads::<Strengths>()
            .writes::<Tracking>()
            .forgets()
            .costs(32 * bins(self.shape))
    }

    fn enter(&mut self, scope: &Scope) {
        let mode = scope.get::<Frame>().mode().unwrap_or(self.shape);
        self.state = StreamTracker::new(mode, &scope.get::<Strengths>().0);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        (self.state).run(self.isa, self.shape, ports.input(0), ports.output(0));
    }

    fn leave(&mut self, scope: &mut Scope) {
        scope.set(&Tracking(self.state.tracking));
    }
}

/// See [`names::DEMAP_STREAMS`].
pub const DEMAP_STREAMS: AtomType = AtomType {
    name: names::DEMAP_STREAMS,
    build: |parameters, isa| {
        let shape = mode(parse(parameters)?)?;
        let count = shape.streams() * shape.width().data();
        let mut bins = with_capacity(count).map_err(crate::refusal)?;
        bins.extend(shape.reading_order().map(|(_, bin)| bin as u16));
        let (tone_bits, factors) = (shape.tone_bits(), zeros(4 * count)?);
        Ok(Box::new(Demap {
            isa,
            tone_bits,
            bins,
            factors,
        }))
    },
};

struct Demap {
    isa: Isa,
    tone_bits: usize,
    bins: Vec<u16>,
    factors: Vec<i16>,
}

impl Atom for Demap {
    fn rates(&self) -> Rates {
        let soft = 2 * self.bins.len() * planes(self.tone_bits);
        Rates::default()
            .takes(self.bins.len(), Format::Complex16)
            .emits(soft, Format::Byte)
            .reads::<Strengths>()
            .forgets()
            .costs(8 * soft)
    }

    fn enter(&mut self, scope: &Scope) {
        let Strengths(strengths) = &scope.get();
        weigh_streams(strengths, self.tone_bits, &self.bins, &mut self.factors);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let planes = planes(self.tone_bits);
        demap_streams(
            self.isa,
            &self.factors,
            planes,
            ports.input(0),
            ports.output(0),
        );
    }

    fn state(&self) -> &[u8] {
        self.factors.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        refill(&mut self.factors, state)
    }
}
