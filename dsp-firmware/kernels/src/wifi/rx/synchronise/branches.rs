//! The same on several branches, each of which has heard the preamble through a channel of its own.

use super::{
    Finding, LEAST_SHARE, Offsets, PERIOD, PLACES, Repeats, SIZE, SPAN, Term, Word, add_strengths,
    dc_under, detected, energy_at, fold, is_mirrored, rough_from, strongest,
};
use crate::Isa;
use crate::wifi::newer::MAX_STREAMS;

/// Examines each branch's samples around a detection. They come antenna after antenna, so many
/// `subchannels` of each, and `folded` is room for as many. The finding has the first antenna's DC, and the second's
/// comes with it.
pub fn synchronise_branches(
    isa: Isa,
    branches: &[[Word; SPAN]],
    subchannels: usize,
    folded: &mut [[Word; PLACES + SIZE]],
) -> (Finding, [i32; 2]) {
    let antennas = || branches.chunks(subchannels).take(MAX_STREAMS);
    let (mut total, mut dcs) = (Term::default(), [[0; 2]; MAX_STREAMS]);
    for (own, dc) in antennas().zip(&mut dcs) {
        *dc = mean(own, |samples| {
            let (term, dc) = detected(samples);
            total = total.plus(term, 1);
            dc
        });
    }
    total.power /= branches.len().max(1) as i64;
    let rough = rough_from(total, [0; 2]);
    for (index, (samples, folded)) in branches.iter().zip(&mut *folded).enumerate() {
        let offsets = Offsets {
            dc: dcs[index / subchannels % MAX_STREAMS],
            // Every subchannel of a wide channel falls on the edge of a branch's band.
            step: rough.step ^ i32::from(subchannels > 1) << 31,
            ..rough
        };
        fold(isa, samples, &offsets, folded);
    }

    // Noise gives a 64th on each branch, and strays less from that the more of them there are.
    let least = 8 + (LEAST_SHARE - 8) / branches.len().max(1) as u64;
    let (start, share) = best_match(isa, folded);
    let swapped = || {
        (folded.as_flattened_mut().iter_mut()).for_each(|word| *word = word.rotate_left(16));
        best_match(isa, folded).1
    };
    if is_mirrored(share, swapped) {
        return (Finding::Mirrored, [0; 2]);
    } else if share < least {
        return (Finding::Nothing, [0; 2]);
    }

    let mut all = Repeats::default();
    for (own, dc) in antennas().zip(&mut dcs) {
        let under =
            |samples: &[Word; SPAN]| dc_under(&samples[start..][2 * PERIOD..9 * PERIOD], &rough);
        let (offsets, mut repeats) = (
            Offsets {
                dc: mean(own, under),
                ..rough
            },
            Repeats::default(),
        );
        for samples in own {
            repeats.add(isa, &samples[start..], &offsets);
        }
        *dc = repeats.plain_dc(&offsets, own.len());
        all.merge(&repeats);
    }
    (Finding::Preamble(start, all.refined(rough, dcs[0])), dcs[1])
}

fn mean(branches: &[[Word; SPAN]], mut each: impl FnMut(&[Word; SPAN]) -> [i32; 2]) -> [i32; 2] {
    let add = |sum: [i64; 2], [i, q]: [i32; 2]| [sum[0] + i64::from(i), sum[1] + i64::from(q)];
    let sums = branches.iter().map(&mut each).fold([0; 2], add);
    sums.map(|sum| (sum / branches.len().max(1) as i64) as i32)
}

fn best_match(isa: Isa, folded: &[[Word; PLACES + SIZE]]) -> (usize, u64) {
    let mut strengths = [0; PLACES];
    for branch in folded {
        add_strengths(isa, branch, &mut strengths);
    }
    strongest(&strengths, |place| {
        folded.iter().map(|it| energy_at(it, place)).sum()
    })
}
