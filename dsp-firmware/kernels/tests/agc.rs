//! The gain loop on every instruction set, against its recursion in `f64`.

mod streams;

use sidecore_kernels::agc::{Agc, Design, PEAK, Real};
use sidecore_kernels::{Error, Isa};
use streams::{everywhere, hostile, noise};

/// Rate, increment, first gain and limit.
type Settings = [f64; 4];

fn design(settings: Settings, complex: bool) -> Design {
    let [rate, increment, gain, limit] = settings.map(|value| {
        let exponent = value.abs().log2().max(-900.0) as i32 - 50;
        Real::new((value * 2_f64.powi(-exponent)) as i64, exponent)
    });
    Design {
        rate,
        increment,
        gain,
        limit,
        complex,
    }
}

/// Each piece runs in a new loop, which has only the gain of the last.
fn amplify(design: Design, start: Option<Real>, input: &[i32]) -> (Vec<i32>, usize) {
    let width = 1 + usize::from(design.complex);
    let (output, clipped, _) = everywhere(input.len() / width, |isa, pieces| {
        let (mut output, mut clipped, mut gain) = (vec![0; input.len()], 0, start);
        for piece in pieces {
            let mut agc = Agc::new(isa, design).unwrap();
            agc.set_gain(gain.unwrap_or(agc.gain()));
            let piece = piece.start * width..piece.end * width;
            clipped += agc.run(&input[piece.clone()], &mut output[piece]);
            gain = Some(agc.gain());
        }
        (output, clipped, gain)
    });
    (output, clipped)
}

/// Returns how many samples clipped.
fn check(settings: Settings, input: &[i32]) -> usize {
    let check = |width| {
        let [rate, increment, mut gain, limit] = settings;
        let (output, clipped) = amplify(design(settings, width == 2), None, input);
        let (peak, mut beyond) = (f64::from(PEAK), 0);
        for (results, sample) in output.chunks(width).zip(input.chunks(width)) {
            let exact = sample.iter().map(|x| f64::from(*x) * gain);
            for (got, wanted) in results.iter().zip(exact.clone()) {
                let error = (f64::from(*got) - wanted.clamp(-peak, peak)).abs();
                assert!(
                    error <= 0.5 + wanted.abs() * 2e-5,
                    "{settings:?}: {got}, {wanted}"
                );
            }
            beyond += usize::from(exact.clone().any(|y| y.abs() > peak + 0.5));
            gain += increment - rate * exact.fold(0.0, f64::hypot);
            gain = if limit > 0.0 { gain.min(limit) } else { gain };
        }
        assert_eq!(clipped, beyond, "{settings:?}");
        clipped
    };
    check(1) + check(2)
}

fn quiet(length: usize, bits: u32) -> Vec<i32> {
    noise(length).iter().map(|x| x >> bits).collect()
}

#[test]
fn the_gain_follows_the_recursion_up_and_down() {
    let input = [
        quiet(1_500, 2),
        quiet(3_000, 14),
        vec![0; 200],
        quiet(1_500, 7),
    ]
    .concat();
    for rate in [0.0, 1e-20, 1e-14, 1e-11, 1e-9] {
        for (gain, limit) in [(0.0, 0.0), (1e-12, 0.0), (0.01, 0.3), (0.9, 0.2)] {
            assert_eq!(check([rate, rate * 1e6, gain, limit], &input), 0);
        }
    }
}

#[test]
fn any_sample_has_the_right_magnitude() {
    assert_eq!(check([1e-11, 1e-5, 0.001, 0.0], &hostile(4_000)), 0);
}

#[test]
fn a_burst_clips_is_counted_and_does_not_disturb_the_loop() {
    let input = [vec![0; 2_000], quiet(2_000, 2)].concat();
    assert!(check([1e-10, 0.1, 1.0, 50.0], &input) > 10);
}

#[test]
fn a_loop_that_overshoots_goes_negative_as_the_recursion_does() {
    assert_eq!(
        check(
            [1.5e-6, 1.0, 3.0, 0.0],
            &[1_000_000, 0, 10_000, 0].repeat(2)
        ),
        0
    );
    assert!(check([1e-6, 0.01, 1.0, 0.0], &[3_000_000; 200]) > 200);
}

#[test]
fn any_gain_and_any_design_stay_within_the_peak() {
    let reals = [(0, 0), (i64::MAX, i32::MAX), (1, i32::MIN), (1 << 60, -62)];
    let reals = reals.map(|(mantissa, exponent)| Real::new(mantissa, exponent));
    for index in 0..64 {
        let [rate, increment, limit] = [0, 2, 4].map(|bits| reals[index >> bits & 3]);
        let design = Design {
            rate,
            increment,
            gain: limit,
            limit,
            complex: true,
        };
        for start in [reals[1], reals[2], reals[3], Real::new(i64::MIN, -70)] {
            let (output, _) = amplify(design, Some(start), &hostile(128));
            assert!(output.iter().all(|y| (-PEAK..=PEAK).contains(y)));
        }
    }
}

#[test]
fn a_negative_setting_is_refused() {
    let made = Agc::new(Isa::PORTABLE, design([-1e-9, 1.0, 1.0, 0.0], true));
    assert_eq!(made.err(), Some(Error::OutOfRange));
}
