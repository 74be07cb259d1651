//! Estimating each stream's way to each antenna, from one training symbol for each stream.
//!
//! An estimate has as much noise as the data, which would cost 3 dB. Smoothing wins most of it back.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{estimate_bits, lead, place};
use crate::Isa;
use crate::vectorised::vectorised;
use crate::wifi::newer::{MAX_SIZE, MAX_STREAMS, Mode, Width};
use crate::wifi::rx::complex::{
    Word, against, angle, down, parts, phasor, power, saturate, turned,
};
use crate::wifi::rx::smooth::{RUN, smooth_run};

/// A frame's channel.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Estimates {
    /// The bin of the channel at which the frame's rows start.
    pub first: u32,
    /// For each antenna, each stream's row.
    pub rows: [Word; MAX_STREAMS * MAX_STREAMS * MAX_SIZE],
}

impl Estimates {
    /// Takes each antenna's spectrum of training symbol `index`, in a `channel` no narrower than
    /// the frame.
    pub fn hear(&mut self, isa: Isa, mode: Mode, channel: Width, index: usize, spectra: &[Word]) {
        let (width, streams) = (mode.width(), mode.streams());
        let (size, spectra) = (width.size(), spectra.chunks_exact(1 + channel.size()));
        if index == 0 {
            // The frame lies where the power is.
            let strength = |first: &usize| {
                let own = |spectrum: &[Word]| {
                    let sum: u64 = spectrum[1 + first..][..size]
                        .iter()
                        .map(|it| u64::from(power(*it)))
                        .sum();
                    sum << (2 * spectrum[0].clamp(0, 10))
                };
                spectra.clone().map(own).sum::<u64>()
            };
            let firsts = (0..channel.size()).step_by(size);
            self.first = match width == channel {
                true => 0,
                false => firsts.max_by_key(strength).unwrap_or(0) as u32,
            };
            self.rows[..spectra.len() * streams * size].fill(0);
        }
        let first = (self.first as usize).min(channel.size() - size);
        for stream in 0..streams {
            // What undoes the known tones.
            let mut known = [0; MAX_SIZE];
            let sign = mode.training_sign(stream, index, 0);
            for (at, (known, tone)) in known.iter_mut().zip(width.training()).enumerate() {
                let own = at as i32 - size as i32 / 2;
                let quarters = width.rotation(own) as i32 + 2 * i32::from(tone * sign < 0);
                let unit = phasor((16 * quarters - lead(mode) as i32 * own) << 26);
                *known = if *tone == 0 { 0 } else { unit };
            }
            for tone in width.pilots().iter().map(|tone| i32::from(*tone)) {
                if mode.training_sign(stream, index, tone) != sign {
                    let known = &mut known[place(width, tone)];
                    *known = saturate(parts(*known).map(|part| -part));
                }
            }
            for (antenna, spectrum) in spectra.clone().enumerate() {
                let bits =
                    (estimate_bits(channel) + streams as i32 + 13).saturating_sub(spectrum[0]);
                let row = &mut self.rows[(antenna * streams + stream) * size..][..size];
                let (bins, bits) = (&spectrum[1 + first..], bits.clamp(0, 31) as u32);
                vectorised(
                    isa,
                    #[inline(always)]
                    || {
                        for ((sum, bin), known) in row.iter_mut().zip(bins).zip(&known) {
                            let ([i, q], [re, im]) = (against(*bin, *known), parts(*sum));
                            let [i, q] = down([i, q], bits);
                            *sum = saturate([re + i, im + q]);
                        }
                    },
                );
            }
        }
    }

    /// With two streams: turns the first symbol on to the time of the second, by the clock's `drift`.
    pub fn align(&mut self, isa: Isa, width: Width, antennas: usize, drift: i32) {
        let rows = &mut self.rows[..2 * antennas * width.size()];
        vectorised(
            isa,
            #[inline(always)]
            || {
                for rows in rows.chunks_exact_mut(2 * width.size()) {
                    let (first, second) = rows.split_at_mut(width.size());
                    for ((first, second), tone) in
                        first.iter_mut().zip(second).zip(width.size() as i32 / -2..)
                    {
                        // Both rows have half of that symbol. The angle is small, and is in Q14.
                        let ([a, b], [c, d]) = (parts(*first), parts(*second));
                        let angle = (drift >> 8).wrapping_mul(tone).wrapping_mul(402) >> 16;
                        let [i, q] = down(
                            [(-b - d).wrapping_mul(angle), (a + c).wrapping_mul(angle)],
                            15,
                        );
                        (*first, *second) = (saturate([a + i, b + q]), saturate([c + i, d + q]));
                    }
                }
            },
        );
    }

