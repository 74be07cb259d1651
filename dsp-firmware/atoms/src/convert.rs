//! The atom that changes a stream's format.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::shift::{Number, convert};
use zerocopy::{FromBytes, Immutable, IntoBytes};

/// See [`atoms::CONVERT`].
pub const CONVERT: AtomType = AtomType {
    name: atoms::CONVERT,
    build,
};

const MAX_VECTOR: u32 = 1 << 16;

struct Convert {
    input: Format,
    output: Format,
    shift: i32,
    /// Mantissas in a vector, if the input has a block format.
    vector: Option<usize>,
}

fn build(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal> {
    use Format::*;
    let fixed = atoms::Convert::read_from_bytes(parameters).or(Err(Refusal::Parameters))?;
    let formats = Format::from_code(fixed.input).zip(Format::from_code(fixed.output));
    let (input, output) = formats.ok_or(Refusal::Parameters)?;
    let vector = match (input, output, fixed.vector) {
        (Real16 | Real32, Real16 | Real32, 1)
        | (Complex16 | Complex32, Complex16 | Complex32, 1) => None,
        (RealBlock, Real16 | Real32, 1..=MAX_VECTOR)
        | (ComplexBlock, Complex16 | Complex32, 1..=MAX_VECTOR) => Some(fixed.vector as usize),
        _ => return Err(Refusal::Parameters),
    };
    Ok(Box::new(Convert {
        input,
        output,
        shift: fixed.shift,
        vector,
    }))
}

impl Convert {
    fn run<I, O>(&self, mut ports: Ports<'_>) -> usize
    where
        I: Number + FromBytes + IntoBytes + Immutable,
        O: Number + FromBytes + IntoBytes,
    {
        let (input, output) = (ports.input::<I>(0), ports.output::<O>(0));
        let width = self.input.components();
        let Some(vector) = self.vector else {
            return convert(input, output, self.shift, width);
        };
        let vectors = input.chunks_exact((vector + 1) * width);
        (vectors.zip(output.chunks_exact_mut(vector * width)))
            .map(|(vector, output)| {
                let (exponent, mantissas) = vector.split_at(width);
                let exponent = i32::read_from_bytes(exponent.as_bytes()).unwrap_or(0);
                convert(
                    mantissas,
                    output,
                    self.shift.saturating_add(exponent),
                    width,
                )
            })
            .sum()
    }
}

impl Atom for Convert {
    fn rates(&self) -> Rates {
        let items = self.vector.unwrap_or(1);
        Rates::default()
            .takes(items + usize::from(self.vector.is_some()), self.input)
            .emits(items, self.output)
            .costs(4 * items * self.input.components())
    }

    fn fire(&mut self, ports: Ports<'_>, stats: &mut Stats) {
        let is_narrow = |format: Format| format.size() == 2 * format.components();
        stats.clipped += match (is_narrow(self.input), is_narrow(self.output)) {
            (true, true) => self.run::<i16, i16>(ports),
            (true, false) => self.run::<i16, i32>(ports),
            (false, true) => self.run::<i32, i16>(ports),
            (false, false) => self.run::<i32, i32>(ports),
        };
    }
}
