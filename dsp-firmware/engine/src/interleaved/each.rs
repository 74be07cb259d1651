//! An instance of an atom for each stream.

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_ipc::program::Refusal;
use sidecore_kernels::filled;
use zerocopy::IntoBytes;

use crate::atom::Rate;
use crate::load::memory;
use crate::{Atom, Ports, Rates, Stats};

/// About how many words of one stream are set apart at a time.
const TILE: usize = 1_024;

/// Runs an atom on each of some interleaved streams, outside any machine.
///
/// The atoms are alike. Their items have one word of four bytes or two, and their states a fixed size.
pub struct EachStream {
    atoms: Vec<Box<dyn Atom>>,
    rates: Rates,
    /// One stream's input and output, for the same number of firings.
    tiles: [Tile; 2],
    /// Their states, one after another.
    states: Vec<u8>,
}

struct Tile {
    /// The words in an item.
    item: usize,
    words: Vec<u32>,
}

impl EachStream {
    /// For one of `atoms` on each stream.
    pub fn new(atoms: Vec<Box<dyn Atom>>) -> Result<Self, Refusal> {
        let (first, streams) = (atoms.first().ok_or(Refusal::Parameters)?, atoms.len());
        let mut rates = first.rates();
        let suits = |port: &Rate| port.bytes > 0 && matches!(port.format.size(), 4 | 8);
        let ports = [rates.inputs[0], rates.outputs[0]].map(|port| port.filter(suits));
        let [Some(input), Some(output)] = ports else {
            return Err(Refusal::Parameters);
        };
        let firings = (4 * TILE / input.bytes.max(output.bytes)).max(1);
        let tile = |port: Rate| {
            Ok::<_, Refusal>(Tile {
                item: port.format.size() / 4,
                words: filled(0, firings * port.bytes / 4).map_err(memory)?,
            })
        };
        for port in rates.inputs.iter_mut().chain(&mut rates.outputs).flatten() {
            port.bytes *= streams;
        }
        rates.cost = streams * (rates.cost + (input.bytes + output.bytes) / 2);
        rates.latency *= streams;
        let mut each = Self {
            states: filled(0, streams * first.state().len()).map_err(memory)?,
            tiles: [tile(input)?, tile(output)?],
            atoms,
            rates,
        };
        each.gather_states();
        Ok(each)
    }

    fn gather_states(&mut self) {
        let size = self.states.len() / self.atoms.len();
        for (atom, room) in self.atoms.iter().zip(self.states.chunks_mut(size.max(1))) {
            room.copy_from_slice(atom.state());
        }
    }
}

/// Copies items of so many `words`: every `steps[0]`th of `from`, to every `steps[1]`th of `to`.
fn copy(words: usize, from: &[u32], to: &mut [u32], steps: [usize; 2]) {
    fn items<T: Copy>(from: &[T], to: &mut [T], steps: [usize; 2]) {
        let pairs = from.chunks(steps[0]).zip(to.chunks_mut(steps[1]));
        pairs.for_each(|(from, to)| to[0] = from[0]);
    }
    match words {
        1 => items(from, to, steps),
        _ => items(from.as_chunks::<2>().0, to.as_chunks_mut().0, steps),
    }
}

impl Atom for EachStream {
    fn rates(&self) -> Rates {
        self.rates
    }

    fn fire(&mut self, mut ports: Ports<'_>, stats: &mut Stats) {
        let ([taken, emitted], streams) = (&mut self.tiles, self.atoms.len());
        let inputs = ports.input::<u32>(0).chunks(streams * taken.words.len());
        let outputs = (ports.output::<u32>(0)).chunks_mut(streams * emitted.words.len());
        for (input, output) in inputs.zip(outputs) {
            let own = &mut taken.words[..input.len() / streams];
            let room = &mut emitted.words[..output.len() / streams];
            for (stream, atom) in self.atoms.iter_mut().enumerate() {
                copy(taken.item, &input[stream * taken.item..], own, [streams, 1]);
                atom.fire(Ports::new(own.as_bytes(), room.as_mut_bytes()), stats);
                let places = &mut output[stream * emitted.item..];
                copy(emitted.item, room, places, [1, streams]);
            }
        }
        self.gather_states();
    }

    fn state(&self) -> &[u8] {
        &self.states
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        if !state.len().is_multiple_of(self.atoms.len()) {
            return Err(Refusal::State);
        }
        let size = state.len() / self.atoms.len();
        for (stream, atom) in self.atoms.iter_mut().enumerate() {
            atom.restore(&state[stream * size..][..size])?;
        }
        self.gather_states();
        Ok(())
    }

    fn rescale(&mut self, input: i32, output: i32) {
        (self.atoms.iter_mut()).for_each(|atom| atom.rescale(input, output));
        self.gather_states();
    }
}
