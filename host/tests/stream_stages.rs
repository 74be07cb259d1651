//! The stream stages through a pipeline, against their definitions in `f64`.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;
use sidecore_host::stages::{
    agc::Agc, dc::DcBlocker, demod::Demodulator, iir::FirstOrder, power::Power,
};
use sidecore_host::{
    Backend, Chain, Error, Feed, OnFault, Pipeline, Processor, Rounding, Setup, Signal, Stage,
};
use sidecore_ipc::program::Format;
use zerocopy::IntoBytes;

const SCALE: f64 = 16_384.0;

fn open(complex: bool, scale: Option<f64>, stages: Vec<Arc<dyn Stage>>) -> Pipeline {
    let rounding = Rounding::Nearest;
    let feed = Feed::Floats {
        complex,
        scale,
        rounding,
    };
    Pipeline::open(
        &Processor::open(Backend::Cpu).unwrap(),
        feed,
        stages,
        OnFault::Raise,
    )
    .unwrap()
}

fn stage(made: Result<impl Stage + 'static, Error>) -> Vec<Arc<dyn Stage>> {
    vec![Arc::new(made.unwrap())]
}

fn floats(numbers: &[f64]) -> Vec<f32> {
    numbers.iter().map(|x| *x as f32).collect()
}

/// The I and Q of a modulated carrier, in 14 bits that cross without rounding.
fn station(samples: usize) -> Vec<f64> {
    let sample = |time: usize| {
        let time = time as f64;
        let point = Complex64::from_polar(
            0.6 + 0.3 * (time / 300.0).sin(),
            0.3 * time + 60.0 * (time / 40.0).sin(),
        );
        [point.re + 0.05, point.im].map(|part| (part * 8_192.0).round() / 8_192.0)
    };
    (0..samples).flat_map(sample).collect()
}

#[track_caller]
fn assert_snr(got: &[f32], wanted: &[f64], least: f64) {
    assert_eq!(got.len(), wanted.len());
    let noise: f64 = (got.iter().zip(wanted))
        .map(|(got, wanted)| (f64::from(*got) - wanted).powi(2))
        .sum();
    let snr = 10.0 * (wanted.iter().map(|x| x * x).sum::<f64>() / noise).log10();
    println!(
        "{}: {snr:.1} dB",
        std::thread::current().name().unwrap_or_default()
    );
    assert!(snr >= least, "{snr:.1} dB");
}

/// At a fixed scale, and then at one that follows the signal as it grows 64 times.
#[track_caller]
fn check(
    complex: bool,
    stages: &[Arc<dyn Stage>],
    least: f64,
    definition: impl Fn(&[f64]) -> Vec<f64>,
) {
    let steady = station(20_000);
    let growing = steady
        .iter()
        .enumerate()
        .map(|(index, x)| x * 2_f64.powi(index as i32 / 6_000 - 6));
    for (scale, input) in [(Some(SCALE), steady.clone()), (None, growing.collect())] {
        let output = open(complex, scale, stages.to_vec())
            .process(&floats(&input))
            .unwrap();
        assert_snr(&output, &definition(&input), least);
    }
}

fn turns(input: &[f64], gain: impl Fn(usize) -> f64) -> Vec<f64> {
    let samples: Vec<_> = input
        .chunks(2)
        .map(|x| Complex64::new(x[0], x[1]))
        .collect();
    let angles = std::iter::once(0.0).chain(samples.windows(2).map(|x| (x[1] * x[0].conj()).arg()));
    angles
        .enumerate()
        .map(|(index, angle)| gain(index) * angle)
        .collect()
}

/// y = now · x + before · (the last x) + pole · (the last y).
fn recursion([now, before, pole]: [f64; 3], width: usize, input: &[f64]) -> Vec<f64> {
    let mut output: Vec<_> = input.iter().map(|x| now * x).collect();
    for index in width..input.len() {
        output[index] += before * input[index - width] + pole * output[index - width];
    }
    output
}

fn levelled(input: &[f64], width: usize, [rate, reference, mut gain, most]: [f64; 4]) -> Vec<f64> {
    let mut output = Vec::new();
    for sample in input.chunks(width) {
        output.extend(sample.iter().map(|x| x * gain));
        gain += rate * (reference - sample.iter().map(|x| x * gain).fold(0.0, f64::hypot));
        gain = if most > 0.0 { gain.min(most) } else { gain };
    }
    output
}

