//! The atom that learns a newer frame's channel, and chooses its data state.

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats, Verdict};
use sidecore_ipc::atoms::wifi::newer::rx as names;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::wifi::newer::{Mode, Width};
use sidecore_kernels::wifi::rx::streams::{Pilots, noise_in};
use sidecore_kernels::{Isa, with_capacity};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{Estimates, Frame, Strengths, Weights, remembers_much};
use crate::wifi::air::Air;
use crate::wifi::large::Large;
use crate::wifi::rx::Channel;

/// See [`names::TRAIN_STREAMS`].
pub const TRAIN_STREAMS: AtomType = AtomType {
    name: names::TRAIN_STREAMS,
    build: |parameters, isa| {
        let air = Air::parse(parameters)?;
        let all = Mode::shapes(Width::Mhz20..=air.width, air.antennas);
        let mut shapes = with_capacity(all.clone().count()).map_err(crate::refusal)?;
        shapes.extend(all);
        let state = Large::new()?;
        Ok(Box::new(Train {
            isa,
            air,
            shapes,
            state,
        }))
    },
};

struct Train {
    isa: Isa,
    air: Air,
    shapes: Vec<Mode>,
    state: Large<Training>,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Training {
    estimates: Estimates,
    weights: Weights,
    strengths: Strengths,
    /// Of the first symbol.
    pilots: Pilots,
    frame: Frame,
    noise: u32,
    /// The symbols so far.
    heard: u32,
}

impl Train {
    fn mode(&self) -> Option<Mode> {
        self.state.frame.mode().filter(|mode| self.air.holds(*mode))
    }
}

impl Atom for Train {
    remembers_much!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(self.air.antennas + self.air.bins(), Format::ComplexBlock)
            .reads::<Channel>()
            .reads::<Frame>()
            .writes::<Estimates>()
            .writes::<Weights>()
            .writes::<Strengths>()
            .decides(self.shapes.len())
            .forgets()
            .costs(400 * self.air.bins())
    }

    fn enter(&mut self, scope: &Scope) {
        let state = &mut *self.state;
        (state.frame, state.heard) = (scope.get(), 0);
        state.noise = noise_in(self.air.width, scope.get::<Channel>().0.noise);
    }

    fn fire(&mut self, ports: Ports<'_>, _: &mut Stats) {
        let Some(mode) = self.mode() else {
            return;
        };
        let (Air { width, antennas }, state) = (self.air, &mut *self.state);
        for spectra in ports.input(0).chunks_exact(antennas + self.air.bins()) {
            let (index, channel) = (state.heard as usize, &mut state.estimates.0);
            if index < mode.streams() {
                channel.hear(self.isa, mode, width, index, spectra);
            }
            let pilots = |is_b| Pilots::new(mode, (width, channel.first), is_b, spectra);
            if index == 0 {
                (state.pilots, state.strengths.0.drift) = (pilots(false), 0);
            }
            if index == mode.training() - 1 {
                if mode.is_vht() {
                    state.strengths.0.drift = state.pilots.drift(&pilots(true), mode, state.noise);
                }
                if mode.is_vht() && mode.streams() == 2 {
                    channel.align(self.isa, mode.width(), antennas, state.strengths.0.drift);
                }
                channel.smooth(self.isa, mode, antennas, state.noise);
                (state.weights.0).solve(
                    (mode, antennas),
                    channel,
                    state.noise,
                    &mut state.strengths.0,
                );
            }
            state.heard = state.heard.saturating_add(1);
        }
    }

    fn leave(&mut self, scope: &mut Scope) {
        scope.set(&self.state.estimates);
        scope.set(&self.state.weights);
        scope.set(&self.state.strengths);
    }

    fn verdict(&self) -> Verdict {
        let chosen = |mode: Mode| {
            Some(Verdict::Return {
                choice: self.shapes.iter().position(|it| *it == mode.shape())? as u32,
                firings: mode.symbols(self.state.frame.length()) as u32,
            })
        };
        self.mode().and_then(chosen).unwrap_or(Verdict::GiveUp)
    }
}
