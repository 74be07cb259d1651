//! Permutations and lookups on every instruction set, against their definitions.

mod streams;

use sidecore_kernels::Isa;
use sidecore_kernels::lookup::{Shape, Table};
use sidecore_kernels::permute::{Permutation, ZERO};
use streams::noise;

fn bytes(length: usize) -> Vec<u8> {
    noise(length).iter().map(|x| (x >> 24) as u8).collect()
}

#[test]
fn each_item_comes_from_its_place_or_is_zero() {
    let lengths = [1, 31, 32, 33, 63, 64, 65, 288, 432, 511, 512, 513];
    for (takes, emits) in lengths.into_iter().flat_map(|a| lengths.map(|b| (a, b))) {
        let place = |x: &i32| Some(*x as u32 % (takes as u32 + 9)).filter(|x| *x < takes as u32);
        let places: Vec<_> = noise(emits).iter().map(place).collect();
        let table: Vec<_> = (places.iter().map(|x| x.map_or(ZERO, |x| x as u16))).collect();
        for (size, isa) in Isa::available().flat_map(|isa| [1, 2, 4, 8].map(|size| (size, isa))) {
            // Groups go by fours, by twos and alone.
            let (input, mut output) = (bytes(7 * takes * size), vec![7; 7 * emits * size]);
            (Permutation::new(isa, size, takes, &table).unwrap()).run(&input, &mut output);
            let expected = (0..output.len()).map(|byte| {
                let (group, item) = (byte / size / emits, byte / size % emits);
                places[item].map_or(0, |at| {
                    input[(group * takes + at as usize) * size + byte % size]
                })
            });
            assert!(expected.eq(output), "{takes} to {emits} of {size}, {isa:?}");
        }
    }
}

#[test]
fn a_rows_number_is_the_low_bits_of_its_bytes_with_the_first_lowest() {
    let inputs = (1..=9)
        .map(|takes| (takes, 1))
        .chain([(1, 3), (1, 8), (2, 4)]);
    for ((takes, item_bits), row) in inputs.flat_map(|x| [1, 2, 3, 4, 8].map(|row| (x, row))) {
        let shape = Shape {
            takes,
            item_bits,
            state_bits: 0,
            row,
        };
        let rows = bytes(row << (takes * item_bits as usize));
        for (count, isa) in Isa::available().flat_map(|isa| [0, 1, 2, 7, 99].map(|n| (n, isa))) {
            let (input, mut output) = (bytes(count * takes), vec![7; count * row]);
            (Table::new(isa, shape, &rows).unwrap()).run(&mut 0, &input, &mut output);
            let expected = input.chunks(takes).flat_map(|items| {
                let digits = items
                    .iter()
                    .map(|item| usize::from(*item) % (1 << item_bits));
                let number: usize = (0..).zip(digits).map(|(n, x)| x << (n * item_bits)).sum();
                &rows[number * row..][..row]
            });
            assert!(expected.eq(&output), "{shape:?}, {isa:?}");
        }
    }
}
