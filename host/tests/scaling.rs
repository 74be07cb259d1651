//! Float and fixed conversion, on every instruction set.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sidecore_host::{Format, Isa, Levels, Rounding, Scaling};

fn to_fixed(scaling: Scaling, input: &[f32], format: Format) -> (Vec<i16>, Levels) {
    let (mut output, mut levels) = (vec![0; input.len()], Levels::default());
    scaling.to_fixed(input, &mut output, format, &mut levels);
    (output, levels)
}

#[test]
fn ties_go_to_even_overflow_saturates_and_nan_becomes_zero() {
    let input = [
        0.25,
        0.75,
        -1.25,
        16_383.5,
        16_383.75,
        -16_384.25,
        f32::NAN,
        f32::NEG_INFINITY,
    ];
    for isa in Isa::available() {
        for (rounding, expected, clipped) in [
            (
                Rounding::Nearest,
                [0, 2, -2, 32_767, 32_767, -32_768, 0, -32_768],
                2,
            ),
            (
                Rounding::Truncate,
                [0, 1, -2, 32_767, 32_767, -32_768, 0, -32_768],
                1,
            ),
        ] {
            let scaling = Scaling::new(2.0, rounding).unwrap().with_isa(isa);
            let levels = Levels {
                peak: 16_384.25,
                clipped: 4 * clipped,
                nan: 4,
            };
            let converted = to_fixed(scaling, &input.repeat(4), Format::Real16);
            assert_eq!(converted, (expected.repeat(4), levels));
        }
    }
}

#[test]
fn a_complex_sample_that_clips_twice_counts_once() {
    let scaling = Scaling::new(16_384.0, Rounding::Nearest).unwrap();
    assert_eq!(
        to_fixed(scaling, &[3.0, -3.0, 0.0, 3.0], Format::Complex16)
            .1
            .clipped,
        2
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), ..ProptestConfig::default() })]

    #[test]
    fn every_instruction_set_converts_alike(
        mut input in proptest::collection::vec(prop_oneof![
            500 => -1.0..1.0_f32,
            500 => (-32_000..32_000_i16).prop_map(|halves| f32::from(halves) / 32_768.0),
            1 => any::<u32>().prop_map(f32::from_bits),
            1 => proptest::sample::select(vec![f32::NAN, f32::INFINITY, 2.0, -2.0]),
        ], 0..2000),
        scale in prop_oneof![Just(16_384.0), 0.1..34_000.0],
        rounding in prop_oneof![Just(Rounding::Nearest), Just(Rounding::Truncate)],
    ) {
        input.truncate(input.len() & !1);
        let scaling = Scaling::new(scale, rounding).unwrap();
        let expected = to_fixed(scaling.with_isa(Isa::PORTABLE), &input, Format::Complex16);
        let quotients: Vec<f32> = expected.0.iter().map(|x| f32::from(*x) / scale as f32).collect();
        for isa in Isa::available() {
            prop_assert_eq!(&to_fixed(scaling.with_isa(isa), &input, Format::Complex16), &expected);
            let mut floats = vec![0.0; input.len()];
            scaling.with_isa(isa).to_float(&expected.0, &mut floats);
            prop_assert_eq!(&floats, &quotients);
        }
    }
}
