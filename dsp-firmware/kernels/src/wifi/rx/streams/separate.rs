//! The equaliser with the least mean squared error, unbiased.
//!
//! For one stream it adds the antennas, each by its strength. For two, a stream's channel first
//! loses what the other's explains, as far as the noise makes that worthwhile.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{Estimates, estimate_bits, place};
use crate::Isa;
use crate::vectorised::vectorised;
use crate::wifi::newer::{MAX_SIZE, MAX_STREAMS, Mode, Width};
use crate::wifi::rx::complex::{Word, against, parts, power, saturate};
use crate::wifi::rx::equalise::{Inverter, STRENGTH_BITS, add_weighted, joined};
use crate::wifi::standard::SIZE;

/// What each antenna's bins are multiplied by.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Weights {
    /// As in [`Estimates`].
    pub first: u32,
    /// For each stream, each antenna's row.
    pub rows: [Word; MAX_STREAMS * MAX_STREAMS * MAX_SIZE],
}

/// How far each stream's tones can be trusted.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Strengths {
    /// A usual tone's power over its noise and interference, in Q4. It is near their geometric mean.
    pub snr: u32,
    /// The clock's angle per tone and symbol, as far as training has shown it.
    pub drift: i32,
    /// Each stream's row of that ratio, over the usual one, in Q10.
    pub rows: [u16; MAX_STREAMS * MAX_SIZE],
}

/// One tone of one stream, on each antenna.
type Column = [Word; MAX_STREAMS];

fn energy(column: Column) -> i64 {
    i64::from(power(column[0])) + i64::from(power(column[1]))
}

/// What is left of `own` beside `other`, and the power that comes of weighting by that.
fn apart(own: Column, other: Column, noise: u32) -> ([[i32; 2]; MAX_STREAMS], i64) {
    const BITS: u32 = 16;
    if other == [0; _] {
        return (own.map(parts), energy(own));
    }
    let products = [0, 1].map(|antenna| against(own[antenna], other[antenna]));
    let shared = [0, 1].map(|axis| i64::from(products[0][axis]) + i64::from(products[1][axis]));
    // Under 2^15 · |own| / |other|, so that no product below overflows.
    let [re, im] = shared.map(|part| (part << BITS) / (energy(other) + i64::from(noise) + 1));
    let left = [0, 1].map(|antenna| {
        let ([a, b], [i, q]) = (parts(own[antenna]), parts(other[antenna]).map(i64::from));
        let down = |part: i64| ((part + (1 << (BITS - 1))) >> BITS) as i32;
        [a - down(i * re - q * im), b - down(i * im + q * re)]
    });
    let along = |antenna: usize| i64::from(against(saturate(left[antenna]), own[antenna])[0]);
    (left, along(0) + along(1))
}

impl Weights {
    /// Becomes those for a channel with `noise` in each bin, and fills in `strengths`.
    pub fn solve(
        &mut self,
        (mode, antennas): (Mode, usize),
        channel: &Estimates,
        noise: u32,
        strengths: &mut Strengths,
    ) {
        let (width, streams) = (mode.width(), mode.streams());
        let (size, mut powers, mut octaves) = (width.size(), [0; MAX_STREAMS * MAX_SIZE], 0);
        self.first = channel.first;
        self.rows[..streams * antennas * size].fill(0);
        for tone in width.tones() {
            let (at, mut columns) = (place(width, tone), [[0; MAX_STREAMS]; MAX_STREAMS]);
            for (stream, column) in columns.iter_mut().enumerate().take(streams) {
                for (antenna, gain) in column.iter_mut().enumerate().take(antennas) {
                    *gain = channel.rows[(antenna * streams + stream) * size + at];
                }
            }
            // VHT's pilots are alike on both streams, and so are one stream.
            if streams == 2 && mode.is_vht() && width.pilots().contains(&(tone as i8)) {
                let sum = |antenna: usize| {
                    let [[a, b], [c, d]] = columns.map(|column| parts(column[antenna]));
                    saturate([a + c, b + d])
                };
                columns = [[sum(0), sum(1)], [0; 2]];
            }
            for stream in 0..streams {
                let (left, power) = apart(columns[stream], columns[1 - stream], noise);
                let inverter = Inverter::new(power);
                for (antenna, left) in left.into_iter().enumerate().take(antennas) {
                    let turned = match (width.rotation(tone), left) {
                        (0, _) => left,
                        (1, [i, q]) => [-q, i],
                        (_, [i, q]) => [-i, -q],
                    };
                    self.rows[(stream * antennas + antenna) * size + at] = inverter.of(turned);
                }
                let power = power.clamp(0, u32::MAX.into()) as u32;
                powers[stream * size + at] = power;
                octaves += power.max(noise).max(1).ilog2();
            }
        }
        let usual = (octaves / (2 * streams * width.side().count()) as u32 + 1).min(31);
        strengths.snr = ((16_u64 << usual) / u64::from(noise.max(1))).clamp(1, 1 << 24) as u32;
        for (strength, power) in strengths.rows.iter_mut().zip(&powers[..streams * size]) {
            *strength = (u64::from(*power) << STRENGTH_BITS >> usual).min(u16::MAX.into()) as u16;
        }
    }
}

/// From each antenna's spectrum of a `channel` to each stream's row, symbol after symbol. `weights`
/// is the start of a [`Weights`], as far as its rows are used.
pub fn separate(
    isa: Isa,
    (mode, channel, antennas): (Mode, Width, usize),
    weights: &[Word],
    spectra: &[Word],
    rows: &mut [Word],
) {
    let (size, spectrum) = (mode.width().size(), 1 + channel.size());
    let first = (weights[0] as usize).min(channel.size() - size);
    let symbols = (spectra.chunks_exact(antennas * spectrum))
        .zip(rows.chunks_exact_mut(mode.streams() * size));
    vectorised(
        isa,
        #[inline(always)]
        || {
            for (spectra, rows) in symbols {
                for (row, weights) in rows
                    .chunks_exact_mut(size)
                    .zip(weights[1..].chunks_exact(antennas * size))
                {
                    for (block, points) in row.as_chunks_mut::<SIZE>().0.iter_mut().enumerate() {
                        let mut sums = [[0; SIZE]; 2];
                        for (spectrum, weights) in spectra
                            .chunks_exact(spectrum)
                            .zip(weights.chunks_exact(size))
                        {
                            let bins = &spectrum[1 + first..].as_chunks().0[block];
                            let exponent = spectrum[0].saturating_sub(estimate_bits(channel));
                            add_weighted(&mut sums, bins, &weights.as_chunks().0[block], exponent);
                        }
                        *points = joined(&sums);
                    }
                }
            }
        },
    );
}
