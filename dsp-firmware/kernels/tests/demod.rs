//! The demodulator on every instruction set, against `atan2`.

mod streams;

use std::f64::consts::{PI, TAU};

use sidecore_kernels::demod::Demodulator;
use sidecore_kernels::{Error, Isa};
use streams::{everywhere, hostile};

/// Each piece runs in a new demodulator, which has only the state of the last.
fn demodulate(gain: i32, input: &[[i32; 2]]) -> Vec<i32> {
    everywhere(input.len(), |isa, pieces| {
        let (mut output, mut angle) = (vec![0; input.len()], 0);
        for piece in pieces {
            let mut demodulator = Demodulator::new(isa, gain).unwrap();
            demodulator.angle = angle;
            demodulator.run(&input[piece.clone()], &mut output[piece]);
            angle = demodulator.angle;
        }
        output
    })
}

fn worst_radians(input: &[[i32; 2]]) -> f64 {
    let output = demodulate(i32::MAX, input);
    assert_eq!(output[0], 0);
    let error = |(pair, got): (&[[i32; 2]], &i32)| {
        let [[a, b], [c, d]] = [pair[0], pair[1]].map(|sample| sample.map(f64::from));
        if pair.contains(&[0, 0]) {
            assert_eq!(*got, 0);
            return 0.0;
        }
        let error =
            f64::from(*got) / f64::from(i32::MAX) * TAU - (d * a - c * b).atan2(c * a + d * b);
        ((error + PI).rem_euclid(TAU) - PI).abs()
    };
    input
        .windows(2)
        .zip(&output[1..])
        .map(error)
        .fold(0.0, f64::max)
}

#[test]
fn the_error_is_under_ten_microradians_at_every_level() {
    let worst = worst_radians(hostile(60_000).as_chunks().0);
    println!("{worst:e} rad");
    assert!(worst < 1e-5, "{worst:e}");
}

#[test]
fn a_slow_turn_has_no_step_between_octants() {
    let point = |step| f64::sin_cos(f64::from(step) * TAU / 8_000.0);
    let circle: Vec<_> = (0..8_010)
        .map(point)
        .map(|(q, i)| [(i * 1e9) as i32, (q * 1e9) as i32])
        .collect();
    let worst = worst_radians(&circle);
    assert!(worst < 1e-5, "{worst:e}");
}

#[test]
fn half_a_turn_is_positive_and_the_gain_sets_the_sign() {
    let input = [
        [5, 0],
        [-9, 0],
        [1, 0],
        [1, 0],
        [0, 0],
        [7, -3],
        [-7, 3],
        [7, -3],
    ];
    let turns = [0, 1, 1, 0, 0, 0, 1, 1];
    for gain in [1_000, -1_000, 0] {
        assert_eq!(
            demodulate(gain, &input.repeat(5))[..8],
            turns.map(|half| half * gain / 2)
        );
    }
}

#[test]
fn the_one_gain_without_a_negative_is_refused() {
    assert_eq!(
        Demodulator::new(Isa::PORTABLE, i32::MIN).err(),
        Some(Error::OutOfRange)
    );
}
