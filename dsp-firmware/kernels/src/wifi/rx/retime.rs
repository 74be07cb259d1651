//! Where a newer frame's transforms should start, from the prefixes of its signal fields.
//!
//! A prefix equals its symbol's end only where no path brings another symbol. So their difference
//! shows the true bounds, which the strongest path's timing does not: a cyclic shift moves that, and
//! the short guard interval leaves no room for a guess.

use super::complex::{Word, parts};
use crate::wifi::newer::SHORT_SYMBOL;
use crate::wifi::standard::{SIZE, SYMBOL};

/// The transforms' worth of samples that are needed. They start with SIGNAL's symbol.
pub const BLOCKS: usize = 4;

/// The places in a symbol at which a transform may start. Those of SIGNAL start at 16.
const STARTS: core::ops::RangeInclusive<usize> = 11..=27;

/// A summed difference, for one branch, that costs no frame: 45 dB under a normalised symbol.
const HARMLESS: u64 = 3 << 15;

/// The best of [`STARTS`]. `blocks` has each of `branches` in turn, [`BLOCKS`] times.
pub fn retime(blocks: &[[Word; SIZE]], branches: usize, short_gi: bool) -> usize {
    let mut differences = [0_u64; 32];
    for branch in 0..branches {
        let sample = |at: usize| parts(blocks[at / SIZE * branches + branch][at % SIZE]);
        for (place, sum) in differences.iter_mut().enumerate() {
            for at in [place, place + SYMBOL, place + 2 * SYMBOL] {
                let ([a, b], [c, d]) = (sample(at), sample(at + SIZE));
                *sum += u64::from(a.abs_diff(c)).pow(2) + u64::from(b.abs_diff(d)).pow(2);
            }
        }
    }
    // With the short guard interval, what the long one has more must be clean too.
    let (before, after) = if short_gi {
        (SYMBOL - SHORT_SYMBOL, 0)
    } else {
        (2, 2)
    };
    let cost = |start: &usize| {
        differences[start - before..start + after]
            .iter()
            .sum::<u64>()
    };
    let least = STARTS.map(|start| cost(&start)).min().unwrap_or(0);
    // The middle of those that are as good leaves the most room for a clock's drift.
    let good = STARTS.filter(|start| cost(start) <= least + least / 2 + HARMLESS * branches as u64);
    let (sum, count) = good.fold((0, 0), |(sum, count), start| (sum + start, count + 1));
    sum / count.max(1)
}
