//! The polynomials that a channel is fitted with, made while compiling.

use super::{ROOM, RUN, TERMS};
use crate::wifi::rx::complex::{UNIT_BITS, round};
use crate::wifi::rx::{DATA, TONES};

/// Tones whose order mirrors them about 0, and orthonormal polynomials on them, in Q14.
pub(super) struct Basis<const COUNT: usize> {
    pub(super) tones: [i8; ROOM],
    /// Whether the next in that order is the tone just above.
    pub(super) has_neighbour: [bool; ROOM],
    pub(super) polynomials: [[i16; ROOM]; TERMS],
}

/// 802.11a's pilots follow its data. To be in a mirrored order, they move to the middle.
pub(super) const MIDDLE: usize = DATA / 2;
pub(super) const PILOTS: usize = TONES.len() - DATA;

pub(super) static LEGACY: Basis<{ TONES.len() }> = {
    let mut tones = TONES;
    tones.split_at_mut(MIDDLE).1.rotate_right(PILOTS);
    basis(tones)
};

pub(super) static NEWER: Basis<RUN> = {
    let (mut tones, mut index) = ([0; RUN], 0);
    while index < RUN {
        tones[index] = index as i8 - RUN as i8 / 2;
        index += 1;
    }
    basis(tones)
};

/// The square root of a number from 0.1 to 1,000.
pub(super) const fn root(square: f64) -> f64 {
    let (mut root, mut rounds) = (10.0, 0);
    while rounds < 10 {
        root = (root + square / root) / 2.0;
        rounds += 1;
    }
    root
}

const fn basis<const COUNT: usize>(tones: [i8; COUNT]) -> Basis<COUNT> {
    const fn dot<const COUNT: usize>(a: &[f64; COUNT], b: &[f64; COUNT]) -> f64 {
        let (mut sum, mut index) = (0.0, 0);
        while index < COUNT {
            sum += a[index] * b[index];
            index += 1;
        }
        sum
    }
    let (mut exact, mut basis) = ([[1.0; COUNT]; TERMS], [[0; ROOM]; TERMS]);
    let mut degree = 0;
    while degree < TERMS {
        // The tones are symmetric, so x·P(n − 1) only has to lose its part along P(n − 2).
        let (mut next, mut index) = ([1.0; COUNT], 0);
        while degree > 0 && index < COUNT {
            next[index] = exact[degree - 1][index] * tones[index] as f64;
            index += 1;
        }
        let along = dot(&next, &exact[degree.saturating_sub(2)]);
        index = 0;
        while degree > 1 && index < COUNT {
            next[index] -= along * exact[degree - 2][index];
            index += 1;
        }
        let norm = root(dot(&next, &next));
        index = 0;
        while index < COUNT {
            exact[degree][index] = next[index] / norm;
            basis[degree][index] = round(next[index] / norm * (1 << UNIT_BITS) as f64) as i16;
            index += 1;
        }
        while index > 0 {
            index -= 1;
            let mirrored = basis[degree][COUNT - 1 - index] * [1, -1][degree % 2];
            assert!(basis[degree][index] == mirrored, "`halves` needs symmetry");
        }
        degree += 1;
    }
    let (mut has_neighbour, mut index) = ([false; ROOM], 1);
    while index < COUNT {
        has_neighbour[index - 1] = tones[index] == tones[index - 1] + 1;
        index += 1;
    }
    let (polynomials, mut padded) = (basis, [0; ROOM]);
    padded.split_at_mut(COUNT).0.copy_from_slice(&tones);
    Basis {
        tones: padded,
        has_neighbour,
        polynomials,
    }
}
