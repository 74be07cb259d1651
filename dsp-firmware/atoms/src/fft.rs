//! The Fourier transform. It has no state.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::fft as layout;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::{Isa, fft};
use zerocopy::{FromBytes, IntoBytes};

/// See [`layout::FFT`].
pub const FFT: AtomType = AtomType {
    name: layout::FFT,
    build,
};

/// The `i16`s that a block's exponent takes the place of.
const EXPONENT: usize = 2;

struct Fft {
    kernel: fft::Fft,
    input: Format,
}

fn build(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let (fixed, window) = layout::Fft::read_from_prefix(parameters).or(Err(Refusal::Parameters))?;
    let input = Format::from_code(fixed.input)
        .filter(|format| format.components() == 2 && fixed.forward <= 1 && fixed.shift <= 1)
        .ok_or(Refusal::Parameters)?;
    let design = fft::Design {
        size: fixed.size as usize,
        forward: fixed.forward == 1,
        window: <[i16]>::ref_from_bytes(window).or(Err(Refusal::Parameters))?,
        shift: fixed.shift == 1,
    };
    let kernel = fft::Fft::new(isa, &design).map_err(crate::refusal)?;
    Ok(Box::new(Fft { kernel, input }))
}

impl Atom for Fft {
    fn rates(&self) -> Rates {
        let size = self.kernel.size();
        let exponents = usize::from(self.input == Format::ComplexBlock);
        Rates::default()
            .takes(exponents + size, self.input)
            .emits(1 + size, Format::ComplexBlock)
            .costs(4 * size * size.ilog2() as usize)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let numbers = 2 * self.kernel.size();
        let blocks = ports.output::<i16>(0).chunks_exact_mut(EXPONENT + numbers);
        for (index, block) in blocks.enumerate() {
            let (head, output) = block.split_at_mut(EXPONENT);
            let exponent = match self.input {
                Format::Complex32 => self
                    .kernel
                    .run_wide(&ports.input(0)[index * numbers..], output),
                Format::ComplexBlock => {
                    let block = &ports.input::<i16>(0)[index * (EXPONENT + numbers)..];
                    let (head, input) = block.split_at(EXPONENT);
                    let exponent = i32::read_from_bytes(head.as_bytes()).unwrap_or(0);
                    exponent.saturating_add(self.kernel.run(input, output))
                }
                _ => self.kernel.run(&ports.input(0)[index * numbers..], output),
            };
            head.as_mut_bytes().copy_from_slice(exponent.as_bytes());
        }
    }
}
