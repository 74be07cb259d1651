//! A table of up to 64 four-byte rows, such as a constellation, in AVX-512's registers.
#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::mem::transmute;

use super::Table;
use crate::isa::Set;

/// Rows in one step, and their bytes.
const STEP: usize = 8;
const ROW: usize = 4;

impl Table {
    /// Emits the first rows, if the table suits, and returns how many.
    pub(super) fn in_registers(&self, input: &[u8], output: &mut [u8]) -> usize {
        let shape = self.shape;
        match (
            self.isa.0,
            shape.takes,
            shape.item_bits,
            shape.state_bits,
            shape.row,
        ) {
            // SAFETY: `isa` proves the instruction set.
            (Set::Avx512, ..=6, 1, 0, ROW) => unsafe {
                run(shape.takes, &self.rows, input, output)
            },
            _ => 0,
        }
    }
}

#[target_feature(enable = "avx2,avx512f,avx512bw")]
fn run(takes: usize, rows: &[u8], mut input: &[u8], output: &mut [u8]) -> usize {
    let mut table = [0; 64 * ROW];
    table[..rows.len()].copy_from_slice(rows);
    let shifts: [u64; STEP] = core::array::from_fn(|row| (row * takes) as u64);
    // SAFETY: any bytes of the right number are vectors.
    let ([a, b, c, d], shifts) = unsafe {
        (
            transmute::<[u8; 64 * ROW], [__m512i; 4]>(table),
            transmute::<[u64; STEP], __m512i>(shifts),
        )
    };
    let (last, mut done) = (_mm512_set1_epi64((1 << takes) - 1), 0);
    for room in output.as_chunks_mut::<{ STEP * ROW }>().0 {
        let Some(items) = input.first_chunk() else {
            break;
        };
        // SAFETY: likewise.
        let items = unsafe { transmute::<[u8; 64], __m512i>(*items) };
        let bits = _mm512_set1_epi64(_mm512_test_epi8_mask(items, _mm512_set1_epi8(1)) as i64);
        let numbers = _mm512_and_si512(_mm512_srlv_epi64(bits, shifts), last);
        let found = _mm512_mask_blend_epi32(
            _mm512_test_epi32_mask(numbers, _mm512_set1_epi32(32)),
            _mm512_permutex2var_epi32(a, numbers, b),
            _mm512_permutex2var_epi32(c, numbers, d),
        );
        // SAFETY: and the other way round.
        *room = unsafe { transmute::<__m256i, [u8; STEP * ROW]>(_mm512_cvtepi64_epi32(found)) };
        (input, done) = (&input[STEP * takes..], done + STEP);
    }
    done
}
