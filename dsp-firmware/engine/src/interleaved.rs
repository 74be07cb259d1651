//! An atom for one stream, on the first of several whose items come in turn, or on each.

mod each;

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_ipc::program::Refusal;
use sidecore_kernels::filled;
use zerocopy::IntoBytes;

use crate::load::memory;
use crate::{Atom, Ports, Rates, Scope, Stats, Verdict};
pub use each::EachStream;

/// Runs an atom on the first of some interleaved streams, and passes over the others.
///
/// The atom takes items of four bytes, and may write values but not read them. The position that
/// it sees counts its own stream's items.
pub struct FirstStream {
    atom: Box<dyn Atom>,
    streams: usize,
    rates: Rates,
    /// All that one firing sees.
    seen: Vec<u32>,
}

impl FirstStream {
    /// For `atom`, on the first of `streams`.
    pub fn new(atom: Box<dyn Atom>, streams: usize) -> Result<Self, Refusal> {
        let mut rates = atom.rates();
        let input = rates.inputs[0].as_mut();
        let input = input.filter(|input| input.format.size() == 4 && streams > 0);
        let input = input.ok_or(Refusal::Parameters)?;
        let (back, ahead) = rates.peek;
        let seen = filled(0, back + input.bytes / 4 + ahead).map_err(memory)?;
        input.bytes *= streams;
        rates.peek = (back * streams, ahead * streams);
        rates.cost += 2 * seen.len();
        Ok(Self {
            atom,
            streams,
            rates,
            seen,
        })
    }
}

impl Atom for FirstStream {
    fn rates(&self) -> Rates {
        self.rates
    }

    fn fire(&mut self, mut ports: Ports<'_>, stats: &mut Stats) {
        let [takes, emits] = [self.rates.inputs[0], self.rates.outputs[0]]
            .map(|port| port.map_or(0, |port| port.bytes));
        let windows = ports
            .input::<u32>(0)
            .windows(self.streams * self.seen.len());
        let output = ports.output::<u8>(0);
        let firings = if takes == 0 { 1 } else { usize::MAX };
        for (index, items) in windows
            .step_by((takes / 4).max(1))
            .take(firings)
            .enumerate()
        {
            for (seen, item) in self.seen.iter_mut().zip(items.iter().step_by(self.streams)) {
                *seen = *item;
            }
            let room = &mut output[index * emits..][..emits];
            (self.atom).fire(Ports::new(self.seen.as_bytes(), room), stats);
        }
    }

    fn state(&self) -> &[u8] {
        self.atom.state()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        self.atom.restore(state)
    }

    fn rescale(&mut self, input: i32, output: i32) {
        self.atom.rescale(input, output);
    }

    fn enter(&mut self, scope: &Scope) {
        self.atom.enter(&Scope {
            position: scope.position / self.streams as u64,
            ..Scope::default()
        });
    }

    fn leave(&mut self, scope: &mut Scope) {
        self.atom.leave(scope);
    }

    fn verdict(&self) -> Verdict {
        self.atom.verdict()
    }
}
