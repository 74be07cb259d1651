//! Fitting a run of tones with paths at later and later delays, from just before the mean one.
//!
//! Where echoes die away, as indoors, that takes fewer terms than a polynomial, and strays less at the
//! band's edges. Each term is shrunk by the share of noise in it and its neighbours.

use super::{PRICE, ROOM, RUN, TERMS, Tones, padded};
use crate::wifi::rx::complex::{
    Pair, UNIT_BITS, Word, against, cosine_and_sine, down, join, parts, phasor, power, round,
    saturate, times, turned,
};

/// The first path's delay, and the step to each next, in symbols without their prefix: −100 and 38 ns.
/// That step is two thirds of what the run resolves, so any path between is followed closely.
const DELAYS: [f64; 2] = [-100.0 / 3_200.0, 38.0 / 3_200.0];

/// The paths' responses, made orthonormal in their order, in Q14.
static BASIS: [[Word; ROOM]; TERMS] = {
    const fn product([a, b]: [f64; 2], [c, d]: [f64; 2]) -> [f64; 2] {
        [a * c - b * d, a * d + b * c]
    }
    const fn response(delay: f64, index: usize) -> [f64; 2] {
        cosine_and_sine((1.0 - delay * (index as f64 - (RUN / 2) as f64)) % 1.0)
    }
    let (mut exact, mut basis) = ([[[0.0; 2]; RUN]; TERMS], [[0; ROOM]; TERMS]);
    let (mut next, mut step, mut index) = ([[0.0; 2]; RUN], [[0.0; 2]; RUN], 0);
    while index < RUN {
        (next[index], step[index]) = (response(DELAYS[0], index), response(DELAYS[1], index));
        index += 1;
    }
    let mut term = 0;
    while term < TERMS {
        let mut earlier = 0;
        while earlier < term {
            let (known, mut along) = (&exact[earlier], [0.0; 2]);
            index = 0;
            while index < RUN {
                let [i, q] = product(next[index], [known[index][0], -known[index][1]]);
                (along, index) = ([along[0] + i, along[1] + q], index + 1);
            }
            while index > 0 {
                index -= 1;
                let [i, q] = product(along, known[index]);
                next[index] = [next[index][0] - i, next[index][1] - q];
            }
            earlier += 1;
        }
        let mut square = 0.0;
        index = 0;
        while index < RUN {
            square += next[index][0] * next[index][0] + next[index][1] * next[index][1];
            index += 1;
        }
        let norm = super::basis::root(square);
        while index > 0 {
            index -= 1;
            let (unit, scale) = (
                product(next[index], [1.0 / norm, 0.0]),
                (1 << UNIT_BITS) as f64,
            );
            basis[term][index] = join([round(unit[0] * scale), round(unit[1] * scale)]);
            (exact[term][index], next[index]) = (unit, product(unit, step[index]));
        }
        term += 1;
    }
    basis
};

/// Fits `run`, whose mean delay gives it a `slope`, with `noise` on each tone. Returns the fit, and
/// about how many terms it has.
#[inline(always)]
pub(super) fn fit(run: &Tones, slope: i32, noise: u64) -> (Tones, usize) {
    let (mut ramp, mut level) = ([0; ROOM], *run);
    for index in 0..padded(RUN) {
        ramp[index] = phasor(slope.wrapping_mul(index as i32 - RUN as i32 / 2));
        level[index] = saturate(down(against(level[index], ramp[index]), UNIT_BITS));
    }
    // A quarter of each weight, which fits a word.
    let (mut weights, mut energies) = ([0; TERMS], [0; TERMS + 2]);
    let (mut risk, mut best) = (0, (i64::MAX, 0));
    for (term, path) in BASIS.iter().enumerate() {
        let mut sum = [0; 2];
        for index in 0..padded(RUN) {
            add(&mut sum, against(level[index], path[index]));
        }
        weights[term] = saturate(down(sum, UNIT_BITS + 2));
        energies[term + 1] = 16 * u64::from(power(weights[term]));
        risk += (2 * PRICE - 1) * noise as i64 / 2 - energies[term + 1] as i64;
        best = best.min((risk, term + 1));
    }
    let mut sums = [[0; ROOM]; 2];
    for (term, path) in BASIS.iter().enumerate().take(best.1 + 2) {
        let around = (energies[term] + 2 * energies[term + 1] + energies[term + 2]) / 4;
        let kept = (around.saturating_sub(noise) << UNIT_BITS) / (around + 1);
        let weight = join(down(
            parts(weights[term]).map(|part| part * kept as i32),
            UNIT_BITS,
        ));
        for index in 0..padded(RUN) {
            let mut sum = [sums[0][index], sums[1][index]];
            add(&mut sum, times(weight, path[index]));
            [sums[0][index], sums[1][index]] = sum;
        }
    }
    for index in 0..padded(RUN) {
        let sum = [sums[0][index], sums[1][index]];
        level[index] = turned(saturate(down(sum, UNIT_BITS - 2)), ramp[index]);
    }
    (level, best.1)
}

#[inline(always)]
fn add(sum: &mut Pair, [i, q]: Pair) {
    *sum = [sum[0].wrapping_add(i), sum[1].wrapping_add(q)];
}
