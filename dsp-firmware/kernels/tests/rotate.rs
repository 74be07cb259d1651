//! The mixer on every instruction set, against `f64`.

use std::f64::consts::TAU;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sidecore_kernels::rotate::{Rotator, phasor};
use sidecore_kernels::{Error, Isa};

const UNIT: f64 = (1 << 30) as f64;

fn ideal(phase: u64) -> [f64; 2] {
    let angle = phase as f64 / 2_f64.powi(64) * TAU;
    [angle.cos(), angle.sin()]
}

#[test]
fn phasors_are_within_two_steps_and_exact_at_the_quarter_turns() {
    let edges = (0..8_u64).flat_map(|eighth| [eighth << 61, (eighth << 61).wrapping_sub(1)]);
    let spread = (0..50_000_u64).map(|index| index.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    for phase in edges.chain(spread) {
        for (got, wanted) in phasor(phase).into_iter().zip(ideal(phase)) {
            assert!((f64::from(got) - wanted * UNIT).abs() < 2.0, "{phase}");
        }
    }
    let (one, quarters) = (1 << 30, [0, 1, 2, 3].map(|turns| phasor(turns << 62)));
    assert_eq!(quarters, [[one, 0], [0, one], [-one, 0], [0, -one]]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_set_turns_by_the_exact_phase_however_the_stream_is_cut(
        (step, state) in any::<(u64, [u64; 2])>(),
        samples in vec(any::<[i32; 2]>(), 0..300),
        (quieter, shift, cut) in (0..3_u32, 0..=1_u32, 1..100_usize),
    ) {
        let input: Vec<i32> = samples.as_flattened().iter().map(|x| x >> quieter).collect();
        let run = |isa, cut: usize| {
            let (mut output, mut clipped, mut state) = (vec![0; input.len()], 0, state);
            for (input, output) in input.chunks(2 * cut).zip(output.chunks_mut(2 * cut)) {
                let mut rotator = Rotator::new(isa, step, shift).unwrap();
                rotator.set_state(state);
                clipped += rotator.run(input, output);
                state = *rotator.state();
            }
            (output, clipped)
        };
        let expected = run(Isa::PORTABLE, 300);
        let mut clipped = 0;
        for (index, (sample, result)) in input.chunks(2).zip(expected.0.chunks(2)).enumerate() {
            let [re, im] = ideal(state[0].wrapping_add(step.wrapping_mul(index as u64)));
            let [i, q] = [0, 1].map(|part| f64::from(sample[part]) / f64::from(1 << shift));
            let wanted = [i * re - q * im, q * re + i * im];
            clipped += usize::from(wanted.iter().any(|x| x.abs() > 2.0 * UNIT));
            for (got, wanted) in result.iter().zip(wanted) {
                let error = f64::from(*got) - wanted.clamp(-2.0 * UNIT, 2.0 * UNIT);
                prop_assert!(error.abs() <= 0.5 + i.hypot(q) * 8.0 / UNIT, "{error}");
            }
        }
        prop_assert_eq!(expected.1, clipped);
        for isa in Isa::available() {
            prop_assert_eq!(&run(isa, cut), &expected, "{}", isa.name());
        }
    }
}

#[test]
fn the_most_negative_sample_saturates_when_it_is_turned_round() {
    for isa in Isa::available() {
        let mut output = [0; 16];
        let mut rotator = Rotator::new(isa, 1 << 63, 0).unwrap();
        assert_eq!(rotator.run(&[i32::MIN; 16], &mut output), 4);
        assert_eq!(output[..4], [i32::MIN, i32::MIN, i32::MAX, i32::MAX]);
    }
}

#[test]
fn a_shift_beyond_one_is_refused() {
    assert_eq!(
        Rotator::new(Isa::best(), 1, 2).err(),
        Some(Error::OutOfRange)
    );
}
