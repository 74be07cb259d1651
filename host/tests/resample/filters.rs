//! `Fir` and `Resampler`.

use sidecore_host::stages::resample::{Fir, Resampler};
use sidecore_host::{Chain, Error, Rounding};

use super::*;

struct Widen;

impl Stage for Widen {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        chain.widen();
        Ok(())
    }
}

/// Taps, L and D.
const SHAPES: [(usize, usize, usize); 9] = [
    (1, 1, 1),
    (300, 1, 1),
    (401, 1, 10),
    (165, 1, 5),
    (131, 4, 1),
    (50, 6, 4),
    (2, 5, 3),
    (5_291, 147, 160),
    (3_000, 1, 4_096),
];

#[test]
fn every_kind_of_filter_is_within_70_db_of_the_convolution_and_has_its_length() {
    for (length, up, down) in SHAPES {
        for kind in 0..8 {
            let [complex, complex_taps, wide] = [1, 2, 4].map(|bit| kind & bit != 0);
            let mut taps = match length {
                ..100 => noise(1, length, false),
                _ => low_pass(length, 0.4 / up.max(down).clamp(4, 200) as f64),
            };
            if complex_taps {
                (taps.iter_mut().zip(1..)).for_each(|(tap, k)| *tap *= turn(0.1 * f64::from(k)));
            }
            let input = noise(2, 2_003 + 30 * down, complex);
            let check = |stage: Arc<dyn Stage>, start: usize, count: usize| {
                let stages = [Arc::new(Widen), stage][usize::from(!wide)..].to_vec();
                let output = run(Feed::floats(complex, SCALE), stages, &input);
                let wanted = (0..count).map(|k| convolved(&input, &taps, up, start + k * down));
                let snr = snr(&output, &wanted.collect::<Vec<_>>());
                println!("{snr:.1} dB SNR: {length} taps, {up}/{down}, {kind}");
                assert!(snr > 70.0, "{snr} dB: {length} taps, {up}/{down}, {kind}");
            };
            let fir = Fir::new(complex, &taps, complex_taps, up, down).unwrap();
            check(Arc::new(fir), 0, input.len() * up / down);
            let resampler = Resampler::new(complex, &taps, complex_taps, up, down).unwrap();
            let past = length.div_ceil(up) - 1;
            let count = ((input.len() - past) * up).div_ceil(down);
            check(Arc::new(resampler), up * past, count);
        }
    }
}

#[test]
fn the_longest_filter_is_within_70_db_though_one_tap_dwarfs_the_rest() {
    let (taps, input) = (low_pass(32_768, 0.26), noise(1, 36_000, false));
    let fir = Fir::new(false, &taps, false, 1, 1).unwrap();
    let output = run(Feed::floats(false, SCALE), vec![Arc::new(fir)], &input);
    let wanted = (35_000..36_000).map(|at| convolved(&input, &taps, 1, at));
    let snr = snr(&output[35_000..], &wanted.collect::<Vec<_>>());
    assert!(snr > 70.0, "{snr} dB");
}

#[test]
fn a_resampler_emits_nothing_until_its_taps_are_covered() {
    let resampler = Resampler::new(false, &low_pass(20, 0.1), false, 2, 3).unwrap();
    for (length, outputs) in [(0, 0), (9, 0), (10, 1), (11, 2), (12, 2), (13, 3)] {
        let stages: Vec<Arc<dyn Stage>> = vec![Arc::new(resampler.clone())];
        let output = run(Feed::floats(false, SCALE), stages, &noise(1, length, false));
        assert_eq!(output.len(), outputs);
    }
}

#[test]
fn any_gain_holds_the_worst_input_without_clipping() {
    for gain in [0.0, 1e-20, 1.0, 1e20] {
        let taps = [Complex64::new(gain, -gain); 1_000];
        let fir = Fir::new(true, &taps, true, 1, 1_000).unwrap();
        let input = [Complex64::new(-2.0, -2.0); 2_000];
        let output = run(Feed::floats(true, SCALE), vec![Arc::new(fir)], &input);
        assert!(
            (output[1] + 4_000.0 * gain).norm() <= 0.2 * gain,
            "{output:?}"
        );
    }
}

#[test]
fn a_scale_that_follows_the_signal_leaves_no_step() {
    let taps = low_pass(201, 0.05);
    let level = |n: usize| {
        if n < 70_000 {
            1e-3 * 1.0002_f64.powi(n as i32)
        } else {
            1e-2
        }
    };
    let input: Vec<_> = (0..200_000)
        .map(|n| level(n) * turn(0.01 * n as f64))
        .collect();
    let feed = Feed::Floats {
        complex: true,
        scale: None,
        rounding: Rounding::Nearest,
    };
    let fir = || Arc::new(Fir::new(true, &taps, false, 1, 3).unwrap());
    let filter = |x: &[Complex64]| -> Vec<_> {
        (0..x.len() / 3)
            .map(|k| convolved(x, &taps, 1, 3 * k))
            .collect()
    };
    let (output, wanted) = (
        run(feed, vec![fir(), fir()], &input),
        filter(&filter(&input)),
    );
    // The scale drops 20 times on the way up, and has risen again by the end.
    for part in [100..7_700, 16_000..wanted.len()] {
        for (got, wanted) in output[part.clone()].iter().zip(&wanted[part]) {
            assert!((got / wanted - 1.0).norm() < 2e-4, "{got}, not {wanted}");
        }
    }
}

#[test]
fn bad_arguments_are_named() {
    let message = |taps: &[Complex64], up, down| {
        let error = Fir::new(true, taps, false, up, down).unwrap_err();
        error.to_string()
    };
    let one = [Complex64::ONE];
    assert!(message(&[], 1, 1).contains("empty"));
    assert!(message(&[one[0], f64::NAN.into()], 1, 1).contains("tap 1 is NaN"));
    assert!(message(&[1e300.into()], 1, 1).contains("tap 0 is 1e300"));
    assert!(message(&[Complex64::I], 1, 1).contains("this filter's taps are real"));
    assert!(message(&vec![one[0]; 32_769], 1, 1).contains("32,769 taps are too many"));
    assert!(message(&one, 0, 1).contains("interpolation is 0"));
    assert!(message(&one, 4_097, 1).contains("to 4,096"));
    assert!(message(&one, 1, 65_537).contains("decimation is 65,537"));
}
