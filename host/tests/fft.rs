//! The FFT stage, through a pipeline, against the transform's definition in f64.

use std::f64::consts::TAU;
use std::sync::Arc;

use sidecore_host::stages::fft::Fft;
use sidecore_host::{
    Backend, Chain, Error, Feed, OnFault, Pipeline, Processor, Program, Setup, Signal, Stage,
};
use sidecore_ipc::atoms::fft as layout;
use sidecore_ipc::program::{Format, Refusal};
use zerocopy::IntoBytes;

const SCALE: f64 = 10_000.0;

struct Widen;

impl Stage for Widen {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        chain.widen();
        Ok(())
    }
}

fn fft(size: usize, forward: bool, window: &[f64], shift: bool) -> Arc<dyn Stage> {
    Arc::new(Fft::new(size, forward, window, shift).unwrap())
}

fn open(setup: impl Into<Setup>, stages: Vec<Arc<dyn Stage>>) -> Pipeline {
    let processor = Processor::open(setup).unwrap();
    Pipeline::open(
        &processor,
        Feed::floats(true, SCALE),
        stages,
        OnFault::Raise,
    )
    .unwrap()
}

fn run(stages: Vec<Arc<dyn Stage>>, input: &[f32]) -> Vec<f32> {
    open(Backend::Cpu, stages).process(input).unwrap()
}

/// I and Q that are whole steps at [`SCALE`], up to `steps` either way.
fn noise(samples: usize, steps: i32) -> Vec<f32> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    let states = std::iter::successors(Some(1), next).take(2 * samples);
    let fixed = states.map(|state| (state >> 8) as i32 % (2 * steps + 1) - steps);
    fixed.map(|x| (f64::from(x) / SCALE) as f32).collect()
}

fn exact(input: &[f32], size: usize, forward: bool, window: &[f64], shift: bool) -> Vec<f64> {
    let middle = usize::from(shift) * size / 2;
    let (step, from, to) = if forward {
        (-TAU, 0, middle)
    } else {
        (TAU, middle, 0)
    };
    let bin = |vector: &[[f32; 2]], k: usize| {
        (vector.iter().enumerate()).fold([0.0; 2], |sum, (n, x)| {
            let [i, q] = x.map(|x| f64::from(x) * window.get(n).unwrap_or(&1.0));
            let (sin, cos) = (step * ((n + from) * (k + to)) as f64 / size as f64).sin_cos();
            [sum[0] + i * cos - q * sin, sum[1] + i * sin + q * cos]
        })
    };
    let vectors = input.as_chunks().0.chunks_exact(size);
    vectors
        .flat_map(|vector| (0..size).flat_map(move |k| bin(vector, k)))
        .collect()
}

#[track_caller]
fn assert_snr(got: &[f32], wanted: &[f64], least: f64) {
    assert_eq!(got.len(), wanted.len());
    let errors = got.iter().zip(wanted).map(|(a, b)| f64::from(*a) - b);
    let ratio = wanted.iter().map(|x| x * x).sum::<f64>() / errors.map(|x| x * x).sum::<f64>();
    assert!(10.0 * ratio.log10() > least, "{} dB", 10.0 * ratio.log10());
}

#[test]
fn any_finite_window_applies_first_in_either_direction() {
    let input = noise(3 * 128, 30_000);
    for (forward, shift) in [(true, false), (true, true), (false, false), (false, true)] {
        for gain in [1.0, 1.0001, -37.0, 1e-20, 1e20] {
            let window: Vec<_> = (0..128).map(|n| gain * f64::from(n - 27) / 100.0).collect();
            let got = run(vec![fft(128, forward, &window, shift)], &input);
            assert_snr(&got, &exact(&input, 128, forward, &window, shift), 65.0);
        }
    }
}

#[test]
fn each_vector_has_its_own_exponent_on_16_and_32_bit_wires() {
    let input = [noise(1_024, 32_767), noise(1_024, 2), noise(1_024, 300)].concat();
    let wanted = exact(&input, 1_024, true, &[], false);
    for mut stages in [vec![], vec![Arc::new(Widen) as Arc<dyn Stage>]] {
        stages.push(fft(1_024, true, &[], false));
        let got = run(stages, &input);
        assert_eq!(got.len(), wanted.len());
        for (got, wanted) in got.chunks(2_048).zip(wanted.chunks(2_048)) {
            assert_snr(got, wanted, 65.0);
        }
    }
}

#[test]
fn a_round_trip_stays_in_blocks_and_multiplies_by_the_size() {
    for size in [16, 512, 8_192] {
        let stages = vec![fft(size, true, &[], true), fft(size, false, &[], true)];
        let chain = Chain::new(Signal::narrow(true, SCALE), &stages).unwrap();
        assert!(chain.program().atoms().eq(["fft", "fft"]));
        let input = noise(8 * 8_192, 40);
        let wanted: Vec<_> = input.iter().map(|x| f64::from(*x) * size as f64).collect();
        assert_snr(&run(stages, &input), &wanted, 62.0);
    }
}

