//! Recognising 802.11b at 20 MS/s, by the Barker code that every frame's preamble is spread with.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::complex::{Word, parts};
use crate::Isa;
use crate::shift::shifted;
use crate::vectorised::vectorised;

/// Samples in one microsecond, which is one Barker word.
pub const WORD: usize = 20;

/// The samples that are judged together: few enough that some such block lies wholly in a SIFS.
pub const BLOCK: usize = 4 * WORD;

/// The sample nearest to each of the eleven chips, and its sign.
const CHIPS: [(usize, i32); 11] = [
    (0, 1),
    (2, -1),
    (4, 1),
    (6, 1),
    (8, -1),
    (10, 1),
    (11, 1),
    (13, 1),
    (15, -1),
    (17, -1),
    (19, -1),
];

/// The blocks in a row that make a frame. The shortest preamble has eighteen.
const ENOUGH: u32 = 8;

/// Listens to what no OFDM frame has claimed.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Listener {
    /// The blocks of Barker words so far, and the last one's peak.
    run: u32,
    peak: u32,
}

impl Listener {
    /// Whether a new frame is recognised in `samples`: one word of the past, then whole blocks.
    pub fn run(&mut self, isa: Isa, samples: &[Word]) -> bool {
        let mut found = false;
        vectorised(
            isa,
            #[inline(always)]
            || {
                for block in samples.array_windows().step_by(BLOCK) {
                    found |= self.judge(despread(block));
                }
            },
        );
        found
    }

    #[inline(always)]
    fn judge(&mut self, (peak, mean): (u32, u32)) -> bool {
        // A frame that has been counted lasts until it clearly ends.
        let goes_on = match self.run {
            ..ENOUGH => peak > 2 * mean,
            _ => 3 * peak > 4 * mean && 2 * peak > self.peak,
        };
        self.run = u32::from(goes_on) * self.run.saturating_add(1);
        self.peak = peak;
        self.run == ENOUGH
    }

    /// Follows the samples' becoming 2^`bits` times as large.
    pub fn rescale(&mut self, bits: i32) {
        self.peak = shifted(self.peak.into(), bits).min(u32::MAX.into()) as u32;
    }
}

/// The matched filter's magnitude, summed over a block's words: at the best delay, and on average.
#[inline(always)]
fn despread(samples: &[Word; WORD + BLOCK]) -> (u32, u32) {
    let mut magnitudes = [0_u32; BLOCK];
    for axis in 0..2 {
        let mut numbers = [0; WORD + BLOCK];
        for index in 0..WORD + BLOCK {
            numbers[index] = parts(samples[index])[axis];
        }
        // The chips sum to 1, so the filter passes the DC once.
        let dc = numbers.iter().fold(0_i32, |a, b| a.wrapping_add(*b)) / numbers.len() as i32;
        for index in 0..BLOCK {
            let add = |sum: i32, (place, sign): &(usize, i32)| {
                sum.wrapping_add(numbers[index + place].wrapping_mul(*sign))
            };
            let magnitude = CHIPS.iter().fold(-dc, add).unsigned_abs();
            magnitudes[index] = magnitudes[index].wrapping_add(magnitude);
        }
    }
    let (mut peak, mut total) = (0, 0_u32);
    for delay in 0..WORD {
        let words = 0..BLOCK / WORD;
        let sum = words.fold(0_u32, |a, word| {
            a.wrapping_add(magnitudes[word * WORD + delay])
        });
        (peak, total) = (peak.max(sum), total.wrapping_add(sum));
    }
    (peak, total.div_ceil(WORD as u32))
}