    /// After the last of those: smooths the rows of so many `antennas`, whose bins have `noise`.
    pub fn smooth(&mut self, isa: Isa, mode: Mode, antennas: usize, noise: u32) {
        let (width, streams) = (mode.width(), mode.streams());
        let own = streams * width.size();
        for rows in self.rows[..antennas * own].chunks_exact_mut(own) {
            if mode.is_vht() && streams == 2 {
                part_pilots(width, rows);
            }
            for row in rows.chunks_exact_mut(width.size()) {
                smooth_row(isa, width, row, u64::from(noise) / streams as u64);
            }
        }
    }
}

/// The angle from one bin to the next, around `at`.
fn slope(row: &[Word], at: usize) -> i32 {
    let steps = [at - 3, at - 2, at + 1, at + 2].map(|from| against(row[from + 1], row[from]));
    angle([0, 1].map(|axis| steps.iter().map(|step| i64::from(step[axis])).sum()))
}

/// What the two neighbours on each side of the bin `at` make it. A line through the nearest would
/// miss echoes of 50 ns by as much as 256-QAM's noise.
fn between(row: &[Word], at: usize) -> [i32; 2] {
    let slope = slope(row, at);
    let [near, far] = [1, 2].map(|bins| {
        let angle = slope.wrapping_mul(bins as i32);
        let before = parts(turned(row[at - bins], phasor(angle)));
        let after = parts(turned(row[at + bins], phasor(angle.wrapping_neg())));
        [before[0] + after[0], before[1] + after[1]]
    });
    [0, 1].map(|axis| (4 * near[axis] - far[axis]) / 6)
}

/// On VHT's pilots, both `rows` hold the sum of the streams. Their neighbours say how it divides.
fn part_pilots(width: Width, rows: &mut [Word]) {
    let (first, second) = rows.split_at_mut(width.size());
    for at in width
        .pilots()
        .iter()
        .map(|tone| place(width, (*tone).into()))
    {
        let (sum, a, b) = (parts(first[at]), between(first, at), between(second, at));
        let own = down([0, 1].map(|axis| sum[axis] + a[axis] - b[axis]), 1);
        (first[at], second[at]) = (saturate(own), saturate([sum[0] - own[0], sum[1] - own[1]]));
    }
}

fn smooth_row(isa: Isa, width: Width, row: &mut [Word], noise: u64) {
    // Each run's first tone.
    let firsts: &[i32] = match width {
        Width::Mhz20 => &[-28],
        Width::Mhz40 => &[-58, 2],
        Width::Mhz80 => &[-122, -58, 2, 66],
    };
    let middle = place(width, 0);
    if width == Width::Mhz20 {
        row[middle] = saturate(between(row, middle));
    }
    // In 80 MHz, seven tones lie between the runs of each side. They get a run around them.
    let mut seams = [[0; RUN]; 2];
    let around = [-90, 34].map(|first| place(Width::Mhz80, first));
    for (seam, first) in seams
        .iter_mut()
        .zip(around)
        .filter(|_| width == Width::Mhz80)
    {
        seam.copy_from_slice(&row[first..][..RUN]);
        smooth_run(isa, seam, noise);
    }
    for first in firsts {
        if let Some(run) = row[place(width, *first)..].first_chunk_mut() {
            smooth_run(isa, run, noise);
        }
    }
    for (seam, first) in seams.iter().zip(around).filter(|_| width == Width::Mhz80) {
        // That does better than the ends of its neighbours too.
        row[first..][RUN / 4..3 * RUN / 4].copy_from_slice(&seam[RUN / 4..3 * RUN / 4]);
    }
    row[middle] = 0;
}
