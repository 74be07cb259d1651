//! The first-order section, on a stream or on vectors in block floating point.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::iir as atom;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::iir::{Alpha, Averager, Design, Section};
use zerocopy::{FromBytes, IntoBytes};

/// See [`atom::IIR`].
pub const IIR: AtomType = AtomType {
    name: atom::IIR,
    build,
};

enum Kernel {
    Stream(Section),
    Blocks(Averager),
}

struct Iir {
    kernel: Kernel,
    rates: Rates,
}

fn build(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let fixed = atom::Iir::read_from_bytes(parameters).or(Err(Refusal::Parameters))?;
    let format = Format::from_code(fixed.format).ok_or(Refusal::Parameters)?;
    let alpha = Alpha {
        mantissa: fixed.alpha,
        shift: fixed.shift,
    };
    let vector = fixed.vector as usize;
    let width = vector.saturating_mul(format.components());
    let kernel = match (format, fixed.zero) {
        (Format::Real32 | Format::Complex32, 0 | 1) => {
            let zero = fixed.zero == 1;
            Section::new(isa, Design { alpha, zero, width }).map(Kernel::Stream)
        }
        (Format::RealBlock, 0) => Averager::new(isa, alpha, vector).map(Kernel::Blocks),
        _ => return Err(Refusal::Parameters),
    };
    let kernel = kernel.map_err(crate::refusal)?;
    let (items, cost) = match kernel {
        Kernel::Stream(_) => (vector, 8 * width),
        Kernel::Blocks(_) => (1 + vector, 32 * width),
    };
    let rates = Rates::default()
        .takes(items, format)
        .emits(items, format)
        .costs(cost);
    Ok(Box::new(Iir { kernel, rates }))
}

impl Atom for Iir {
    fn rates(&self) -> Rates {
        self.rates
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let (input, output) = (ports.input(0), ports.output(0));
        match &mut self.kernel {
            Kernel::Stream(kernel) => kernel.run(input, output),
            Kernel::Blocks(kernel) => kernel.run(input, output),
        }
    }

    fn state(&self) -> &[u8] {
        match &self.kernel {
            Kernel::Stream(kernel) => kernel.state().as_bytes(),
            Kernel::Blocks(kernel) => kernel.state().as_bytes(),
        }
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        if state.len() != self.state().len() {
            return Err(Refusal::State);
        }
        let write = |words: &mut [i64]| words.as_mut_bytes().copy_from_slice(state);
        match &mut self.kernel {
            Kernel::Stream(kernel) => kernel.restore(write),
            Kernel::Blocks(kernel) => kernel.restore(write),
        }
        Ok(())
    }

    fn rescale(&mut self, input: i32, output: i32) {
        match &mut self.kernel {
            Kernel::Stream(kernel) => kernel.rescale(input, output),
            Kernel::Blocks(kernel) => kernel.rescale(output),
        }
    }
}
