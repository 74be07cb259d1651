//! Removing DC from under bursts, on every instruction set.

mod streams;

use sidecore_kernels::centre::Centre;
use streams::{everywhere, hostile, noise};
use zerocopy::{FromBytes, IntoBytes};

fn centred(state: Centre, input: &[[i16; 2]]) -> Vec<[i16; 2]> {
    everywhere(input.len(), |isa, pieces| {
        let (mut state, mut output) = (state, vec![[0; 2]; input.len()]);
        for piece in pieces {
            state.run(isa, 64, &input[piece.clone()], &mut output[piece]);
        }
        output
    })
}

#[test]
fn bursts_come_out_as_they_were_before_the_dc_even_after_it_jumps() {
    let numbers = noise(40_000);
    let level = |index: usize| if index % 4_000 < 500 { 30 } else { 18 };
    let clean: Vec<_> = (numbers.as_chunks::<2>().0.iter().enumerate())
        .map(|(index, pair)| pair.map(|x| ((x >> level(index)) | 1) as i16))
        .collect();
    assert!(centred(Centre::default(), &clean) == clean);

    let dc = |index| {
        if index < 12_000 {
            [900, -40]
        } else {
            [-7, 300]
        }
    };
    let input: Vec<_> = (clean.iter().enumerate())
        .map(|(index, [i, q])| [i + dc(index)[0], q + dc(index)[1]])
        .collect();
    let output = centred(Centre::default(), &input);
    for settled in [64..12_000, 12_200..20_000] {
        assert!(output[settled.clone()] == clean[settled]);
    }
}

#[test]
fn absurd_input_and_state_overflow_nothing() {
    let numbers = hostile(4_000);
    let input = <[[i16; 2]]>::ref_from_bytes(numbers.as_bytes()).unwrap();
    for (bits, words) in (-12..).zip(numbers.chunks(12).take(25)) {
        let mut state = Centre::read_from_prefix(words.as_bytes()).unwrap().0;
        centred(state, input);
        state.rescale(bits);
        centred(state, input);
    }
}