#[test]
fn a_transform_of_another_size_can_follow() {
    let input = noise(640, 20_000);
    let first: Vec<_> = exact(&input, 64, true, &[], false)
        .iter()
        .map(|x| *x as f32)
        .collect();
    let got = run(
        vec![fft(64, true, &[], false), fft(32, false, &[], false)],
        &input,
    );
    assert_snr(&got, &exact(&first, 32, false, &[], false), 65.0);
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn the_small_cores_give_the_same_bits() {
    let impulse = [vec![0.0; 2 * 8_192 - 1], vec![1.0]].concat();
    let input = [
        noise(8_192, 32_767),
        noise(8_192, 3),
        vec![-3.0; 2 * 8_192],
        impulse,
    ]
    .concat();
    for image in ["j721e-r5f", "mps2-m4f"] {
        let setup = Setup::from(Backend::Qemu).firmware(Some(image.into()));
        for size in [16, 128, 1_024, 8_192] {
            let window: Vec<_> = (0..size).map(|n| (n as f64).sin()).collect();
            let (there, back) = (fft(size, true, &[], true), fft(size, false, &window, true));
            let stages = vec![there.clone(), back, Arc::new(Widen), there];
            let got: Vec<f32> = open(setup.clone(), stages.clone()).process(&input).unwrap();
            assert!(got == run(stages, &input), "{image} {size}");
        }
    }
}

#[test]
fn the_declared_peak_covers_the_largest_bin() {
    let corner = |n: usize| {
        [0, 6].map(|lag| {
            if (n + lag + 1) % 8 < 4 {
                3.2767
            } else {
                -3.2767
            }
        })
    };
    let input: Vec<f32> = (0..64).flat_map(corner).collect();
    let stages = vec![fft(64, true, &[-3.0; 64], false)];
    let peak = Chain::new(Signal::narrow(true, SCALE), &stages)
        .unwrap()
        .signal()
        .peak;
    let bins = run(stages, &input).into_iter().map(|x| f64::from(x.abs()));
    let largest = bins.fold(0.0, f64::max);
    assert!((0.8 * peak..peak).contains(&largest), "{largest} {peak}");
}

#[test]
fn a_last_partial_vector_has_no_output() {
    let stages = || vec![fft(64, true, &[], false)];
    let input = noise(200, 999);
    assert_eq!(run(stages(), &input), run(stages(), &input[..2 * 192]));
    assert_eq!(run(stages(), &input).len(), 2 * 192);
    assert!(run(stages(), &input[..2 * 63]).is_empty());
}

#[test]
fn a_window_of_zeros_gives_zeros() {
    let stages = vec![fft(16, true, &[0.0; 16], false), Arc::new(Widen)];
    assert_eq!(run(stages, &noise(16, 999)), [0.0; 32]);
}

#[test]
fn errors_name_the_value_and_the_way_out() {
    let error = |size, window: &[f64]| Fft::new(size, true, window, false).unwrap_err().to_string();
    for size in [0, 8, 1_000, 16_384] {
        let message = error(size, &[]);
        assert!(message.contains(&format!("is {size},")) && message.contains("float fft_vcc"));
    }
    assert!(error(16, &[1.0; 15]).contains("has 15 values, but fft_size is 16"));
    assert!(error(16, &[f64::NAN; 16]).contains("window[0] is NaN"));
    let real = Chain::new(Signal::narrow(false, SCALE), &[fft(16, true, &[], false)]);
    assert!(real.unwrap_err().to_string().contains("its input is real"));
}

#[test]
fn the_firmware_refuses_parameters_out_of_range() {
    let processor = Processor::open(Backend::Cpu).unwrap();
    let load = |fixed: [u32; 4], window: &[i16]| {
        let parameters = [fixed.as_bytes(), window.as_bytes()].concat();
        let (input, output) = (Format::Complex16, Format::ComplexBlock);
        processor
            .load(&Program::atom(layout::FFT, &parameters, input, output))
            .err()
    };
    assert!(load([2, 16, 1, 1], &[7; 16]).is_none());
    for (fixed, window) in [
        ([1, 16, 1, 1], &[][..]),
        ([2, u32::MAX, 1, 1], &[]),
        ([2, 16, 2, 1], &[]),
        ([2, 16, 1, 2], &[]),
        ([2, 16, 1, 1], &[7; 17]),
        ([2, 16, 1, 1], &[i16::MIN; 16]),
    ] {
        let error = load(fixed, window);
        assert!(
            matches!(error, Some(Error::Refused(Refusal::Parameters))),
            "{fixed:?}"
        );
    }
}
