//! The rows of a newer or a wide frame: each antenna's bins of one symbol, tone 0 first.

use super::Sample;
use super::tones::UNIT;
use crate::Isa;
use crate::vectorised::vectorised;
use crate::wifi::newer::{Mode, Width};
use crate::wifi::rx::complex::{UNIT_BITS, Word, down, join, phasor, times, turned};
use crate::wifi::standard::{PILOTS, SIZE};

fn bin(width: Width, tone: i32) -> usize {
    tone as usize & (width.size() - 1)
}

/// Fills each of `rows` with 802.11a's `bins` in every subchannel. Data is on Q if it `is_turned`.
pub fn duplicate(width: Width, bins: &[Sample; SIZE], is_turned: bool, rows: &mut [Sample]) {
    let mut own = *bins;
    if is_turned {
        own = bins.map(|[i, q]| [q.wrapping_neg(), i]);
        for bin in PILOTS.map(|(tone, _)| tone as usize % SIZE) {
            own[bin] = bins[bin];
        }
    }
    // No subchannel of a wide channel is centred on a multiple of 64.
    own.rotate_left(usize::from(width != Width::Mhz20) * SIZE / 2);
    rows.as_chunks_mut().0.fill(own);
}

/// Fills `rows` with long training symbol `index`. One stream goes to every antenna.
pub fn long_training(mode: Mode, index: usize, rows: &mut [Sample]) {
    let width = mode.width();
    for (antenna, row) in rows.chunks_exact_mut(width.size()).enumerate() {
        for (tone, known) in (width.size() as i32 / -2..).zip(width.training()) {
            let sign = known * mode.training_sign(antenna.min(mode.streams() - 1), index, tone);
            row[bin(width, tone)] = [i16::from(sign) * UNIT, 0];
        }
    }
}

/// Fills a `row` with its data `tones`, and pilots whose `signs` are as [`Mode::pilots`] has them.
pub fn with_pilots(width: Width, mut tones: &[Sample], signs: u32, row: &mut [Sample]) {
    row.fill([0; 2]);
    let (side, pilots) = (width.side(), width.pilots());
    let mut run = |from: i32, until: i32| {
        let (run, rest) = tones.split_at((until - from) as usize);
        row[bin(width, from)..][..run.len()].copy_from_slice(run);
        tones = rest;
    };
    let (below, above) = pilots.split_at(pilots.len() / 2);
    for (pilots, mut from, last) in [
        (below, -side.end(), -side.start()),
        (above, *side.start(), *side.end()),
    ] {
        for until in pilots.iter().map(|tone| i32::from(*tone)).chain([last + 1]) {
            run(from, until);
            from = until + 1;
        }
    }
    for (index, tone) in pilots.iter().enumerate() {
        row[bin(width, (*tone).into())] = [if signs >> index & 1 == 1 { -UNIT } else { UNIT }, 0];
    }
}

/// Fills `rows` with what each bin is multiplied by, so that so many `tones` on each have the power
/// of a frame together. The second antenna's symbols are advanced by `steps`, cyclically.
pub fn factors(width: Width, tones: usize, steps: i32, rows: &mut [Word]) {
    let share = (52_u64 << (2 * UNIT_BITS + 2)) / (tones * rows.len() / width.size()) as u64;
    let level = share.isqrt().div_ceil(2) as Word;
    for (antenna, row) in (0..).zip(rows.chunks_exact_mut(width.size())) {
        for tone in width.size() as i32 / -2..width.size() as i32 / 2 {
            let sixty_fourths = antenna * steps * tone + 16 * width.rotation(tone) as i32;
            row[bin(width, tone)] =
                join(down(times(level, phasor(sixty_fourths << 26)), UNIT_BITS));
        }
    }
}

/// Multiplies each symbol's rows by [`factors`].
pub fn shift(isa: Isa, factors: &[Word], symbols: &[Word], outputs: &mut [Word]) {
    let own = factors.len();
    vectorised(
        isa,
        #[inline(always)]
        || {
            for (rows, outputs) in symbols.chunks_exact(own).zip(outputs.chunks_exact_mut(own)) {
                for ((output, bin), factor) in outputs.iter_mut().zip(rows).zip(factors) {
                    *output = turned(*bin, *factor);
                }
            }
        },
    );
}
