use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// Repeatable floats in ±1.
fn noise(length: usize, mut state: u32) -> Vec<f32> {
    let mut next = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        state as i32 as f32 / i32::MAX as f32
    };
    (0..length).map(|_| next()).collect()
}

/// Taps whose gain for noise is near one, so that one tolerance suits every length.
fn noise_taps(length: usize, seed: u32) -> Vec<f32> {
    let scale = (length as f32).sqrt();
    noise(length, seed).iter().map(|tap| tap / scale).collect()
}

/// The defining sum, in `f64`.
fn definition(input: &[f32], taps: &[f32], format: Format) -> Vec<f32> {
    let float = |index: usize| {
        let newest = index / format.width * format.stride() + index % format.width;
        let history = input[..=newest].iter().rev().step_by(format.width);
        let products = history
            .zip(taps)
            .map(|(&x, &h)| f64::from(x) * f64::from(h));
        products.sum::<f64>() as f32
    };
    (0..input.len() / format.stride() * format.width)
        .map(float)
        .collect()
}

fn both_methods(taps: &[f32], format: Format, simd: Simd) -> [Convolver; 2] {
    let plan = overlap_save::Plan::cheapest(taps.len(), format).unwrap();
    [
        Engine::Direct(Direct::new(taps, format, simd)),
        Engine::OverlapSave(OverlapSave::new(taps, plan, simd)),
    ]
    .map(|engine| Convolver::with_engine(taps, format, engine))
}

/// Feeds all of `input`, cycling through `cuts`: the samples offered and the room given.
fn feed(filter: &mut Convolver, mut input: &[f32], cuts: &[(usize, usize)], end: bool) -> Vec<f32> {
    let width = filter.format.width;
    let mut output = Vec::new();
    for (offered, room) in cuts.iter().cycle() {
        if input.is_empty() && (!end || filter.is_drained()) {
            break;
        }
        let offered = input.len().min(offered * width);
        let mut slice = vec![f32::NAN; room * width];
        let last = end && offered == input.len();
        let (consumed, produced) = filter.run(&input[..offered], &mut slice, last);
        assert!(consumed + produced > 0, "no progress");
        assert_eq!((consumed % width, produced % width), (0, 0));
        input = &input[consumed..];
        output.extend_from_slice(&slice[..produced]);
    }
    output
}

fn whole(filter: &mut Convolver, input: &[f32]) -> Vec<f32> {
    feed(filter, input, &[(input.len(), input.len())], true)
}

fn bits(floats: &[f32]) -> Vec<u32> {
    floats.iter().map(|float| float.to_bits()).collect()
}

#[track_caller]
fn assert_close(got: &[f32], want: &[f32]) {
    assert_eq!(got.len(), want.len());
    for (index, (got, want)) in got.iter().zip(want).enumerate() {
        assert!((got - want).abs() < 1e-5, "float {index}: {got} != {want}");
    }
}

fn formats() -> impl Strategy<Value = Format> {
    let decimations = prop_oneof![Just(1), 2..=12usize, Just(64), Just(200)];
    (1..=2usize, decimations).prop_map(|(width, decimation)| Format { width, decimation })
}

fn tap_lists() -> impl Strategy<Value = Vec<f32>> {
    (prop_oneof![1..20usize, 20..320usize], any::<u32>())
        .prop_map(|(length, seed)| noise_taps(length, seed))
}