/// Runs the first 2,000 complex samples through `before`, and the rest through `after`.
fn swapped(input: &[f64], before: Vec<Arc<dyn Stage>>, after: Vec<Arc<dyn Stage>>) -> Vec<f32> {
    let (mut pipeline, input) = (open(true, Some(SCALE), before), floats(input));
    assert_eq!(pipeline.send(input[..4_000].as_bytes()).unwrap(), 16_000);
    pipeline.swap(after).unwrap();
    pipeline.process(&input[4_000..]).unwrap()
}

#[test]
fn the_demodulator_takes_any_gain() {
    for gain in [1.0, -0.509, 3e7, 1e-12] {
        check(true, &stage(Demodulator::new(gain)), 110.0, |x| {
            turns(x, |_| gain)
        });
    }
    let mut muted = open(true, Some(SCALE), stage(Demodulator::new(0.0)));
    assert_eq!(
        muted.process::<_, f32>(&floats(&station(50))).unwrap(),
        [0.0; 50]
    );
}

#[test]
fn the_demodulators_gain_can_change_while_it_runs() {
    let input = station(4_000);
    let output = swapped(
        &input,
        stage(Demodulator::new(1.0)),
        stage(Demodulator::new(-7.3)),
    );
    assert_snr(
        &output,
        &turns(&input, |index| if index < 2_000 { 1.0 } else { -7.3 }),
        110.0,
    );
}

#[test]
fn the_single_pole_follows_its_recursion() {
    for alpha in [1.0, 0.3, 1e-3, 1e-4, 1e-6] {
        for (complex, vlen) in [(false, 1), (true, 1), (false, 2), (true, 2_000)] {
            // Ten vectors at the smallest α come to only a millionth of the peak.
            let least = if alpha < 1e-3 && vlen > 2 { 45.0 } else { 75.0 };
            let width = vlen * (1 + usize::from(complex));
            let stages = stage(FirstOrder::single_pole(complex, alpha, vlen));
            check(complex, &stages, least, |x| {
                recursion([alpha, 0.0, 1.0 - alpha], width, x)
            });
        }
    }
}

#[test]
fn deemphasis_is_the_prewarped_bilinear_rc() {
    for (fs, tau) in [
        (240e3, 75e-6),
        (48e3, 50e-6),
        (8e3, 75e-6),
        (8e3, 40.1e-6),
        (1e6, 0.1),
    ] {
        let warped = f64::tan(1.0 / (2.0 * fs * tau));
        let [gain, pole] = [warped, 1.0 - warped].map(|x| x / (1.0 + warped));
        check(false, &stage(FirstOrder::deemphasis(fs, tau)), 90.0, |x| {
            recursion([gain, gain, pole], 1, x)
        });
    }
}

#[test]
fn the_dc_blocker_has_gnu_radios_impulse_responses() {
    let short = [-1.0, -2.0, 6.0, -2.0, -1.0, 0.0].map(|x| x / 9.0);
    let long = [-1.0, -4.0, -10.0, -16.0, 62.0, -16.0, -10.0, -4.0, -1.0].map(|x| x / 81.0);
    for (long_form, taps) in [(false, &short[..]), (true, &long[..])] {
        for width in [1, 2] {
            check(
                width == 2,
                &stage(DcBlocker::new(width == 2, 3, long_form)),
                130.0,
                |x| {
                    let dot = |index: usize| {
                        (x[..=index].iter().rev().step_by(width).zip(taps))
                            .map(|(x, tap)| x * tap)
                            .sum()
                    };
                    (0..x.len()).map(dot).collect()
                },
            );
        }
    }
}

#[test]
fn the_agc_follows_its_recursion_as_the_scale_moves() {
    for settings in [
        [1e-4, 1.0, 1.0, 65_536.0],
        [0.1, 0.3, 0.0, 0.0],
        [0.01, 50.0, 9.0, 4.0],
        [0.0, 0.0, 2.0, 0.0],
    ] {
        let [rate, reference, gain, most] = settings;
        for width in [1, 2] {
            let stages = stage(Agc::new(width == 2, rate, reference, gain, most));
            check(width == 2, &stages, 100.0, |x| levelled(x, width, settings));
        }
    }
}

#[test]
fn the_agc_keeps_its_gain_until_a_new_epoch_sets_it() {
    let (input, agc) = (station(4_000), |gain| Agc::new(true, 0.01, 1.0, gain, 0.0));
    let kept = swapped(&input, stage(agc(1.0)), stage(agc(900.0)));
    assert_snr(&kept, &levelled(&input, 2, [0.01, 1.0, 1.0, 0.0]), 100.0);
    let set = swapped(
        &input,
        stage(agc(1.0)),
        stage(agc(900.0).map(|agc| agc.in_epoch(1))),
    );
    assert_snr(
        &set[4_000..],
        &levelled(&input[4_000..], 2, [0.01, 1.0, 900.0, 0.0]),
        100.0,
    );
}

