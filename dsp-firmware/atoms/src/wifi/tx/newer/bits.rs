//! The atoms that make a newer frame's bits, scramble them and encode them.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats};
use sidecore_ipc::atoms::wifi::newer::tx::{self as layout, SIGNAL_A, SIGNAL_B};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::wifi::newer::signal::{BITS, field_b};
use sidecore_kernels::wifi::standard::TAIL;
use sidecore_kernels::wifi::tx::{MEMORY, WORD, encode_in_turn};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::Sending;
use crate::wifi::air::Air;
use crate::wifi::tx::bits::Place;
use crate::wifi::tx::request::Request;
use crate::wifi::{parse, remembers_state};

/// The most data bits in a symbol.
const MOST_BITS: u32 = 4_096;

/// See [`layout::ANNOUNCE`].
pub const ANNOUNCE: AtomType = AtomType {
    name: layout::ANNOUNCE,
    build: |parameters, _| {
        let (air, field) = Air::and(parameters, |field| [SIGNAL_A, SIGNAL_B].contains(&field))?;
        let (is_b, state) = (field == SIGNAL_B, Sending::new_zeroed());
        let bits = if is_b { air.width.data() / 2 } else { BITS };
        Ok(Box::new(Announce { is_b, bits, state }))
    },
};

struct Announce {
    is_b: bool,
    bits: usize,
    state: Sending,
}

impl Atom for Announce {
    remembers_state!();

    fn rates(&self) -> Rates {
        Rates::default()
            .takes(0, Format::Byte)
            .emits(self.bits, Format::Byte)
            .reads::<Sending>()
            .forgets()
            .costs(8 * self.bits)
    }

    fn enter(&mut self, scope: &Scope) {
        self.state = scope.get();
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let field = self.state.frame().map_or(0, |frame| match self.is_b {
            true => field_b(frame.mode.width(), frame.length),
            false => frame.field().into(),
        });
        for (bit, index) in ports.output::<u8>(0).iter_mut().zip((0..self.bits).cycle()) {
            *bit = (field >> index & 1) as u8;
        }
    }
}

/// See [`layout::SCRAMBLE`].
pub const SCRAMBLE_NEWER: AtomType = AtomType {
    name: layout::SCRAMBLE,
    build: |parameters, isa| match parse(parameters)? {
        bits @ 1..=MOST_BITS => {
            let (bits, state) = (bits as usize, Scrambling::new_zeroed());
            Ok(Box::new(Scramble { isa, bits, state }))
        }
        _ => Err(Refusal::Parameters),
    },
};

struct Scramble {
    isa: Isa,
    bits: usize,
    state: Scrambling,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Scrambling {
    place: Place,
    /// The bits of all encoders' tails.
    tails: u32,
}

impl Atom for Scramble {
    remembers_state!();

    fn rates(&self) -> Rates {
        Place::rates(self.bits).reads::<Sending>()
    }

    fn enter(&mut self, scope: &Scope) {
        if let Some(frame) = scope.get::<Sending>().frame() {
            self.state = Scrambling {
                place: Place::new(
                    scope.get::<Request>().0.seed,
                    frame.mode.field_bits(frame.length),
                ),
                tails: (TAIL * frame.mode.encoders()) as u32,
            };
        }
    }

    fn fire(&mut self, ports: Ports<'_>, _: &mut Stats) {
        (self.state.place).scramble(self.isa, self.state.tails as usize, ports);
    }
}

/// See [`layout::ENCODE`].
pub const ENCODE_NEWER: AtomType = AtomType {
    name: layout::ENCODE,
    build: |parameters, isa| match parse::<[u32; 2]>(parameters)? {
        [bits @ ..=MOST_BITS, encoders @ 1..=2] if bits as usize >= WORD => {
            let (bits, encoders) = (bits as usize, encoders as usize);
            Ok(Box::new(Encode {
                isa,
                bits,
                encoders,
            }))
        }
        _ => Err(Refusal::Parameters),
    },
};

struct Encode {
    isa: Isa,
    bits: usize,
    encoders: usize,
}

impl Atom for Encode {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(self.bits, Format::Byte)
            .peeks(MEMORY * self.encoders, 0)
            .emits(2 * self.bits, Format::Byte)
            .costs(6 * self.bits)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        encode_in_turn(self.isa, self.encoders, ports.input(0), ports.output(0));
    }
}
