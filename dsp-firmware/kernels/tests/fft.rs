//! The FFT against its definition in f64, and every instruction set against the portable one.
//!
//! `cargo test -p sidecore-kernels --test fft -- --nocapture` prints the accuracy at each size.

use std::f64::consts::TAU;

use sidecore_kernels::Isa;
use sidecore_kernels::fft::{Design, Error, Fft};

type Complex = [f64; 2];

fn sizes() -> impl Iterator<Item = usize> {
    (4..=13).map(|bits| 1 << bits)
}

fn plain(size: usize) -> Design<'static> {
    Design {
        size,
        forward: true,
        window: &[],
        shift: false,
    }
}

struct Random(u64);

impl Random {
    /// From −1 to 1.
    fn uniform(&mut self) -> f64 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        self.0 as i64 as f64 / 2_f64.powi(63)
    }

    /// Nearly Gaussian samples, whose I and Q have this deviation.
    fn noise(&mut self, size: usize, deviation: f64) -> Vec<i16> {
        let mut normal = || (0..12).map(|_| self.uniform()).sum::<f64>() / 2.0;
        (0..2 * size)
            .map(|_| (normal() * deviation).round() as i16)
            .collect()
    }
}

fn random() -> Random {
    Random(0x9e37_79b9_7f4a_7c15)
}

fn tone(size: usize, bin: f64, amplitude: f64, phase: f64) -> Vec<i16> {
    let angles = (0..size).map(|index| TAU * bin * index as f64 / size as f64 + phase);
    let parts = angles.flat_map(|angle| [angle.cos(), angle.sin()]);
    parts
        .map(|part| (part * amplitude).round() as i16)
        .collect()
}

fn blackman(size: usize) -> Vec<i16> {
    let angles = (0..size).map(|index| TAU * index as f64 / (size - 1) as f64);
    let values = angles.map(|x| 0.42 - 0.5 * x.cos() + 0.08 * (2.0 * x).cos());
    values
        .map(|value| (value * 32_768.0).round() as i16)
        .collect()
}

/// The sum of x[n] · turns[nk], split into even and odd n.
fn dft(x: &[Complex], stride: usize, turns: &[Complex]) -> Vec<Complex> {
    if stride == turns.len() {
        return vec![x[0]];
    }
    let (even, odd) = (
        dft(x, 2 * stride, turns),
        dft(&x[stride..], 2 * stride, turns),
    );
    let bin = |k: usize| {
        let (a, b, w) = (even[k % even.len()], odd[k % odd.len()], turns[k * stride]);
        [
            a[0] + b[0] * w[0] - b[1] * w[1],
            a[1] + b[0] * w[1] + b[1] * w[0],
        ]
    };
    (0..2 * even.len()).map(bin).collect()
}

fn exact<T: Copy + Into<f64>>(design: &Design<'_>, input: &[T]) -> Vec<Complex> {
    let size = design.size;
    let window = |n| {
        design
            .window
            .get(n)
            .map_or(1.0, |w: &i16| f64::from(*w) / 32_768.0)
    };
    let windowed = |n: usize| [0, 1].map(|part| input[2 * n + part].into() * window(n));
    let mut x: Vec<_> = (0..size).map(windowed).collect();
    let step = if design.forward { -TAU } else { TAU } / size as f64;
    let angles = (0..size).map(|n| step * n as f64);
    let turns: Vec<_> = angles.map(|angle| [angle.cos(), angle.sin()]).collect();
    x.rotate_left(usize::from(design.shift && !design.forward) * size / 2);
    let mut spectrum = dft(&x, 1, &turns);
    spectrum.rotate_left(usize::from(design.shift && design.forward) * size / 2);
    spectrum
}

/// What `run` gives, which has to be the same on every instruction set.
fn computed(design: &Design<'_>, run: impl Fn(&mut Fft, &mut [i16]) -> i32) -> Vec<Complex> {
    let on = |isa| {
        let mut output = vec![0; 2 * design.size];
        (
            run(&mut Fft::new(isa, design).unwrap(), &mut output),
            output,
        )
    };
    let portable = on(Isa::PORTABLE);
    for isa in Isa::available().skip(1) {
        assert!(on(isa) == portable, "{} at {}", isa.name(), design.size);
    }
    let value = |part| f64::from(part) * 2_f64.powi(portable.0);
    portable
        .1
        .as_chunks()
        .0
        .iter()
        .map(|sample| sample.map(value))
        .collect()
}