#[test]
fn the_agcs_overshoot_after_silence_is_counted() {
    let mut pipeline = open(
        false,
        Some(SCALE),
        stage(Agc::new(false, 0.5, 1.0, 1.0, 0.0)),
    );
    let output: Vec<f32> = pipeline
        .process(&[[0.0_f32; 1_000], [1.0; 1_000]].concat())
        .unwrap();
    assert_eq!(
        (output[1_000], output[1_999], pipeline.channel().clipped()),
        (256.0, 1.0, 1)
    );
}

#[test]
fn power_takes_16_and_32_bits() {
    let powers = |x: &[f64]| x.chunks(2).map(|x| x[0] * x[0] + x[1] * x[1]).collect();
    let wide = [
        stage(FirstOrder::single_pole(true, 1.0, 1)),
        stage(Power::new(4)),
    ]
    .concat();
    check(true, &stage(Power::new(1)), 130.0, powers);
    check(true, &wide, 130.0, powers);
}

#[test]
fn spectra_are_squared_and_averaged_as_blocks_at_any_level() {
    let stages = [
        stage(Power::new(2)),
        stage(FirstOrder::single_pole(false, 0.25, 2)),
    ]
    .concat();
    let input = Signal {
        format: Format::ComplexBlock,
        scale: 3.0,
        peak: 1e9,
        vector: 2,
    };
    let chain = Chain::new(input, &stages).unwrap();
    assert!(chain.program().atoms().eq(["power", "iir"]));
    let mut channel = Processor::open(Backend::Cpu)
        .unwrap()
        .load(&chain.program())
        .unwrap();
    let vectors = [[-40_i16, -1, 30_000, -20_000, 1, 0], [-41, -1, 3, 4, 0, -2]];
    let output: Vec<i32> = channel.process_as(vectors.as_flattened()).unwrap();
    let value = |vector: &[i32], bin: usize| {
        f64::from(vector[bin]) * 2_f64.powi(vector[0] + 80) * 9.0 / chain.signal().scale
    };
    let values: Vec<_> = output
        .chunks(3)
        .flat_map(|vector| [value(vector, 1), value(vector, 2)])
        .collect();
    for (got, wanted) in values
        .iter()
        .zip([3.25e8, 0.25, 2.4375e8 + 25.0 / 16.0, 0.4375])
    {
        assert!((got - wanted).abs() <= 0.0625, "{values:?}");
    }
    assert_eq!(values.len(), 4);
}

#[test]
fn a_bad_argument_is_named_with_its_value() {
    for (error, start) in [
        (Demodulator::new(f64::NAN).err(), "gain is NaN"),
        (FirstOrder::single_pole(true, 1.5, 1).err(), "alpha is 1.5"),
        (FirstOrder::single_pole(true, 0.5, 0).err(), "vlen is 0"),
        (FirstOrder::deemphasis(-TAU, 75e-6).err(), "fs is -6.28"),
        (FirstOrder::deemphasis(4e3, 75e-6).err(), "tau is 7.5e-5"),
        (DcBlocker::new(true, 0, true).err(), "D is 0"),
        (
            Agc::new(true, 1e-4, -1.0, 1.0, 0.0).err(),
            "reference is -1.0",
        ),
        (Power::new(0).err(), "vlen is 0"),
    ] {
        assert!(error.unwrap().to_string().starts_with(start), "{start}");
    }
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn a_cortex_m4f_gives_the_same_bits() {
    let stages = [
        stage(DcBlocker::new(true, 200, true)),
        stage(FirstOrder::single_pole(true, 0.7, 1)),
        stage(Agc::new(true, 0.01, 1.0, 1.0, 0.0)),
        stage(Demodulator::new(-2.0)),
        stage(FirstOrder::deemphasis(240e3, 75e-6)),
    ];
    let small = Setup::from(Backend::Qemu).firmware(Some("mps2-m4f".into()));
    let processors = [small, Backend::Cpu.into()].map(|setup| Processor::open(setup).unwrap());
    for stages in [stages.concat(), stage(Power::new(1))] {
        let [got, wanted] = processors.each_ref().map(|processor| {
            let feed = Feed::floats(true, SCALE);
            let mut pipeline =
                Pipeline::open(processor, feed, stages.clone(), OnFault::Raise).unwrap();
            pipeline
                .process::<_, f32>(&floats(&station(5_000)))
                .unwrap()
        });
        assert!(got.len() == 5_000 && got == wanted);
    }
}
