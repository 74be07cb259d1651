//! The atoms that fill each antenna's row of bins.

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats};
use sidecore_ipc::atoms::wifi::newer::tx::{self as layout, DATA, LEGACY, SHORT, SIGNAL_A};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::rx::{TONES, Word};
use sidecore_kernels::wifi::standard::SIZE;
use sidecore_kernels::wifi::tx::{Sample, rows};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::Sending;
use crate::wifi::air::Air;
use crate::wifi::large::zeros;
use crate::wifi::remembers_state;

/// What a symbol's rows are made from.
#[derive(Clone, Copy)]
enum Source {
    /// 802.11a's bins, and whether they are those of HT-SIG or VHT-SIG-A.
    Legacy(bool),
    Training,
    SignalB,
    /// So many streams.
    Data(usize),
}

struct Fill {
    air: Air,
    source: Source,
    state: Filling,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Filling {
    sending: Sending,
    /// The state's symbols so far.
    symbols: u32,
}

fn fill(air: Air, source: Source) -> Result<Box<dyn Atom>, Refusal> {
    let state = Filling::new_zeroed();
    Ok(Box::new(Fill { air, source, state }))
}

/// See [`layout::DUPLICATE`].
pub const DUPLICATE: AtomType = AtomType {
    name: layout::DUPLICATE,
    build: |parameters, _| {
        let (air, field) = Air::and(parameters, |field| [LEGACY, SIGNAL_A].contains(&field))?;
        fill(air, Source::Legacy(field == SIGNAL_A))
    },
};

/// See [`layout::TRAINING`].
pub const TRAINING_NEWER: AtomType = AtomType {
    name: layout::TRAINING,
    build: |parameters, _| fill(Air::parse(parameters)?, Source::Training),
};

/// See [`layout::PILOTS`].
pub const PILOTS_NEWER: AtomType = AtomType {
    name: layout::PILOTS,
    build: |parameters, _| match Air::and(parameters, |_| true)? {
        (air, 0) => fill(air, Source::SignalB),
        (air, streams) if streams as usize <= air.antennas => {
            fill(air, Source::Data(streams as usize))
        }
        _ => Err(Refusal::Parameters),
    },
};

impl Fill {
    fn takes(&self) -> usize {
        match self.source {
            Source::Legacy(_) => SIZE,
            Source::Training => 0,
            Source::SignalB => self.air.width.data(),
            Source::Data(streams) => streams * self.air.width.data(),
        }
    }

    fn symbol(&self, input: &[Sample], output: &mut [Sample]) {
        let (width, index) = (self.air.width, self.state.symbols as u16 as usize);
        let mode = self
            .state
            .sending
            .mode()
            .filter(|mode| mode.width() == width);
        match (self.source, mode) {
            (Source::Legacy(is_signal), _) => {
                // HT has both symbols on Q, and VHT only the second.
                let is_turned = is_signal && mode.is_some_and(|mode| !mode.is_vht() || index == 1);
                rows::duplicate(width, &input.as_chunks().0[0], is_turned, output);
            }
            (_, None) => output.fill([0; 2]),
            (Source::Training, Some(mode)) => rows::long_training(mode, index, output),
            (source, Some(mode)) => {
                // One stream goes to every antenna.
                let streams = input.chunks_exact(width.data()).enumerate().cycle();
                for (row, (stream, tones)) in output.chunks_exact_mut(width.size()).zip(streams) {
                    let signs = match source {
                        Source::SignalB => mode.pilots_of_b(),
                        _ => mode.pilots(stream, index),
                    };
                    rows::with_pilots(width, tones, signs, row);
                }
            }
        }
    }
}

impl Atom for Fill {
    remembers_state!();

    fn rates(&self) -> Rates {
        let format = if self.takes() == 0 {
            Format::Byte
        } else {
            Format::Complex16
        };
        Rates::default()
            .takes(self.takes(), format)
            .emits(self.air.bins(), Format::Complex16)
            .reads::<Sending>()
            .forgets()
            .costs(2 * self.air.bins())
    }

    fn enter(&mut self, scope: &Scope) {
        (self.state.sending, self.state.symbols) = (scope.get(), 0);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let mut input = if self.takes() == 0 {
            &[]
        } else {
            ports.input::<Sample>(0)
        };
        for output in ports.output(0).chunks_exact_mut(self.air.bins()) {
            self.symbol(input.split_off(..self.takes()).unwrap_or_default(), output);
            self.state.symbols = self.state.symbols.wrapping_add(1);
        }
    }
}

/// See [`layout::SHIFT`].
pub const SHIFT: AtomType = AtomType {
    name: layout::SHIFT,
    build: |parameters, isa| {
        let (air, field) = Air::and(parameters, |field| [LEGACY, SHORT, DATA].contains(&field))?;
        let tones = match field {
            DATA => air.width.tones().count(),
            _ => TONES.len() * air.width.subchannels(),
        };
        // The second antenna is 200 ns early, and 400 ns where it has a stream of its own.
        let mut factors = zeros(2 * air.bins())?;
        let shifts = [4, if field == LEGACY { 4 } else { 8 }];
        for (own, steps) in factors.chunks_exact_mut(air.bins()).zip(shifts) {
            rows::factors(air.width, tones, steps, own);
        }
        Ok(Box::new(Shift {
            isa,
            factors,
            state: 0,
        }))
    },
};

struct Shift {
    isa: Isa,
    /// For one stream, and for two.
    factors: Vec<Word>,
    /// 1 for two.
    state: u32,
}

impl Atom for Shift {
    remembers_state!();

    fn rates(&self) -> Rates {
        let bins = self.factors.len() / 2;
        Rates::default()
            .takes(bins, Format::Complex16)
            .emits(bins, Format::Complex16)
            .reads::<Sending>()
            .forgets()
            .costs(8 * bins)
    }

    fn enter(&mut self, scope: &Scope) {
        self.state = (scope.get::<Sending>().mode()).map_or(0, |mode| mode.streams() as u32 - 1);
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let (one, two) = self.factors.split_at(self.factors.len() / 2);
        let factors = if self.state == 0 { one } else { two };
        rows::shift(self.isa, factors, ports.input(0), ports.output(0));
    }
}
