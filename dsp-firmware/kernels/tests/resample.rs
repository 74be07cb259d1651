//! The resampling filter on every instruction set, against its definition in exact integers.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sidecore_kernels::resample::{Design, Input, MAX_TAP, Resampler};
use sidecore_kernels::{Error, Isa};

const PLAIN: Design<'static> = Design {
    taps: &[1],
    complex_taps: false,
    complex: false,
    shift: 0,
    interpolation: 1,
    decimation: 1,
    offset: 0,
};

/// Numbers of up to `bits` bits with their sign, the same for the same seed.
fn noise(seed: u64, length: usize, bits: u32) -> Vec<i32> {
    let next = |state: &u64| {
        Some(
            state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1),
        )
    };
    let states = std::iter::successors(Some(seed), next).skip(2).take(length);
    states.map(|x| (x as i64 >> (64 - bits)) as i32).collect()
}

/// Samples of the convolution with the zero-stuffed input, and how many of them clip.
fn defined(design: &Design<'_>, input: &[i32]) -> (Vec<i32>, usize) {
    let [inputs, parts, outputs] = design.components();
    let complex = |x: &[i32]| [x[0], x.get(1).copied().unwrap_or(0)].map(i128::from);
    let (mut output, mut clipped) = (Vec::new(), 0);
    let stuffed = input.len() / inputs * design.interpolation;
    for at in (design.offset..stuffed).step_by(design.decimation) {
        let mut sums = [0; 2];
        let taps = design.taps.chunks(parts).enumerate().take(at + 1);
        for (age, tap) in (taps.skip(at % design.interpolation)).step_by(design.interpolation) {
            let [i, q] = complex(&input[(at - age) / design.interpolation * inputs..][..inputs]);
            let [re, im] = complex(tap);
            sums = [sums[0] + i * re - q * im, sums[1] + q * re + i * im];
        }
        let rounded = sums.map(|sum| (sum + (1 << design.shift) / 2) >> design.shift);
        clipped += usize::from(rounded.iter().any(|x| i32::try_from(*x).is_err()));
        let saturated = rounded.map(|x| x.clamp(i32::MIN.into(), i32::MAX.into()) as i32);
        output.extend(&saturated[..outputs]);
    }
    (output, clipped)
}

/// Checks every set, over the whole input and in calls of `cut` firings. Each call of the second
/// kind is made by one of two filters in turn, which hand the history over.
fn check<T: Input>(design: &Design<'_>, input: &[i32], cut: usize) {
    let ((takes, emits), [inputs, _, outputs]) = (design.firing(), design.components());
    let expected = defined(design, input);
    let input: Vec<T> = input.iter().map(|x| T::saturating((*x).into())).collect();
    for isa in Isa::available() {
        let mut filters = [(); 2].map(|()| Resampler::<T>::new(isa, design).unwrap());
        let mut output = vec![0; expected.0.len()];
        let clipped = filters[1].run(&input, &mut output);
        assert!((output, clipped) == expected, "{} differs", isa.name());

        let (mut output, mut clipped) = (vec![0; expected.0.len()], 0);
        let pieces = output.chunks_mut(cut * emits * outputs);
        for (input, output) in input.chunks(cut * takes * inputs).zip(pieces) {
            let [this, next] = &mut filters;
            clipped += this.run(input, output);
            next.set_history(this.history());
            filters.swap(0, 1);
        }
        assert!((output, clipped) == expected, "{} differs, cut", isa.name());
    }
}