fn transform(design: &Design<'_>, input: &[i16]) -> Vec<Complex> {
    computed(design, |fft, output| fft.run(input, output))
}

fn power(x: &Complex) -> f64 {
    x[0] * x[0] + x[1] * x[1]
}

fn errors(got: &[Complex], wanted: &[Complex]) -> impl Iterator<Item = Complex> {
    got.iter()
        .zip(wanted)
        .map(|(a, b)| [a[0] - b[0], a[1] - b[1]])
}

fn snr(got: &[Complex], wanted: &[Complex]) -> f64 {
    let noise: f64 = errors(got, wanted).map(|error| power(&error)).sum();
    10.0 * (wanted.iter().map(power).sum::<f64>() / noise).log10()
}

fn snr_of(design: &Design<'_>, input: &[i16]) -> f64 {
    snr(&transform(design, input), &exact(design, input))
}

/// The strongest bin over the largest error, in dB.
fn spur_free_range(design: &Design<'_>, input: &[i16]) -> f64 {
    let (got, wanted) = (transform(design, input), exact(design, input));
    let spur = errors(&got, &wanted)
        .map(|error| power(&error))
        .fold(0.0, f64::max);
    10.0 * (wanted.iter().map(power).fold(0.0, f64::max) / spur).log10()
}

#[test]
fn noise_and_tones_are_accurate_at_every_size_and_level() {
    let mut random = random();
    println!("worst case in dB: SNR of noise, and spur-free range of a full-scale tone");
    println!("points   noise  Blackman    tone  Blackman");
    for size in sizes() {
        let window = blackman(size);
        let designs = [&[][..], &window].map(|window| Design {
            window,
            ..plain(size)
        });
        let deviations = [1.0, 5.0, 70.0, 1_000.0, 4_900.0, 5_900.0, 7_000.0, 30_000.0];
        let noise = designs.map(|design| {
            let snrs = deviations.map(|level| snr_of(&design, &random.noise(size, level)));
            snrs.into_iter().fold(f64::MAX, f64::min)
        });
        let tones = designs.map(|design| {
            let tones = [1.0, 3.37, size as f64 * 0.3].map(|bin| tone(size, bin, 32_767.0, 1.0));
            (tones.iter().map(|tone| spur_free_range(&design, tone))).fold(f64::MAX, f64::min)
        });
        println!(
            "{size:6} {:7.1} {:9.1} {:7.1} {:9.1}",
            noise[0], noise[1], tones[0], tones[1]
        );
        assert!(noise[0] > 65.0 && noise[1] > 62.0, "{size}: {noise:?}");
        assert!(tones[0] > 75.0 && tones[1] > 75.0, "{size}: {tones:?}");
    }
}

#[test]
fn direction_shift_and_window_follow_the_definition() {
    let mut random = random();
    for size in sizes() {
        for (forward, shift) in [(true, true), (false, false), (false, true)] {
            let largest = 24_575.0 + 8_191.0 * random.uniform();
            let window: Vec<_> = (0..size)
                .map(|_| (random.uniform() * largest) as i16)
                .collect();
            let design = Design {
                size,
                forward,
                window: &window,
                shift,
            };
            let level = 2_f64.powf(8.0 + 6.0 * random.uniform());
            let snr = snr_of(&design, &random.noise(size, level));
            assert!(snr > 62.0, "{size} {forward} {shift}: {snr}");
        }
    }
}

/// Noise, tones and impulses at each level reach every shift and every lift.
#[test]
fn every_set_agrees_at_every_scale() {
    let mut random = random();
    for size in [16, 32, 64, 128] {
        for half_bits in 0..32 {
            let level = 2_f64.powf((f64::from(half_bits) + random.uniform().abs()) / 2.0);
            let mut impulse = vec![0; 2 * size];
            impulse[7] = level as i16;
            let inputs = [
                random.noise(size, level),
                tone(size, 3.0, level, 1.0),
                impulse,
            ];
            let (half, faint) = (vec![-16_384; size], vec![3; size]);
            for (input, window) in inputs
                .iter()
                .flat_map(|x| [&[][..], &half, &faint].map(|w| (x, w)))
            {
                let design = Design {
                    window,
                    forward: half_bits % 3 == 0,
                    ..plain(size)
                };
                let snr = snr_of(&design, input);
                assert!(snr > 64.0 || window == faint, "{size} {level}: {snr}");
            }
        }
    }
}

