//! `Translating` and `Rotator`.

use sidecore_host::stages::resample::Translating;
use sidecore_host::stages::rotate::Rotator;
use zerocopy::IntoBytes;

use super::*;

const RATE: f64 = 2.4e6;

fn channel_taps() -> Vec<Complex64> {
    low_pass(401, 100e3 / RATE)
}

fn tuner(center: f64, decimation: usize) -> Vec<Arc<dyn Stage>> {
    let stage = Translating::new(true, &channel_taps(), decimation, center, RATE);
    vec![Arc::new(stage.unwrap())]
}

#[test]
fn translating_mixes_filters_and_turns_by_half_the_taps() {
    for (taps, decimation) in [
        (channel_taps(), 10),
        (noise(1, 30, true), 1),
        (noise(1, 7, false), 3),
    ] {
        for center in [0.0, 300e3, -123_456.7, 1.2e6, 3.1e6] {
            for complex in [false, true] {
                let (input, turns) = (noise(2, 5_003, complex), center / RATE);
                let stage = Translating::new(complex, &taps, decimation, center, RATE).unwrap();
                let output = run(Feed::floats(complex, SCALE), vec![Arc::new(stage)], &input);
                let middle = (taps.len() - 1) as f64 / 2.0;
                let mix = |(n, x): (usize, &Complex64)| x * turn(-turns * (n as f64 + middle));
                let mixed: Vec<_> = input.iter().enumerate().map(mix).collect();
                let wanted = (0..input.len() / decimation)
                    .map(|k| convolved(&mixed, &taps, 1, k * decimation));
                let snr = snr(&output, &wanted.collect::<Vec<_>>());
                assert!(snr > 85.0, "{snr} dB: {} taps at {center}", taps.len());
            }
        }
    }
}

#[test]
fn retuning_loses_no_sample_and_keeps_the_phase() {
    let input: Vec<_> = (0..8_000)
        .map(|n| turn(310e3 / RATE * f64::from(n)))
        .collect();
    let input = floats(&input, true);
    let (before, after) = input.split_at(2 * 4_003);
    let mut pipeline = open(Feed::floats(true, SCALE), tuner(300e3, 10));
    assert_eq!(
        pipeline.send(before.as_bytes()).unwrap(),
        size_of_val(before)
    );
    pipeline.swap(tuner(330e3, 10)).unwrap();
    let output = samples(&pipeline.process(after).unwrap(), true);
    assert_eq!(output.len(), 800);
    for (index, [last, this]) in output.array_windows().enumerate().skip(40) {
        let offset = if index < 400 { 10e3 } else { -20e3 };
        assert!(
            (this / last - turn(offset * 10.0 / RATE)).norm() < 1e-3,
            "{index}"
        );
    }
}

/// Demodulates, de-emphasises and decimates by 5, and measures a 1 kHz tone.
fn sinad(channel: &[Complex64], rate: f64) -> f64 {
    let (pole, mut level) = ((-1.0 / (75e-6 * rate)).exp(), 0.0);
    let audio = channel.array_windows().map(|[last, this]| {
        level += (1.0 - pole) * ((this * last.conj()).arg() - level);
        Complex64::from(level)
    });
    let (audio, taps) = (audio.collect::<Vec<_>>(), low_pass(165, 0.09));
    // The last 20 cycles, over which the tone and a constant are orthogonal.
    let places = (audio.len() - (0.02 * rate) as usize..audio.len()).step_by(5);
    let (audio, tone): (Vec<_>, Vec<_>) = places
        .map(|at| {
            (
                convolved(&audio, &taps, 1, at),
                turn(1e3 * at as f64 / rate),
            )
        })
        .unzip();
    let count = audio.len() as f64;
    let mean = audio.iter().sum::<Complex64>() / count;
    let size = audio
        .iter()
        .zip(&tone)
        .map(|(x, tone)| x / tone)
        .sum::<Complex64>()
        * 2.0
        / count;
    let fitted: Vec<_> = tone.iter().map(|tone| (size * tone).re.into()).collect();
    snr(&audio.iter().map(|x| x - mean).collect::<Vec<_>>(), &fitted)
}

#[test]
fn a_station_60_db_below_its_neighbour_has_a_sinad_over_65_db() {
    let station = |center: f64, deviation: f64, tone: f64, n: u32| {
        let time = f64::from(n) / RATE;
        turn(center * time + deviation / tone * turn(tone * time).im / TAU)
    };
    // 610 kHz is where 16-bit taps would leak most, and 386 kHz where these do.
    for center in [0.0, 300e3, -250e3, 386e3, 610e3] {
        for (offset, deviation) in [(400e3, 0.0), (-400e3, 0.0), (400e3, 75e3), (-400e3, 75e3)] {
            let both = |n| {
                1e-3 * station(center, 75e3, 1e3, n)
                    + 0.998 * station(center + offset, deviation, 1.7e3, n)
            };
            let input: Vec<_> = (0..54_000).map(both).collect();
            for scale in [SCALE, 2.0 * SCALE] {
                for decimation in [5, 8, 10] {
                    let channel = run(Feed::floats(true, scale), tuner(center, decimation), &input);
                    let sinad = sinad(&channel, RATE / decimation as f64);
                    let case =
                        format!("{center} Hz, {offset} ± {deviation}, {scale}, 1/{decimation}");
                    println!("{sinad:.1} dB: {case}");
                    assert!(sinad > 65.0, "{sinad} dB: {case}");
                }
            }
        }
    }
}

#[test]
fn a_rotator_is_within_130_db_of_its_ideal_and_does_not_drift() {
    for phase_inc in [0.0, 0.1, -2.5, 1e-7, 40.0] {
        // The corner of the input's range, which turning takes outside it.
        let input = vec![Complex64::new(-2.0, -2.0); 1_000_000];
        let rotator = Arc::new(Rotator::new(phase_inc).unwrap());
        let output = run(Feed::floats(true, SCALE), vec![rotator], &input);
        let last = input.len() - 5_000;
        let wanted = (last..input.len()).map(|n| input[n] * Complex64::cis(phase_inc * n as f64));
        let snr = snr(&output[last..], &wanted.collect::<Vec<_>>());
        assert!(snr > 130.0, "{snr} dB at {phase_inc}");
    }
}

#[test]
fn bad_frequencies_are_named() {
    let message = |center, rate| {
        let made = Translating::new(true, &[Complex64::ONE], 1, center, rate);
        made.unwrap_err().to_string()
    };
    assert!(message(f64::NAN, RATE).contains("center_freq is NaN"));
    assert!(message(1e3, 0.0).contains("sampling_freq is 0"));
    let error = Rotator::new(f64::INFINITY).unwrap_err();
    assert!(error.to_string().contains("phase_inc is inf"));
}
