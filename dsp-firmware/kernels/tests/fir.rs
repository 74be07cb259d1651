//! Every instruction set against the definition: stuff zeros, convolve exactly, round once.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sidecore_kernels::Isa;
use sidecore_kernels::fir::{Design, Error, Fir, MAX_SHIFT, MAX_TAPS};

/// Sums stay under 2^53, so the standard library's float rounding is exact here.
fn definition(design: &Design<'_>, input: &[i16]) -> (Vec<i16>, usize) {
    let Design {
        taps,
        shift,
        interpolation,
        components,
    } = *design;
    let (mut output, mut clipped) = (Vec::new(), 0);
    for time in 0..input.len() / components * interpolation {
        let mut clips = false;
        for part in 0..components {
            let ages = (time % interpolation..taps.len().min(time + 1)).step_by(interpolation);
            let sample = |age| input[(time - age) / interpolation * components + part];
            let sum: f64 = ages
                .map(|age| f64::from(taps[age]) * f64::from(sample(age)))
                .sum();
            let rounded = (sum / 2_f64.powi(shift as i32)).round_ties_even();
            clips |= f64::from(rounded as i16) != rounded;
            output.push(rounded as i16);
        }
        clipped += usize::from(clips);
    }
    (output, clipped)
}

fn check(design: &Design<'_>, input: &[i16], cuts: &[usize]) {
    let expected = definition(design, input);
    for isa in Isa::available() {
        let mut fir = Fir::new(isa, design).unwrap();
        let (mut output, mut clipped, mut rest) = (Vec::new(), 0, input);
        for cut in cuts.iter().cycle() {
            let now;
            (now, rest) = rest.split_at(rest.len().min(cut * design.components));
            let mut piece = vec![0; now.len() * design.interpolation];
            clipped += fir.run(now, &mut piece);
            output.extend(piece);
            if rest.is_empty() {
                break;
            }
        }
        assert!((output, clipped) == expected, "{} differs", isa.name());
    }
}

fn design(taps: &[i16], shift: u32) -> Design<'_> {
    Design {
        taps,
        shift,
        interpolation: 1,
        components: 1,
    }
}

/// Anything, extremes only, or small numbers that make ties likely.
fn numbers(lowest: i16, length: std::ops::Range<usize>) -> impl Strategy<Value = Vec<i16>> {
    use proptest::{collection::vec, sample::select};
    prop_oneof![
        vec(lowest..=i16::MAX, length.clone()),
        vec(select(vec![lowest, i16::MAX, 0]), length.clone()),
        vec(select(vec![0, 0, 0, 1, -1, 4096, -16_384]), length.clone()),
        vec(-3000..3000_i16, length),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_instruction_set_gives_the_exact_convolution_however_the_stream_is_cut(
        taps in prop_oneof![numbers(-32_767, 1..12), numbers(-32_767, 1..400)],
        mut input in numbers(i16::MIN, 0..7000),
        shift in prop_oneof![0..=MAX_SHIFT, 13..=20_u32],
        interpolation in prop_oneof![Just(1), 1..=9_usize],
        components in 1..=2_usize,
        cuts in proptest::collection::vec(prop_oneof![1..8_usize, 1..5000_usize], 1..5),
    ) {
        input.truncate(input.len() / components * components);
        check(&Design { taps: &taps, shift, interpolation, components }, &input, &cuts);
    }
}

/// Kernels pad the span and unroll over it, so each remainder takes a path of its own.
#[test]
fn every_short_span_is_exact_at_every_shift() {
    let scatter = |index: usize| (index.wrapping_mul(index + 7).wrapping_mul(40_503) >> 3) as i16;
    let input: Vec<i16> = (0..250).map(scatter).collect();
    for span in 1..=110 {
        for shift in 0..=MAX_SHIFT {
            // Small taps for a small shift, so that not every output clips.
            let tap =
                |index: usize| (scatter(index + 1000) >> 17_u32.saturating_sub(shift).min(15)) | 1;
            let taps: Vec<i16> = (0..span).map(tap).collect();
            for components in [1, 2] {
                let design = Design {
                    components,
                    ..design(&taps, shift)
                };
                check(&design, &input, &[1, 2, 100]);
            }
        }
    }
}

#[test]
fn the_largest_possible_sums_do_not_wrap() {
    let input = vec![i16::MIN; MAX_TAPS + 5];
    for (tap, shift) in [
        (32_767, 30),
        (-32_767, 31),
        (-32_767, 0),
        (32_767, MAX_SHIFT),
    ] {
        let taps = vec![tap; MAX_TAPS];
        // The last output sees all taps: tap · −2^15 · 2^15 / 2^shift.
        let expected = (-f64::from(tap) * 2_f64.powi(30 - shift as i32)).round_ties_even() as i16;
        for isa in Isa::available() {
            let mut fir = Fir::new(isa, &design(&taps, shift)).unwrap();
            fir.set_history(&input);
            let mut output = [0; 5];
            fir.run(&input[..5], &mut output);
            assert_eq!(output, [expected; 5], "{}", isa.name());
        }
    }
}

#[test]
fn ties_go_to_even_and_near_ties_do_not() {
    for isa in Isa::available() {
        let mut output = [0; 6];
        let mut halve = Fir::new(isa, &design(&[16_384], 15)).unwrap();
        halve.run(&[1, 3, 5, -1, -3, -5], &mut output);
        assert_eq!(output, [0, 2, 2, 0, -2, -2]);

        // (2^14 · 2^14 + 1) / 2^29 is just over a half.
        let mut fir = Fir::new(isa, &design(&[16_384, 1], 29)).unwrap();
        fir.run(&[0, 16_384, 1, 16_384, -1, -16_384], &mut output);
        assert_eq!(output, [0, 0, 0, 1, 0, -1]);
    }
}

#[test]
fn designs_outside_the_limits_are_refused() {
    let too_many = vec![1; MAX_TAPS + 1];
    for bad in [
        design(&[], 0),
        design(&too_many, 0),
        design(&[i16::MIN], 0),
        design(&[1], MAX_SHIFT + 1),
        Design {
            interpolation: 0,
            ..design(&[1], 0)
        },
        Design {
            components: 3,
            ..design(&[1], 0)
        },
    ] {
        assert_eq!(Fir::new(Isa::best(), &bad).err(), Some(Error::OutOfRange));
    }
}