#[test]
fn the_most_negative_input_everywhere_gives_one_exact_bin() {
    for size in sizes() {
        let spectrum = transform(&plain(size), &vec![i16::MIN; 2 * size]);
        assert_eq!(spectrum[0], [-32_768.0 * size as f64; 2]);
        assert!(spectrum[1..].iter().all(|bin| *bin == [0.0; 2]), "{size}");
    }
}

#[test]
fn silence_gives_silence_and_one_step_a_flat_spectrum() {
    for size in sizes() {
        let mut input = vec![0; 2 * size];
        assert!(transform(&plain(size), &input) == vec![[0.0; 2]; size]);
        input[0] = 1;
        assert!(transform(&plain(size), &input) == vec![[1.0, 0.0]; size]);
    }
}

#[test]
fn an_impulse_anywhere_keeps_its_precision() {
    for size in sizes() {
        for (place, value) in [(1, i16::MIN), (size - 1, i16::MAX), (size / 3, 3)] {
            let mut input = vec![0; 2 * size];
            input[2 * place..][..2].fill(value);
            let snr = snr_of(&plain(size), &input);
            assert!(snr > 70.0, "{size} {place}: {snr}");
        }
    }
}

/// One wrapped number would be an error as large as the peak.
#[test]
fn the_fastest_growth_never_wraps() {
    for size in [16, 32, 64, 512, 8_192] {
        // Either side of each change of scale, and clipped to the corners.
        for amplitude in [
            8_159.0, 16_367.0, 16_371.0, 16_373.0, 32_743.0, 32_745.0, 32_767.0, 1e9,
        ] {
            for bin in [0, 1, size / 8, size / 2 - 1] {
                let input = tone(size, bin as f64, amplitude, 0.0);
                let range = spur_free_range(&plain(size), &input);
                assert!(range > 72.0, "{size} {amplitude} {bin}: {range}");
            }
        }
    }
}

#[test]
fn rounding_leaves_no_spur() {
    const VECTORS: usize = 24;
    let (mut random, design) = (random(), plain(2_048));
    for level in [300.0, 3_000.0, 9_000.0] {
        let (mut bias, mut noise) = (vec![[0.0; 2]; design.size], 0.0);
        for _ in 0..VECTORS {
            let input = random.noise(design.size, level);
            let (got, wanted) = (transform(&design, &input), exact(&design, &input));
            for (sum, error) in bias.iter_mut().zip(errors(&got, &wanted)) {
                *sum = [sum[0] + error[0], sum[1] + error[1]];
                noise += power(&error) / design.size as f64;
            }
        }
        // Errors with no bias add up in power. The largest of 2,048 such sums is near 8 times the mean.
        let worst = bias.iter().map(power).fold(0.0, f64::max) / noise;
        assert!(worst < 16.0, "{level}: {worst}");
    }
}

#[test]
fn a_32_bit_vector_keeps_its_precision_at_any_level() {
    let mut random = random();
    for size in [16, 128, 1_024] {
        for bits in [2, 14, 15, 16, 17, 24, 31, 40] {
            let part = |_| (random.uniform() * 2_f64.powi(bits)) as i32;
            let (design, input) = (plain(size), (0..2 * size).map(part).collect::<Vec<_>>());
            let got = computed(&design, |fft, output| fft.run_wide(&input, output));
            let snr = snr(&got, &exact(&design, &input));
            assert!(snr > 68.0, "{size} {bits}: {snr}");
        }
    }
}

#[test]
fn a_vector_depends_on_neither_its_address_nor_the_one_before() {
    let (design, input) = (plain(64), random().noise(65, 999.0));
    let moved = computed(&design, |fft, output| {
        let mut odd = [0; 129];
        fft.run(&[i16::MIN; 128], output);
        let exponent = fft.run(&input[1..], &mut odd[1..]);
        output.copy_from_slice(&odd[1..]);
        exponent
    });
    assert_eq!(moved, transform(&design, &Vec::from(&input[1..])));
}

#[test]
fn designs_outside_the_limits_are_refused() {
    let windows = [&[1; 15][..], &[1; 32], &[i16::MIN; 16]];
    let windows = windows.map(|window| Design {
        window,
        ..plain(16)
    });
    for design in [0, 8, 48, 16_384, usize::MAX]
        .map(plain)
        .iter()
        .chain(&windows)
    {
        assert_eq!(Fft::new(Isa::best(), design).err(), Some(Error::OutOfRange));
    }
}
