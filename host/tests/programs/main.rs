//! Programs with states.

mod atoms;
mod behaviour;
mod cores;
mod files;
mod mistakes;
mod optimisations;
mod properties;
mod random;
mod reference;

use sidecore_engine::Stats;
use sidecore_host::{Isa, Processor};
use zerocopy::IntoBytes;

/// The `cpu` back end, with these tests' atoms.
fn cpu() -> Processor {
    Processor::on_cpu(atoms::CATALOGUE).unwrap()
}

/// Bytes that are aligned for any format.
struct Aligned(Vec<u32>, usize);

impl Aligned {
    fn new(bytes: &[u8]) -> Self {
        let mut words = vec![0_u32; bytes.len() / 4 + 1];
        words.as_mut_bytes()[..bytes.len()].copy_from_slice(bytes);
        Self(words, bytes.len())
    }

    fn get(&self) -> &[u8] {
        &self.0.as_bytes()[..self.1]
    }
}

/// The engine by itself, so that a test can choose every buffer's length.
struct Engine(sidecore_engine::Program);

impl Engine {
    fn load(table: &[u8]) -> Result<Self, sidecore_host::Refusal> {
        sidecore_engine::Program::load(Aligned::new(table).get(), atoms::CATALOGUE, Isa::best())
            .map(Self)
    }

    /// One call, with `room` bytes for output. Returns whether anything happened.
    fn call(&mut self, input: &mut &[u8], room: usize, output: &mut Vec<u8>) -> bool {
        let (mut words, mut stats) = (vec![0_u32; room / 4 + 1], Stats::default());
        let (consumed, produced) = self
            .0
            .run(input, &mut words.as_mut_bytes()[..room], &mut stats);
        output.extend(&words.as_bytes()[..produced]);
        *input = &input[consumed..];
        consumed + produced + stats.cost > 0
    }

    fn save(&self) -> Aligned {
        let mut room = vec![0; self.0.checkpoint_size()];
        let length = self.0.save(&mut room).unwrap();
        Aligned::new(&room[..length])
    }
}
