//! The Viterbi decoder, which keeps pace with a field's symbols.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats};
use sidecore_ipc::atoms::wifi::rx as names;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::fec::{Code, MAX_HOP, Pattern, Progress, Running};
use sidecore_kernels::wifi::standard::POLYNOMIALS;
use zerocopy::{FromBytes, IntoBytes};

use super::{Field, parse};

/// See [`names::DECODE`].
pub const DECODE: AtomType = AtomType {
    name: names::DECODE,
    build: |parameters, isa| {
        parse::<()>(parameters)?;
        // Planned for rate 3/4, which needs the longest overlap.
        let code = Pattern::new(0b10_0111, 6).and_then(|most| Code::new(&POLYNOMIALS, most));
        let code = code.map_err(crate::refusal)?;
        let kernel = Running::new(isa, &code).map_err(crate::refusal)?;
        Ok(Box::new(Decode(kernel)))
    },
};

struct Decode(Running);

impl Decode {
    fn cost(&self) -> usize {
        192 * (MAX_HOP + 2 * self.0.overlap())
    }
}

impl Atom for Decode {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(2 * MAX_HOP, Format::Byte)
            .peeks(0, 2 * self.0.overlap())
            .pads()
            .batches(self.0.windows())
            .emits(MAX_HOP, Format::Byte)
            .reads::<Field>()
            .forgets()
            .costs(self.cost())
    }

    fn enter(&mut self, scope: &Scope) {
        self.0.start(scope.get::<Field>().bits.into());
    }

    fn anticipate(&mut self, waiting: &[u8]) {
        (self.0).anticipate(<[i8]>::ref_from_bytes(waiting).unwrap_or_default());
    }

    fn fire(&mut self, mut ports: Ports<'_>, stats: &mut Stats) {
        let bits: &mut [u8] = ports.output(0);
        let beyond = bits.len().saturating_sub(self.0.progress().left());
        stats.spared += beyond * (self.cost() / MAX_HOP);
        self.0.decode(ports.input(0), bits);
    }

    fn state(&self) -> &[u8] {
        self.0.progress().as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        let progress = Progress::read_from_bytes(state).or(Err(Refusal::State))?;
        self.0.resume(progress);
        Ok(())
    }
}
