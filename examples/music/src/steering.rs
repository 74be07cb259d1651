//! From the noise's subspace to angles.
//!
//! A wave from the angle θ off broadside reaches antenna k with the phase π · k · sin θ.

use core::f64::consts::PI;

use crate::matrix::{ANTENNAS, BITS, Complex, Matrix, inner};

/// From −90° to 90°, by halves.
pub const ANGLES: usize = 361;

/// The pseudo-spectrum of a direction that lies wholly in the noise. The most is 60 dB above.
const FLOOR: u32 = 1 << 10;

/// For tables, which are made while compiling.
const fn sine(angle: f64) -> f64 {
    let (mut sum, mut term, mut power) = (0.0, angle, 1.0);
    while power < 80.0 {
        sum += term;
        term *= -angle * angle / ((power + 1.0) * (power + 2.0));
        power += 2.0;
    }
    sum
}

const fn phasor(angle: f64) -> Complex {
    let one = (1 << BITS) as f64;
    [
        (one * sine(angle + PI / 2.0)) as i32,
        (one * sine(angle)) as i32,
    ]
}

const fn radians(index: usize) -> f64 {
    PI * (index as f64 / (ANGLES - 1) as f64 - 0.5)
}

/// For each angle, the phasors of the antennas after the first.
static STEERING: [[Complex; ANTENNAS - 1]; ANGLES] = {
    let (mut table, mut index) = ([[[0; 2]; ANTENNAS - 1]; ANGLES], 0);
    while index < ANGLES * (ANTENNAS - 1) {
        let (angle, lag) = (index % ANGLES, index / ANGLES);
        table[angle][lag] = phasor(PI * (lag + 1) as f64 * sine(radians(angle)));
        index += 1;
    }
    table
};

/// For each steering vector a, aᴴa / aᴴNa times [`FLOOR`], where N is `noise`.
pub fn pseudo_spectrum(noise: &Matrix, spectrum: &mut [i32; ANGLES]) {
    // In an even row only the distance between two antennas matters, so N's diagonals are summed.
    let mut sums = [[0_i32; 2]; ANTENNAS];
    for (row, entries) in noise.iter().enumerate() {
        for (sum, entry) in sums.iter_mut().zip(entries[..=row].iter().rev()) {
            *sum = [0, 1].map(|part| sum[part].wrapping_add(entry[part]));
        }
    }
    for (height, phasors) in spectrum.iter_mut().zip(&STEERING) {
        let distance = i64::from(sums[0][0]) + (inner(&sums[1..], phasors)[0] >> (BITS - 1));
        let whole = (ANTENNAS as i64) << BITS;
        *height = (whole * i64::from(FLOOR) / distance.max(whole >> 20)) as i32;
    }
}

/// Each angle as a point on the unit circle, in Q14.
static DIRECTIONS: [[i16; 2]; ANGLES] = {
    let (mut table, mut index) = ([[0; 2]; ANGLES], 0);
    while index < ANGLES {
        let [cosine, sine] = phasor(radians(index));
        table[index] = [(cosine >> (BITS - 14)) as i16, (sine >> (BITS - 14)) as i16];
        index += 1;
    }
    table
};

/// Writes the [`DIRECTIONS`] of the highest peaks, from the highest down, and 0 where none is left.
pub fn peaks(spectrum: &[i32; ANGLES], directions: &mut [[i16; 2]]) {
    let mut ceiling = (i32::MAX, ANGLES);
    for direction in directions {
        let is_peak = |at: &usize| {
            let before = at.checked_sub(1).map(|before| spectrum[before]);
            before < Some(spectrum[*at]) && Some(&spectrum[*at]) >= spectrum.get(at + 1)
        };
        let all = (0..ANGLES).filter(is_peak).map(|at| (spectrum[at], at));
        let highest = all.filter(|peak| *peak < ceiling).max();
        *direction = highest.map_or([0; 2], |(_, at)| DIRECTIONS[at]);
        ceiling = highest.unwrap_or((i32::MIN, 0));
    }
}
