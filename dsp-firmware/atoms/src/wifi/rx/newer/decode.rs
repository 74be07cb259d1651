//! The Viterbi decoders of a newer frame's DATA.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats};
use sidecore_ipc::atoms::wifi::newer::rx::{self as names, DecodeStreams};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::fec::{Code, InTurn, MAX_RUN, Pattern};
use sidecore_kernels::wifi::standard::POLYNOMIALS;
use zerocopy::{FromBytes, IntoBytes};

use super::Frame;
use crate::wifi::parse;

/// See [`names::DECODE_STREAMS`].
pub const DECODE_STREAMS: AtomType = AtomType {
    name: names::DECODE_STREAMS,
    build: |parameters, isa| {
        let DecodeStreams { encoders, run } = parse(parameters)?;
        let (encoders, run) = (encoders as usize, run as usize);
        if !(1..=MAX_RUN).contains(&run) {
            return Err(Refusal::Parameters);
        }
        // Planned for rate 5/6, which needs the longest overlap.
        let code = Pattern::new(0b10_0110_0111, 10).and_then(|most| Code::new(&POLYNOMIALS, most));
        let kernel = code.and_then(|code| InTurn::new(isa, &code, encoders, run));
        Ok(Box::new(Decode(kernel.map_err(crate::refusal)?)))
    },
};

struct Decode(InTurn);

impl Decode {
    fn cost(&self) -> usize {
        192 * (self.0.hop() + 2 * self.0.overlap())
    }
}

impl Atom for Decode {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(2 * self.0.hop(), Format::Byte)
            .peeks(0, 2 * self.0.overlap())
            .pads()
            .batches(self.0.windows())
            .emits(self.0.hop(), Format::Byte)
            .reads::<Frame>()
            .forgets()
            .costs(self.cost())
    }

    fn enter(&mut self, scope: &Scope) {
        let frame: Frame = scope.get();
        (self.0).start(
            frame
                .mode()
                .map_or(0, |mode| mode.field_bits(frame.length()) as u32),
        );
    }

    fn anticipate(&mut self, waiting: &[u8]) {
        (self.0).anticipate(<[i8]>::ref_from_bytes(waiting).unwrap_or_default());
    }

    fn fire(&mut self, mut ports: Ports<'_>, stats: &mut Stats) {
        let bits: &mut [u8] = ports.output(0);
        stats.spared += bits.len().saturating_sub(self.0.left()) * (self.cost() / self.0.hop());
        self.0.decode(ports.input(0), bits);
    }

    fn state(&self) -> &[u8] {
        self.0.progress().as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        self.0
            .resume(FromBytes::read_from_bytes(state).or(Err(Refusal::State))?);
        Ok(())
    }
}
