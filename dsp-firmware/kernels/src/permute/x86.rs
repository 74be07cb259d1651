//! Shuffles on x86: `vpermb` where AVX-512 has VBMI, and otherwise AVX2's `vpshufb`.
#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::mem::transmute;

use super::shuffles::Shuffles;
use crate::{Isa, OutOfMemory};

type Slices<'a> = (&'a [u8], &'a mut [u8]);

/// Each is made only on a CPU that has its instructions.
pub(super) enum Vectors {
    Avx2(Shuffles<32, 16>),
    Vbmi(Shuffles<64, 64>),
}

impl Vectors {
    pub(super) fn new(
        isa: Isa,
        size: usize,
        takes: usize,
        places: &[u16],
    ) -> Result<Option<Self>, OutOfMemory> {
        Ok(match (isa.has_vbmi(), isa.has_avx2()) {
            (true, _) => Shuffles::new(size, takes, places)?.map(Self::Vbmi),
            (_, true) => Shuffles::new(size, takes, places)?.map(Self::Avx2),
            _ => None,
        })
    }

    pub(super) fn run<'a>(&self, input: &'a [u8], output: &'a mut [u8]) -> Slices<'a> {
        match self {
            // SAFETY: `new` had the proof of the instruction set.
            Self::Avx2(shuffles) => unsafe { avx2(shuffles, (input, output)) },
            // SAFETY: likewise.
            Self::Vbmi(shuffles) => unsafe { vbmi(shuffles, (input, output)) },
        }
    }
}

#[target_feature(enable = "avx2")]
fn avx2<'a>(shuffles: &Shuffles<32, 16>, slices: Slices<'a>) -> Slices<'a> {
    let merge = |vector, window: &[u8; 16], control: &[u8; 32]| {
        // SAFETY: any bytes of the right number are a vector.
        let (window, control) = unsafe {
            (
                transmute::<[u8; 16], __m128i>(*window),
                transmute::<[u8; 32], __m256i>(*control),
            )
        };
        let twice = _mm256_broadcastsi128_si256(window);
        _mm256_or_si256(vector, _mm256_shuffle_epi8(twice, control))
    };
    // SAFETY: and the other way round.
    let bytes = |vector| unsafe { transmute::<__m256i, [u8; 32]>(vector) };
    // Narrow windows take many controls, which groups side by side share.
    let zeros = _mm256_setzero_si256();
    let slices = shuffles.run::<4, _>(slices, zeros, merge, bytes);
    let slices = shuffles.run::<2, _>(slices, zeros, merge, bytes);
    shuffles.run::<1, _>(slices, zeros, merge, bytes)
}

#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn vbmi<'a>(shuffles: &Shuffles<64, 64>, slices: Slices<'a>) -> Slices<'a> {
    // SAFETY: any 64 bytes are a vector.
    let load = |bytes: &[u8; 64]| unsafe { transmute::<[u8; 64], __m512i>(*bytes) };
    let merge = |vector, window: &[u8; 64], control: &[u8; 64]| {
        let (window, control) = (load(window), load(control));
        let lanes = _mm512_cmpge_epi8_mask(control, _mm512_setzero_si512());
        _mm512_mask_permutexvar_epi8(vector, lanes, control, window)
    };
    // SAFETY: and the other way round.
    let bytes = |vector| unsafe { transmute::<__m512i, [u8; 64]>(vector) };
    shuffles.run::<1, _>(slices, _mm512_setzero_si512(), merge, bytes)
}
