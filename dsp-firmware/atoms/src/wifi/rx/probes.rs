//! The atoms that measure what is on the receiver's wires. They remember nothing.

use alloc::boxed::Box;
use core::array::from_fn;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Stats};
use sidecore_ipc::atoms::wifi::rx as names;
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::fft::{Design, Fft};
use sidecore_kernels::shift::{rescale, shifted};
use sidecore_kernels::wifi::rx::DATA;
use sidecore_kernels::wifi::rx::equalise::POINT_BITS;
use sidecore_kernels::wifi::standard::{LONG_TRAINING, SIZE};
use zerocopy::{FromBytes, Immutable};

use super::parse;

/// I, then Q.
type Sample = [i16; 2];

fn saturated(number: i64) -> i16 {
    number.clamp(i16::MIN.into(), i16::MAX.into()) as i16
}

/// The mean power of the complex numbers with these `parts`. It rounds down, and saturates.
#[inline(always)]
fn mean_power<const N: usize>(parts: &[i16; N]) -> i32 {
    let square = |part: &i16| u64::from(i32::from(*part).pow(2) as u32);
    let sum: u64 = parts.iter().map(square).sum();
    i32::try_from(sum / (N as u64 / 2)).unwrap_or(i32::MAX)
}

/// See [`names::ENERGY`].
pub const ENERGY: AtomType = AtomType {
    name: names::ENERGY,
    build: |parameters, _| parse(parameters).map(|()| Box::new(Energy) as _),
};

struct Energy;

impl Atom for Energy {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(SIZE, Format::Complex16)
            .strides()
            .emits(1, Format::Real32)
            .costs(2 * SIZE)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let windows = ports.firings::<i16, { 2 * SIZE }>();
        for (window, energy) in windows.zip(ports.output::<i32>(0)) {
            *energy = mean_power(window);
        }
    }
}

/// See [`names::EVM`].
pub const EVM: AtomType = AtomType {
    name: names::EVM,
    build: |parameters, _| {
        // The levels on I and on Q, and a constellation's power where those are odd numbers.
        let (levels, power) = match parse::<u32>(parameters)? {
            1 => ([2, 1], 1),
            2 => ([2, 2], 2),
            4 => ([4, 4], 10),
            6 => ([8, 8], 42),
            _ => return Err(Refusal::Parameters),
        };
        let unit = (((4_u32 << (2 * POINT_BITS)) / power).isqrt().div_ceil(2)) as i16;
        let folds = |fold: usize| from_fn(|part| (levels[part % 2] >> (fold + 1)) * unit);
        Ok(Box::new(Evm(from_fn(folds))))
    },
};

/// The boundaries about which I and Q are folded, in turn, until one point is left at 0. There are
/// eight pairs side by side, so that compilers make vectors of them.
struct Evm([[i16; 16]; 3]);

impl Atom for Evm {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(DATA, Format::Complex16)
            .emits(1, Format::Real32)
            .costs(8 * DATA)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let symbols = ports.input::<[i16; 2 * DATA]>(0);
        for (points, evm) in symbols.iter().zip(ports.output::<i32>(0)) {
            let mut errors = *points;
            for parts in errors.as_chunks_mut::<16>().0 {
                for boundaries in &self.0 {
                    for (part, boundary) in parts.iter_mut().zip(boundaries) {
                        *part = (*part)
                            .max(0_i16.saturating_sub(*part))
                            .wrapping_sub(*boundary);
                    }
                }
            }
            *evm = mean_power(&errors).isqrt();
        }
    }
}

/// See [`names::ESTIMATE`].
pub const ESTIMATE: AtomType = AtomType {
    name: names::ESTIMATE,
    build: |parameters, _| parse(parameters).map(|()| Box::new(Estimate) as _),
};

#[derive(FromBytes, Immutable)]
#[repr(C)]
struct Spectrum {
    exponent: i32,
    bins: [Sample; SIZE],
}

/// The mean of one or two training symbols over their known signs, over 16. It rounds to nearest.
fn channel<const N: usize>(symbols: &[Spectrum; N]) -> [Sample; SIZE] {
    let mut estimate = [[0; 2]; SIZE];
    for (tone, sign) in (-26_isize..).zip(LONG_TRAINING) {
        let bin = tone as usize % SIZE;
        estimate[bin] = [0, 1].map(|axis| {
            // In Q15. With these limits no sum overflows.
            let part =
                |x: &Spectrum| i64::from(x.bins[bin][axis]) << (x.exponent.clamp(-15, 15) + 15);
            let sum = i64::from(sign) * symbols.iter().map(part).sum::<i64>();
            saturated(shifted(sum, -15 - 4 - N.ilog2() as i32))
        });
    }
    estimate
}

struct Estimate;

impl Atom for Estimate {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(2 * (1 + SIZE), Format::ComplexBlock)
            .emits(SIZE, Format::Complex16)
            .costs(16 * SIZE)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let pairs = ports.input::<[Spectrum; 2]>(0);
        for (pair, estimate) in pairs.iter().zip(ports.output::<[Sample; SIZE]>(0)) {
            *estimate = channel(pair);
        }
    }
}

/// See [`names::IMPULSE`].
pub const IMPULSE: AtomType = AtomType {
    name: names::IMPULSE,
    build: |parameters, isa| {
        parse::<()>(parameters)?;
        // Cut off square at the band's edges, each path would ring at −14 dB.
        let taper: [i16; SIZE] = from_fn(|bin| {
            let (tone, edge) = (bin.min(SIZE - bin) as i64, 28_i64);
            (32_767 * (edge * edge - tone * tone).max(0).pow(2) / edge.pow(4)) as i16
        });
        let design = Design {
            size: SIZE,
            forward: false,
            window: &taper,
            shift: false,
        };
        let fft = Fft::new(isa, &design).map_err(crate::refusal)?;
        Ok(Box::new(Impulse(fft)))
    },
};

struct Impulse(Fft);

impl Atom for Impulse {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(1 + SIZE, Format::ComplexBlock)
            .emits(SIZE, Format::Complex16)
            .costs(48 * SIZE)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let symbols = ports.input::<[Spectrum; 1]>(0);
        for (symbol, paths) in symbols.iter().zip(ports.output::<[Sample; SIZE]>(0)) {
            let mut tones = channel(symbol);
            tones[0] = [0, 1].map(|axis| (tones[1][axis] >> 1) + (tones[SIZE - 1][axis] >> 1));
            let exponent = self.0.run(tones.as_flattened(), paths.as_flattened_mut());
            rescale(paths.as_flattened_mut(), exponent - 5);
            let strongest = (0..SIZE).max_by_key(|delay| mean_power(&paths[*delay]));
            paths.rotate_left(strongest.unwrap_or(0));
        }
    }
}
