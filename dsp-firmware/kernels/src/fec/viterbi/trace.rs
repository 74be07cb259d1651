//! Tracing back through the trellis's origins, to the bits.

use super::MAX_HOP;
use crate::fec::trellis::Origins;
use crate::fec::{MEMORY, STATES};

/// The bytes before a round's bits that are stored with them, to make one word.
pub(super) const SPILL: usize = 8 - MEMORY;

/// [`SPILL`], and then the bits of a state, oldest first.
#[derive(Clone, Copy)]
#[repr(align(8))]
struct Bits([i8; SPILL + MEMORY]);

static BITS: [Bits; STATES] = {
    let mut bits = [Bits([0; _]); STATES];
    let mut index = 0;
    while index < STATES * MEMORY {
        let (state, age) = (index / MEMORY, index % MEMORY);
        bits[state].0[SPILL + MEMORY - 1 - age] = (state >> age & 1) as i8;
        index += 1;
    }
    bits
};

#[inline(always)]
fn bits_of(state: usize) -> [i8; MEMORY] {
    let [_, _, bits @ ..] = BITS[state % STATES].0;
    bits
}

/// Writes the bits of the paths that end in `states` after `steps`. The windows take turns, so
/// that their loads overlap.
#[inline(never)]
pub(super) fn trace_back<const W: usize>(
    origins: &[[Origins; W]],
    steps: usize,
    states: [u8; W],
    bits: &mut [&mut [i8]; W],
) {
    let rounds = (bits.each_mut()).map(|bits| &mut bits.as_chunks_mut().0[..origins.len()]);
    let mut states = states.map(usize::from);
    // The last round may be short, and then its bits are the newest of the state's.
    let Some((last, earlier)) = origins.split_last() else {
        return;
    };
    let missing = origins.len() * MEMORY - steps;
    for window in 0..W {
        rounds[window][earlier.len()] = bits_of(states[window] << missing);
        states[window] = last[window].0[states[window] % STATES].into();
    }
    for (round, origins) in earlier.iter().enumerate().rev() {
        for window in 0..W {
            let state = states[window] % STATES;
            rounds[window][round] = bits_of(state);
            states[window] = origins[window].0[state].into();
        }
    }
}

/// Writes the bits of `H` hops in a row in each of `W` lanes. Each is traced from its one of
/// `states`, so many `rounds` after its start. A path has to wait for each of its loads, and it
/// takes eight paths to keep a core busy.
#[inline(never)]
pub(super) fn trace_hops<const W: usize, const H: usize>(
    origins: &[[Origins; W]],
    rounds: usize,
    states: [[u8; W]; H],
    bits: &mut [[[i8; SPILL + MAX_HOP]; W]],
) {
    const HOP: usize = MAX_HOP / MEMORY;
    let origins: [_; H] = core::array::from_fn(|hop| &origins[hop * HOP..][..rounds]);
    let (bits, mut states) = (&mut bits[..H], states.map(|states| states.map(usize::from)));
    for round in (HOP..rounds).rev() {
        for (states, origins) in states.iter_mut().zip(origins) {
            for (state, origins) in states.iter_mut().zip(&origins[round]) {
                *state = origins.0[*state % STATES].into();
            }
        }
    }
    let origins = origins.map(|origins| &origins[..HOP]);
    for round in (0..HOP).rev() {
        for hop in 0..H {
            for lane in 0..W {
                let state = states[hop][lane] % STATES;
                // The round before writes over what this one spills.
                bits[hop][lane][round * MEMORY..][..SPILL + MEMORY].copy_from_slice(&BITS[state].0);
                states[hop][lane] = origins[hop][round][lane].0[state].into();
            }
        }
    }
}
