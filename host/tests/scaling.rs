//! Float and fixed conversion, on every instruction set.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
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

#[test]
fn a_denormal_peak_is_reported() {
    let mut input = [f32::from_bits(1); 64];
    input[21] = -f32::from_bits(77);
    for isa in Isa::available() {
        let scaling = Scaling::new(1e30, Rounding::Nearest).unwrap().with_isa(isa);
        let (output, levels) = to_fixed(scaling, &input, Format::Real16);
        assert_eq!((output, levels.peak.to_bits()), (vec![0; 64], 77));
    }
}

/// Usual ones, the limits, and anything between: powers of two, their neighbours and the rest.
fn scales() -> impl Strategy<Value = f64> {
    let powers = || (-99..=99).prop_map(|power| 2_f64.powi(power));
    let neighbours = select(vec![1_f32.next_down(), 1_f32.next_up()]);
    prop_oneof![
        2 => Just(16_384.0),
        2 => 0.1..34_000.0,
        1 => select(vec![1e-30, 1e30]),
        1 => powers(),
        1 => (powers(), neighbours).prop_map(|(power, near)| power * f64::from(near)),
        2 => (-29.9..29.9).prop_map(|power| 10_f64.powf(power)),
    ]
}

/// A signal that suits `scale` and has many ties, or one of denormals and their neighbours; in
/// both, a rare number of any other kind.
fn floats(scale: f64) -> impl Strategy<Value = Vec<f32>> {
    let unscaled = move |fixed: f64| (fixed / scale) as f32;
    let signal = prop_oneof![
        10 => (-32_767.0..32_767.0).prop_map(unscaled),
        10 => (-65_534..=65_534).prop_map(move |halves| unscaled(f64::from(halves) / 2.0)),
        1 => tiny(),
    ];
    let edges = vec![
        32_767.25, 32_767.5, 32_768.0, -32_768.0, -32_768.5, -32_769.0,
    ];
    let rare = prop_oneof![
        any::<u32>().prop_map(f32::from_bits),
        select(vec![f32::NAN, f32::INFINITY, f32::MIN, -0.0]),
        select(edges).prop_map(unscaled),
    ];
    prop_oneof![
        3 => vec(prop_oneof![500 => signal, 1 => rare.clone()], 0..2000),
        1 => vec(prop_oneof![500 => tiny(), 1 => rare], 0..600),
    ]
}

fn tiny() -> impl Strategy<Value = f32> {
    (0..f32::MIN_POSITIVE.to_bits() + 50_000, any::<bool>())
        .prop_map(|(bits, negative)| f32::from_bits(bits | u32::from(negative) << 31))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), ..ProptestConfig::default() })]

    #[test]
    fn every_instruction_set_converts_to_fixed_alike(
        (scale, mut input) in scales().prop_flat_map(|scale| (Just(scale), floats(scale))),
        rounding in select(vec![Rounding::Nearest, Rounding::Truncate]),
        format in select(vec![Format::Real16, Format::Complex16]),
    ) {
        input.truncate(input.len() / format.components() * format.components());
        let scaling = Scaling::new(scale, rounding).unwrap();
        let expected = to_fixed(scaling.with_isa(Isa::PORTABLE), &input, format);
        for isa in Isa::available() {
            prop_assert_eq!(&to_fixed(scaling.with_isa(isa), &input, format), &expected);
        }
    }

    #[test]
    fn every_integer_becomes_its_correctly_rounded_quotient(scale in scales(), extra in 0..16_i16) {
        let input: Vec<i16> = (i16::MIN..=i16::MAX).chain(0..extra).collect();
        let scaling = Scaling::new(scale, Rounding::Nearest).unwrap();
        for isa in Isa::available() {
            let mut floats = vec![f32::NAN; input.len()];
            scaling.with_isa(isa).to_float(&input, &mut floats);
            let wrong = input.iter().zip(floats).find(|(fixed, float)| {
                float.to_bits() != (f32::from(**fixed) / scale as f32).to_bits()
            });
            prop_assert_eq!(wrong, None, "{}", isa.name());
        }
    }
}
