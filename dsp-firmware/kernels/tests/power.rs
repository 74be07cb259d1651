//! Magnitude squared on every instruction set, against exact integers.

mod streams;

use sidecore_kernels::power;
use streams::{everywhere, hostile};

fn definition([i, q]: [i128; 2], shift: u32) -> i128 {
    (i * i + q * q + (1 << shift) / 2) >> shift
}

#[test]
fn powers_of_16_bits_are_rounded_once() {
    let numbers: Vec<_> = hostile(2_000).iter().map(|x| (x >> 16) as i16).collect();
    let input = numbers.as_chunks().0;
    for shift in [0, 1, 7, 31] {
        let output = everywhere(input.len(), |isa, pieces| {
            let mut output = vec![0; input.len()];
            for piece in pieces {
                power::narrow(isa, &input[piece.clone()], &mut output[piece], shift);
            }
            output
        });
        for (got, sample) in output.into_iter().zip(input) {
            let wanted = definition(sample.map(i128::from), shift);
            assert_eq!(i128::from(got), wanted.min(i32::MAX.into()));
        }
    }
}

#[test]
fn powers_of_32_bits_saturate_and_are_counted() {
    let numbers = hostile(2_000);
    let input = numbers.as_chunks().0;
    for shift in [0, 1, 29, 31, 32, 33, 63] {
        let result = everywhere(input.len(), |isa, pieces| {
            let (mut output, mut clipped) = (vec![0; input.len()], 0);
            for piece in pieces {
                clipped += power::wide(isa, &input[piece.clone()], &mut output[piece], shift);
            }
            (output, clipped)
        });
        let exact = input
            .iter()
            .map(|sample| definition(sample.map(i128::from), shift));
        let clipped = exact
            .clone()
            .filter(|power| *power > i32::MAX.into())
            .count();
        let output = exact
            .map(|power| power.min(i32::MAX.into()) as i32)
            .collect();
        assert!(result == (output, clipped), "shift {shift}");
    }
}
