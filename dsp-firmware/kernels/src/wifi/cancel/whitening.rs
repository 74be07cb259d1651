//! Undoes 802.11's spectrum in a filter's gradient, so that the band's weak edges are learnt as
//! fast as its middle.

use super::TAPS;
use crate::wifi::rx::complex::{cosine_and_sine, round};
use crate::wifi::standard::{SIZE, SYMBOL};

/// The fractional bits of [`INVERSE`].
const BITS: u32 = 10;

/// White noise of this share is added, which limits the gain at the edges.
const FLOOR: f64 = 0.02;

/// The tones on each side of the centre.
const TONES: usize = 26;

/// The signal's correlation with itself `lag` samples later: only within a symbol is there any.
const fn correlation(lag: usize) -> f64 {
    let (mut sum, mut tone) = (0.0, 1);
    while tone <= TONES {
        sum += cosine_and_sine((tone * lag % SIZE) as f64 / SIZE as f64)[0];
        tone += 1;
    }
    sum / TONES as f64 * (1.0 - lag as f64 / SYMBOL as f64) + if lag == 0 { FLOOR } else { 0.0 }
}

/// The inverse of the matrix of those correlations, by Gauss and Jordan's method.
static INVERSE: [[i16; TAPS]; TAPS] = {
    let (mut matrix, mut at) = ([[0.0; TAPS]; TAPS], 0);
    while at < TAPS * TAPS {
        let (row, column) = (at / TAPS, at % TAPS);
        matrix[row][column] = match row {
            0 => correlation(column),
            _ => matrix[0][row.abs_diff(column)],
        };
        at += 1;
    }
    let mut pivot = 0;
    while pivot < TAPS {
        let (old, mut at) = (matrix, 0);
        while at < TAPS * TAPS {
            let (row, column, by) = (at / TAPS, at % TAPS, old[pivot][pivot]);
            matrix[row][column] = match (row == pivot, column == pivot) {
                (true, true) => 1.0 / by,
                (true, false) => old[row][column] / by,
                (false, true) => -old[row][column] / by,
                (false, false) => old[row][column] - old[row][pivot] * old[pivot][column] / by,
            };
            at += 1;
        }
        pivot += 1;
    }
    let (mut fixed, mut at) = ([[0; TAPS]; TAPS], 0);
    while at < TAPS * TAPS {
        fixed[at / TAPS][at % TAPS] =
            round(matrix[at / TAPS][at % TAPS] * (1 << BITS) as f64) as i16;
        at += 1;
    }
    fixed
};

/// For the real or the imaginary parts of a gradient.
pub(super) fn whitened(gradient: &[i32]) -> [i64; TAPS] {
    INVERSE.each_ref().map(|row| {
        let terms = row.iter().zip(gradient);
        terms
            .map(|(weight, term)| i64::from(*weight) * i64::from(*term))
            .sum::<i64>()
            >> BITS
    })
}