fn cut_lists() -> impl Strategy<Value = Vec<(usize, usize)>> {
    let size = || prop_oneof![Just(1), 1..70usize, 1..6000usize];
    prop::collection::vec((size(), size()), 1..5)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn both_methods_follow_the_definition(
        format in formats(), taps in tap_lists(), length in 0..5000usize,
    ) {
        let input = noise(length * format.width, 1);
        let want = definition(&input, &taps, format);
        for mut filter in both_methods(&taps, format, Simd::detect()) {
            assert_close(&whole(&mut filter, &input), &want);
        }
    }

    #[test]
    fn output_is_the_same_however_the_stream_is_cut(
        format in formats(), taps in tap_lists(), length in 0..9000usize, cuts in cut_lists(),
    ) {
        let input = noise(length * format.width, 2);
        for mut filter in both_methods(&taps, format, Simd::detect()) {
            let want = whole(&mut filter, &input);
            filter.reset();
            prop_assert_eq!(bits(&feed(&mut filter, &input, &cuts, true)), bits(&want));
        }
    }

    #[test]
    fn wide_and_plain_loops_give_the_same_bits(format in formats(), taps in tap_lists()) {
        let input = noise(1000 * format.width, 3);
        let run = |simd| {
            both_methods(&taps, format, simd).map(|mut filter| bits(&whole(&mut filter, &input)))
        };
        prop_assert_eq!(run(Simd::detect()), run(Simd::PLAIN));
    }

    #[test]
    fn a_stream_goes_on_after_a_flush(
        format in formats(), taps in tap_lists(), burst in 50..2500usize, cuts in cut_lists(),
    ) {
        let input = noise(5000 * format.width, 4);
        let want = definition(&input, &taps, format);
        for mut filter in both_methods(&taps, format, Simd::detect()) {
            let (mut got, mut fed) = (Vec::new(), 0);
            for burst in input.chunks(burst * format.width) {
                got.extend(feed(&mut filter, burst, &cuts, false));
                while !filter.is_drained() {
                    let mut slice = [0.0; 6];
                    let produced = filter.flush(&mut slice);
                    got.extend_from_slice(&slice[..produced]);
                }
                fed += burst.len();
                prop_assert_eq!(got.len(), fed / format.stride() * format.width);
            }
            assert_close(&got, &want);
        }
    }

    #[test]
    fn new_taps_never_slip_the_stream(
        format in formats(), old in tap_lists(), new in tap_lists(),
        switch in 0..3000usize, cuts in cut_lists(),
    ) {
        let input = noise(4000 * format.width, 5);
        let (before, after) = input.split_at(switch * format.width);
        let owed = definition(before, &old, format);
        let want = definition(&input, &new, format);
        let unheld = new.len().saturating_sub(old.len()).div_ceil(format.decimation);
        let settled = want.len().min(owed.len() + unheld * format.width);
        for mut filter in both_methods(&old, format, Simd::detect()) {
            let mut got = feed(&mut filter, before, &cuts, false);
            filter.set_taps(&new).unwrap();
            got.extend(feed(&mut filter, after, &cuts, true));
            assert_close(&got[..owed.len()], &owed);
            assert_close(&got[settled..], &want[settled..]);
        }
    }
}

#[test]
fn eleven_inputs_decimated_by_three_give_three_outputs() {
    let input = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0];
    let mut filter = Convolver::new(3, &[1.0, 10.0], false).unwrap();
    assert_eq!(whole(&mut filter, &input), [1.0, 34.0, 67.0]);
}

#[test]
fn half_a_complex_sample_is_left_alone() {
    let mut filter = Convolver::new(1, &[2.0], true).unwrap();
    let mut output = [0.0; 3];
    assert_eq!(filter.run(&[1.0, 2.0, 3.0], &mut output, true), (2, 2));
    assert_eq!(output, [2.0, 4.0, 0.0]);
}

#[test]
fn the_stream_recovers_from_a_nan() {
    for (width, decimation) in [(1, 1), (2, 1), (1, 3), (2, 4)] {
        let (format, taps) = (Format { width, decimation }, noise_taps(50, 6));
        let mut input = noise(6000 * width, 7);
        input[100] = f32::NAN;
        let want = definition(&input, &taps, format);
        for mut filter in both_methods(&taps, format, Simd::detect()) {
            let half = want.len() / 2;
            assert_close(&whole(&mut filter, &input)[half..], &want[half..]);
        }
    }
}

#[test]
fn only_long_filters_with_little_decimation_use_the_fft() {
    let method = |decimation, taps| {
        Convolver::new(decimation, &vec![1.0; taps], true)
            .unwrap()
            .method()
    };
    assert_eq!(method(1, 8), "direct");
    assert_eq!(method(1, 300), "overlap-save");
    assert_eq!(method(100, 300), "direct");
    assert_eq!(method(MAX_DECIMATION, 300), "direct");
}

#[test]
fn bad_arguments_are_refused_and_change_nothing() {
    let error = |decimation, taps: &[f32]| Convolver::new(decimation, taps, true).err().unwrap();
    assert_eq!(error(0, &[1.0]), ConvolverError::Decimation(0));
    assert_eq!(
        error(usize::MAX, &[1.0]),
        ConvolverError::Decimation(usize::MAX)
    );
    assert_eq!(error(1, &[]), ConvolverError::NoTaps);
    assert_eq!(
        error(1, &vec![0.0; MAX_TAPS + 1]),
        ConvolverError::TooManyTaps(1_048_577)
    );

    let mut filter = Convolver::new(1, &[0.5], false).unwrap();
    let message = filter.set_taps(&[1.0, f32::NAN]).unwrap_err().to_string();
    assert!(message.starts_with("taps[1] is NaN"), "{message}");
    assert_eq!(filter.taps(), [0.5]);
}
