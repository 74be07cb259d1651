//! From decoded bits to a checked PSDU.

use crc::{CRC_32_ISO_HDLC, Crc, Table};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::wifi::standard::{SCRAMBLER, SERVICE};

/// The bytes that are handled at a time: one window of the Viterbi decoder.
pub const BLOCK: usize = 96;

const PERIOD: usize = SCRAMBLER.len();

/// The scrambler's bits as bytes, a period of those and a block more.
static SEQUENCE: [u8; PERIOD + BLOCK] = {
    let (mut bytes, mut bit) = ([0; PERIOD + BLOCK], 0);
    while bit < 8 * bytes.len() {
        bytes[bit / 8] |= SCRAMBLER[bit % PERIOD] << (bit % 8);
        bit += 1;
    }
    bytes
};

/// Where in [`SEQUENCE`] a frame starts, by its first seven bits. A search would take a time that
/// depends on the seed.
static PLACES: [u8; 128] = {
    let (mut places, mut place) = ([PERIOD as u8; 128], 0);
    while place < PERIOD {
        places[(SEQUENCE[place] & 0x7f) as usize] = place as u8;
        place += 1;
    }
    places
};

/// Packs and descrambles one frame's bits.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Descrambler {
    has_begun: u8,
    /// In [`SEQUENCE`]. Past its period for a seed of 0, which scrambles nothing.
    place: u8,
}

impl Descrambler {
    /// Takes bits that are 0 or 1. A frame's first seven are the scrambler's own.
    pub fn run(&mut self, bits: &[u8; 8 * BLOCK], bytes: &mut [u8; BLOCK]) {
        for (byte, bits) in bytes.iter_mut().zip(bits.as_chunks().0) {
            *byte = (u64::from_le_bytes(*bits).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
        }
        if self.has_begun == 0 {
            (self.has_begun, self.place) = (1, PLACES[usize::from(bytes[0] & 0x7f)]);
        }
        let place = usize::from(self.place);
        if place < PERIOD {
            for (byte, key) in bytes.iter_mut().zip(&SEQUENCE[place..]) {
                *byte ^= key;
            }
            self.place = ((place + BLOCK) % PERIOD) as u8;
        }
    }
}

/// Sixteen tables are several times as fast, and more than a small core's cache should hold.
const TABLES: usize = if cfg!(target_os = "none") { 1 } else { 16 };

static CRC: Crc<u32, Table<TABLES>> = Crc::<u32, Table<TABLES>>::new(&CRC_32_ISO_HDLC);

/// The FCS of a frame's other `bytes`, as it is sent.
pub fn fcs(bytes: &[u8]) -> [u8; 4] {
    #[cfg(feature = "std")]
    return crc32fast::hash(bytes).to_le_bytes();
    #[cfg(not(feature = "std"))]
    CRC.checksum(bytes).to_le_bytes()
}

/// Checks one frame's FCS.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Checker {
    /// The CRC so far.
    crc: u32,
    /// The bytes still to pass over, and then those still to check.
    skip: u16,
    left: u16,
}

impl Checker {
    /// For a PSDU of `length` bytes, which SERVICE comes before.
    pub fn new(length: u16) -> Self {
        Self {
            crc: 0,
            skip: SERVICE as u16 / 8,
            left: length,
        }
    }

    /// Takes the next bytes.
    pub fn run(&mut self, bytes: &[u8; BLOCK]) {
        let bytes = &bytes[usize::from(core::mem::take(&mut self.skip)).min(BLOCK)..];
        let bytes = &bytes[..bytes.len().min(self.left.into())];
        let mut digest = CRC.digest_with_initial((!self.crc).reverse_bits());
        digest.update(bytes);
        (self.crc, self.left) = (digest.finalize(), self.left - bytes.len() as u16);
    }

    /// Whether the whole PSDU has come, and ends with the CRC of the rest.
    pub fn is_good(&self) -> bool {
        self.left == 0 && self.crc == !CRC_32_ISO_HDLC.residue
    }
}
