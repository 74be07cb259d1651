//! The FIR filter that changes a stream's rate. Its state is its history.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::resample as wire;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::Isa;
use sidecore_kernels::resample::{Design, Input, Resampler};
use zerocopy::{FromBytes, Immutable, IntoBytes};

/// See [`wire::RESAMPLE`].
pub const RESAMPLE: AtomType = AtomType {
    name: wire::RESAMPLE,
    build,
};

struct Resample<T> {
    kernel: Resampler<T>,
    rates: Rates,
}

fn build(parameters: &[u8], isa: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let (fixed, taps) =
        wire::Resample::read_from_prefix(parameters).or(Err(Refusal::Parameters))?;
    let format = Format::from_code(fixed.format).ok_or(Refusal::Parameters)?;
    if fixed.decimation == 0 || !(1..=2).contains(&fixed.tap_components) {
        return Err(Refusal::Parameters);
    }
    let design = Design {
        taps: <[i32]>::ref_from_bytes(taps).or(Err(Refusal::Parameters))?,
        complex_taps: fixed.tap_components == 2,
        complex: format.components() == 2,
        shift: fixed.shift,
        interpolation: fixed.interpolation as usize,
        decimation: fixed.decimation as usize,
        offset: (fixed.start % fixed.decimation) as usize,
    };
    let latency = (fixed.start / fixed.decimation) as usize;
    match format {
        Format::Real16 | Format::Complex16 => make::<i16>(isa, &design, format, latency),
        Format::Real32 | Format::Complex32 => make::<i32>(isa, &design, format, latency),
        _ => Err(Refusal::Parameters),
    }
}

fn make<T: Input + Send + FromBytes + IntoBytes + Immutable>(
    isa: Isa,
    design: &Design<'_>,
    format: Format,
    latency: usize,
) -> Result<Box<dyn Atom>, Refusal> {
    let kernel = Resampler::<T>::new(isa, design).map_err(crate::refusal)?;
    let ((takes, emits), [inputs, parts, outputs]) = (design.firing(), design.components());
    let rates = Rates::default()
        .takes(takes, format)
        .emits(emits, [Format::Real32, Format::Complex32][outputs - 1])
        .latency(latency)
        .costs((emits * design.span() * parts + takes) * inputs * size_of::<T>() / 2);
    Ok(Box::new(Resample { kernel, rates }))
}

impl<T: Input + Send + FromBytes + IntoBytes + Immutable> Atom for Resample<T> {
    fn rates(&self) -> Rates {
        self.rates
    }

    fn fire(&mut self, mut ports: Ports<'_>, stats: &mut Stats) {
        stats.clipped += self.kernel.run(ports.input(0), ports.output(0));
    }

    fn state(&self) -> &[u8] {
        self.kernel.history().as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        let history = <[T]>::ref_from_bytes(state).or(Err(Refusal::State))?;
        self.kernel.set_history(history);
        Ok(())
    }

    fn rescale(&mut self, input: i32, _: i32) {
        self.kernel.rescale(input);
    }
}
