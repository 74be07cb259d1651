//! From bytes to coded bits. The loops take four bits at a time as one word, which suits the small
//! cores, and which the compiler widens to vectors on the others.

use crate::Isa;
use crate::vectorised::vectorised;
use crate::wifi::standard::{Mode, POLYNOMIALS, SCRAMBLER};

/// The bits that are scrambled or encoded at a time.
pub const WORD: usize = 4;

/// The earlier bits that a coded bit depends on.
pub const MEMORY: usize = 6;

const PERIOD: usize = SCRAMBLER.len();

/// The most bits that are scrambled in one loop.
const RUN: usize = 512;

/// The scrambler's bits, for a run that starts anywhere in the period.
static SEQUENCE: [u8; PERIOD + RUN] = {
    let (mut bits, mut index) = ([0; PERIOD + RUN], 0);
    while index < bits.len() {
        bits[index] = SCRAMBLER[index % PERIOD];
        index += 1;
    }
    bits
};

/// For each state but 0, where in the period the scrambler has it.
static PHASES: [u8; PERIOD + 1] = {
    let (mut phases, mut state, mut phase) = ([0; PERIOD + 1], PERIOD, 0);
    while phase < PERIOD {
        phases[state] = phase as u8;
        state = (state << 1 | SCRAMBLER[phase] as usize) & PERIOD;
        phase += 1;
    }
    phases
};

/// The SIGNAL field of a PSDU of `length` bytes, of which it keeps the low 12 bits.
pub fn signal(mode: &Mode, length: u16) -> [u8; 24] {
    let fields = u32::from(mode.field) | u32::from(length & 0xfff) << 5;
    let bits = fields | (fields.count_ones() & 1) << 17;
    core::array::from_fn(|index| (bits >> index & 1) as u8)
}

/// Writes the eight bits of each byte, lowest first.
pub fn unpack(bytes: &[u8], bits: &mut [u8]) {
    for (bits, byte) in bits.as_chunks_mut::<8>().0.iter_mut().zip(bytes) {
        *bits = core::array::from_fn(|index| byte >> index & 1);
    }
}

/// The scrambler's place in its period. Any number is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scrambler(pub u32);

impl Scrambler {
    /// In the state of `seed`'s low seven bits, newest in bit 0. They are not all 0.
    pub fn new(seed: u8) -> Self {
        Self(PHASES[usize::from(seed) & PERIOD].into())
    }

    /// Scrambles bits.
    pub fn run(&mut self, isa: Isa, input: &[u8], output: &mut [u8]) {
        vectorised(
            isa,
            #[inline(always)]
            || {
                for (input, output) in input.chunks(RUN).zip(output.chunks_mut(RUN)) {
                    let phase = self.0 as usize % PERIOD;
                    add(input, &SEQUENCE[phase..], output);
                    self.0 = (phase + input.len()) as u32;
                }
            },
        );
    }
}

#[inline(always)]
fn add(a: &[u8], b: &[u8], sums: &mut [u8]) {
    let terms = a.as_chunks::<WORD>().0.iter().zip(b.as_chunks().0);
    for (sum, (a, b)) in sums.as_chunks_mut().0.iter_mut().zip(terms) {
        *sum = (u32::from_le_bytes(*a) ^ u32::from_le_bytes(*b)).to_le_bytes();
    }
    for index in a.len() / WORD * WORD..a.len().min(sums.len()) {
        sums[index] = a[index] ^ b[index];
    }
}

/// Writes two coded bits for each of `bits` but the first [`MEMORY`], in whole words.
///
/// # Panics
/// If `bits` is too short to fill `coded`.
pub fn encode(isa: Isa, bits: &[u8], coded: &mut [u8]) {
    vectorised(
        isa,
        #[inline(always)]
        || encode_words(bits, 1, coded.as_chunks_mut().0.as_chunks_mut().0),
    );
}

/// As [`encode`], for any count of at least a word, and so many `encoders` that take the bits in
/// turn. Each has its own [`MEMORY`] before them.
pub fn encode_in_turn(isa: Isa, encoders: usize, bits: &[u8], coded: &mut [u8]) {
    // The last word moves back, so as to end with the bits.
    let last = coded.len() / 2 - WORD;
    vectorised(
        isa,
        #[inline(always)]
        || {
            for first in [0, last] {
                let coded = coded[2 * first..].as_chunks_mut().0.as_chunks_mut().0;
                encode_words(&bits[first..], encoders, coded);
            }
        },
    );
}

#[inline(always)]
fn encode_words(bits: &[u8], encoders: usize, coded: &mut [[[u8; WORD]; 2]]) {
    const EVEN: u32 = 0x00ff_00ff;
    let count = coded.len();
    let mut delayed: [&[[u8; WORD]]; MEMORY + 1] = [&[]; MEMORY + 1];
    for (delay, words) in delayed.iter_mut().enumerate() {
        *words = &bits[encoders * (MEMORY - delay)..].as_chunks().0[..count];
    }
    for index in 0..count {
        let (mut a, mut b) = (0, 0);
        for (delay, words) in delayed.iter().enumerate() {
            let word = u32::from_le_bytes(words[index]);
            a ^= word * (POLYNOMIALS[0] >> delay & 1) as u32;
            b ^= word * (POLYNOMIALS[1] >> delay & 1) as u32;
        }
        // The pairs of bits 0 and 2, and those of bits 1 and 3.
        let (even, odd) = (a & EVEN | (b & EVEN) << 8, a >> 8 & EVEN | b & !EVEN);
        coded[index] = [
            (even & 0xffff | odd << 16).to_le_bytes(),
            (even >> 16 | odd & !0xffff).to_le_bytes(),
        ];
    }
}
