//! Magnitude squared, which has no state.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::power::{self as atom, MAX_VECTOR};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::power::{self, MAX_NARROW_SHIFT, MAX_WIDE_SHIFT};
use zerocopy::FromBytes;

/// See [`atom::POWER`].
pub const POWER: AtomType = AtomType {
    name: atom::POWER,
    build,
};

struct Power {
    isa: Isa,
    format: Format,
    /// What a firing takes, with any exponent.
    items: usize,
    shift: u32,
}

fn build(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let fixed = atom::Power::read_from_bytes(parameters).or(Err(Refusal::Parameters))?;
    let format = Format::from_code(fixed.format).ok_or(Refusal::Parameters)?;
    let items = match (format, fixed.vector, fixed.shift) {
        (Format::Complex16, 1..=MAX_VECTOR, ..=MAX_NARROW_SHIFT)
        | (Format::Complex32, 1..=MAX_VECTOR, ..=MAX_WIDE_SHIFT) => fixed.vector as usize,
        (Format::ComplexBlock, 1..=MAX_VECTOR, 0) => 1 + fixed.vector as usize,
        _ => return Err(Refusal::Parameters),
    };
    Ok(Box::new(Power {
        isa,
        format,
        items,
        shift: fixed.shift,
    }))
}

impl Atom for Power {
    fn rates(&self) -> Rates {
        let output = match self.format {
            Format::ComplexBlock => Format::RealBlock,
            _ => Format::Real32,
        };
        (Rates::default()
            .takes(self.items, self.format)
            .emits(self.items, output))
        .costs(4 * self.items)
    }

    fn fire(&mut self, mut ports: Ports<'_>, stats: &mut Stats) {
        let output = ports.output(0);
        if self.format == Format::Complex32 {
            stats.clipped += power::wide(self.isa, ports.input(0), output, self.shift);
            return;
        }
        // Exponents pass through as if they were samples, and are put right afterwards.
        power::narrow(self.isa, ports.input(0), output, self.shift);
        if self.format == Format::ComplexBlock {
            let vectors = ports.input::<i32>(0).chunks_exact(self.items);
            for (results, vector) in output.chunks_exact_mut(self.items).zip(vectors) {
                results[0] = vector[0].saturating_mul(2);
            }
        }
    }
}
