//! The numbers of IEEE 802.11, clause 17, that both ends share.

/// Samples in a symbol without its prefix, and so bins in its transform.
pub const SIZE: usize = 64;

/// Samples in a symbol's cyclic prefix.
pub const PREFIX: usize = 16;

/// Samples in a symbol.
pub const SYMBOL: usize = SIZE + PREFIX;

/// Samples in the short and the long training field together.
pub const PREAMBLE: usize = 320;

/// The most bytes in a PSDU.
pub const MAX_LENGTH: usize = 4095;

/// The bits before a PSDU, and those after it that end the code.
pub const SERVICE: usize = 16;
/// See [`SERVICE`].
pub const TAIL: usize = 6;

/// The generators of the convolutional code, with bit 0 tapping the newest bit.
pub const POLYNOMIALS: [i32; 2] = [109, 79];

/// The pilots' tones, and their signs before [`polarity`].
pub const PILOTS: [(i8, i8); 4] = [(-21, 1), (-7, 1), (7, 1), (21, -1)];

/// The tones that carry data, in the order in which they are filled.
pub const DATA_TONES: [i8; 48] = {
    let (mut tones, mut count, mut tone) = ([0; 48], 0, -26_i8);
    while tone <= 26 {
        if !matches!(tone.abs(), 0 | 7 | 21) {
            tones[count] = tone;
            count += 1;
        }
        tone += 1;
    }
    tones
};

/// The long training symbol's tones, from −26 to 26.
pub const LONG_TRAINING: [i8; 53] = [
    1, 1, -1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1, 0, 1, -1,
    -1, 1, 1, -1, 1, -1, 1, -1, -1, -1, -1, -1, 1, 1, -1, -1, 1, -1, 1, -1, 1, 1, 1, 1,
];

/// One period of the scrambler's bits, from the state of all ones.
pub const SCRAMBLER: [u8; 127] = {
    let (mut bits, mut state, mut index) = ([0; 127], 0x7f_u8, 0);
    while index < 127 {
        bits[index] = (state >> 6 ^ state >> 3) & 1;
        state = (state << 1 | bits[index]) & 0x7f;
        index += 1;
    }
    bits
};

/// The sign of the pilots of a frame's symbol `index`, where SIGNAL is 0.
pub fn polarity(index: usize) -> i8 {
    1 - 2 * SCRAMBLER[index % 127] as i8
}

/// A modulation and a code rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mode {
    /// SIGNAL's RATE field, with the first bit sent in bit 0.
    pub field: u8,
    /// Coded bits on one tone.
    pub tone_bits: usize,
    /// Data bits in one symbol. A quarter of that is the Mb/s at 20 MHz.
    pub data_bits: usize,
}

/// From 6 to 54 Mb/s.
pub const MODES: [Mode; 8] = {
    const fn mode(field: u8, tone_bits: usize, data_bits: usize) -> Mode {
        Mode {
            field,
            tone_bits,
            data_bits,
        }
    }
    [
        mode(0b1011, 1, 24),
        mode(0b1111, 1, 36),
        mode(0b1010, 2, 48),
        mode(0b1110, 2, 72),
        mode(0b1001, 4, 96),
        mode(0b1101, 4, 144),
        mode(0b1000, 6, 192),
        mode(0b1100, 6, 216),
    ]
};

impl Mode {
    /// Coded bits in one symbol.
    pub const fn coded_bits(&self) -> usize {
        DATA_TONES.len() * self.tone_bits
    }

    /// The DATA symbols of a PSDU of `length` bytes.
    pub const fn symbols(&self, length: usize) -> usize {
        (SERVICE + 8 * length + TAIL).div_ceil(self.data_bits)
    }

    /// The samples of a frame of `length` bytes, preamble included.
    pub const fn samples(&self, length: usize) -> usize {
        PREAMBLE + SYMBOL * (1 + self.symbols(length))
    }

    /// Whether bit `index` of the rate-1/2 code is sent.
    pub const fn sends(&self, index: usize) -> bool {
        is_sent(12 * self.data_bits / self.coded_bits(), index)
    }

    /// Where the interleaver puts a symbol's coded bit `index`.
    pub const fn interleaved(&self, index: usize) -> usize {
        interleaved(16, self.coded_bits(), self.tone_bits, index)
    }
}

/// Whether bit `index` of the rate-1/2 code is sent, at a rate of so many `twelfths`.
pub(super) const fn is_sent(twelfths: usize, index: usize) -> bool {
    match twelfths {
        8 => index % 4 != 3,
        9 => !matches!(index % 6, 3 | 4),
        10 => !matches!(index % 10, 3 | 4 | 7 | 8),
        _ => true,
    }
}

/// Where an interleaver of so many `columns` puts bit `index` of a `total`.
pub(super) const fn interleaved(
    columns: usize,
    total: usize,
    tone_bits: usize,
    index: usize,
) -> usize {
    let (first, group) = (
        total / columns * (index % columns) + index / columns,
        tone_bits.div_ceil(2),
    );
    group * (first / group) + (first + total - columns * first / total) % group
}

/// The CRC of the signal fields and of delimiters, over the lowest `count` of `bits`. In both, the
/// first bit sent is bit 0.
pub(super) fn crc8(bits: u64, count: u32) -> u8 {
    !(0..count).fold(0xff, |crc: u8, index| {
        (crc >> 1) ^ (0xe0 * ((crc ^ (bits >> index) as u8) & 1))
    })
}