/// Checks both widths of input, on noise that fills them.
fn check_noise(design: &Design<'_>, seed: u64, firings: usize, cut: usize) {
    let length = firings * design.firing().0 * design.components()[0];
    check::<i16>(design, &noise(seed, length, 16), cut);
    let shift = design.shift + 16;
    check::<i32>(&Design { shift, ..*design }, &noise(seed, length, 32), cut);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: if cfg!(target_arch = "x86_64") { 400 } else { 100 },
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_set_gives_the_exact_sum_however_the_stream_is_cut(
        (seed, complex, complex_taps) in any::<(u64, bool, bool)>(),
        (length, bits, peak_bits) in (1..150_usize, 1..=20_u32, 1..=27_u32),
        interpolation in prop_oneof![Just(1), 1..9_usize],
        decimation in prop_oneof![Just(1), 1..20_usize],
        (shift, firings, cut) in (0..24_u32, 0..300_usize, 1..70_usize),
    ) {
        // A few taps somewhere have a size of their own, like a low-pass's peak.
        let mut taps = noise(!seed, length * (1 + usize::from(complex_taps)), bits);
        let peak = seed as usize % taps.len();
        (taps[peak..].iter_mut().zip(noise(seed / 3, 9, peak_bits))).for_each(|(tap, x)| *tap = x);
        let offset = (seed >> 40) as usize % decimation;
        let design =
            Design { taps: &taps, complex_taps, complex, shift, interpolation, decimation, offset };
        check_noise(&design, seed, firings, cut);
    }
}

#[test]
fn long_streams_long_filters_and_large_ratios_are_exact() {
    for (length, interpolation, decimation, firings) in [
        (40, 1, 1, 4_400),
        (401, 1, 10, 600),
        (5_000, 1, 64, 90),
        (5_145, 147, 160, 19),
        (32_768, 4_096, 4_095, 2),
        (32_768, 1, 65_536, 2),
        (3, 4_096, 1, 3),
    ] {
        for (complex, complex_taps) in [(false, false), (true, false), (true, true)] {
            let design = Design {
                taps: &noise(7, length * (1 + usize::from(complex_taps)), 14),
                complex_taps,
                complex,
                shift: 4,
                interpolation,
                decimation,
                offset: decimation - 1,
            };
            check_noise(&design, 11, firings, firings / 2);
        }
    }
}

#[test]
fn the_largest_sums_do_not_wrap() {
    let largest = MAX_TAP as i32;
    for size in [32_767, 32_768, 16_384, 8_192, 2_048, largest] {
        for (tap, complex_taps) in [(size, false), (-size, false), (size, true), (-size, true)] {
            let taps = vec![tap; if size == largest { 2 } else { 260 }];
            for shift in [0, 31, 62] {
                let design = Design {
                    taps: &taps,
                    complex_taps,
                    complex: true,
                    shift,
                    decimation: 40,
                    ..PLAIN
                };
                let extremes = |low, high| [[low; 640], [high; 640]].concat();
                check::<i16>(&design, &extremes(-32_768, 32_767), 5);
                check::<i32>(&design, &extremes(i32::MIN, i32::MAX), 5);
            }
        }
    }
}

#[test]
fn taps_of_zero_give_zeros() {
    let taps = &[0; 50];
    check_noise(&Design { taps, ..PLAIN }, 1, 300, 7);
}

#[test]
fn a_history_of_another_length_gives_its_newest_part() {
    let taps = &[1, 10, 100, 1_000];
    let mut filter = Resampler::<i16>::new(Isa::best(), &Design { taps, ..PLAIN }).unwrap();
    filter.set_history(&[9, 1, 2, 3]);
    assert_eq!(filter.history(), [1, 2, 3]);
    filter.set_history(&[1, 2]);
    filter.rescale(1);
    let mut output = [0];
    filter.run(&[7], &mut output);
    assert_eq!(output, [247]);
}

#[test]
fn designs_outside_the_limits_are_refused() {
    let changes: [fn(&mut Design<'_>); 11] = [
        |design| design.taps = &[],
        |design| design.taps = &[1; 32_769],
        |design| design.taps = &[1 << 30],
        |design| design.taps = &[1 << 29; 5],
        |design| design.complex_taps = true,
        |design| design.shift = 63,
        |design| design.interpolation = 0,
        |design| design.interpolation = 4_097,
        |design| design.decimation = 0,
        |design| design.decimation = 65_537,
        |design| design.offset = 1,
    ];
    for change in changes {
        let mut design = PLAIN;
        change(&mut design);
        let made = Resampler::<i32>::new(Isa::best(), &design);
        assert_eq!(made.err(), Some(Error::OutOfRange));
    }
}
