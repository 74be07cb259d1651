//! The 802.11 transmitter, against the standard's formulas in floating point.

mod support;

use std::f64::consts::TAU;

use num_complex::Complex64;
use sidecore_host::wifi::{Rate, tx};
use sidecore_host::{Backend, Isa, Optimisations, Processor, Program};

use support::noise;

/// SIGNAL's R1 to R4, the bits on a tone, and which of the coded bits are sent.
const RATES: [(&str, usize, &str); 8] = [
    ("1101", 1, "11"),
    ("1111", 1, "111001"),
    ("0101", 2, "11"),
    ("0111", 2, "111001"),
    ("1001", 4, "11"),
    ("1011", 4, "111001"),
    ("0001", 6, "1110"),
    ("0011", 6, "111001"),
];

const SHORT: &str = "00+000-000+000-000-000+0000000-000-000+000+000+000+00";
const LONG: &str = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++";

fn ones(text: &str) -> impl Iterator<Item = bool> + Clone {
    text.chars().map(|digit| digit == '1')
}

fn lowest_first(number: usize, bits: usize) -> impl Iterator<Item = bool> {
    (0..bits).map(move |bit| number >> bit & 1 == 1)
}

fn scrambler(seed: u8) -> impl Iterator<Item = bool> {
    let mut x: Vec<_> = lowest_first(seed.into(), 7).collect();
    std::iter::repeat_with(move || {
        x[6] ^= x[3];
        x.rotate_right(1);
        x[0]
    })
}

/// Each symbol's 48 data tones.
fn modulate(bits: &[bool], (_, per_tone, pattern): (&str, usize, &str)) -> Vec<Vec<Complex64>> {
    let coded = (0..bits.len()).flat_map(|now| {
        let past = |delay| now >= delay && bits[now - delay];
        [0o133, 0o171]
            .map(|g| (0..7).fold(false, |sum, d| sum ^ (g >> (6 - d) & 1 == 1 && past(d))))
    });
    let kept = coded.zip(ones(pattern).cycle()).filter(|(_, sent)| *sent);
    let kept: Vec<_> = kept.map(|(bit, _)| bit).collect();
    let (n, s) = (48 * per_tone, (per_tone / 2).max(1));
    let level = |bits: &[bool]| {
        let levels: &[i32] = match bits.len() {
            0 => &[0],
            1 => &[-1, 1],
            2 => &[-3, -1, 3, 1],
            _ => &[-7, -5, -1, -3, 7, 5, 1, 3],
        };
        f64::from(levels[bits.iter().fold(0, |sum, bit| 2 * sum + usize::from(*bit))])
    };
    let power: f64 = [0.0, 1.0, 2.0, 0.0, 10.0, 0.0, 42.0][per_tone];
    let symbol = |bits: &[bool]| {
        let mut mixed = vec![false; n];
        for (k, bit) in bits.iter().enumerate() {
            let i = n / 16 * (k % 16) + k / 16;
            mixed[s * (i / s) + (i + n - 16 * i / n) % s] = *bit;
        }
        let tone = |bits: &[bool]| Complex64::new(level(&bits[..s]), level(&bits[s..]));
        (mixed.chunks(per_tone).map(|bits| tone(bits) / power.sqrt())).collect()
    };
    kept.chunks(n).map(symbol).collect()
}

/// A frame of rms 0.25, with the half sample that follows it.
fn reference(rate: usize, seed: u8, psdu: &[u8]) -> Vec<Complex64> {
    let (field, per_tone, pattern) = RATES[rate];
    let mut signal: Vec<_> = ones(field).chain([false]).collect();
    signal.extend(lowest_first(psdu.len(), 12));
    signal.push(signal.iter().fold(false, |sum, bit| sum ^ bit));
    signal.resize(24, false);

    let mut data = vec![false; 16];
    data.extend(psdu.iter().flat_map(|byte| lowest_first((*byte).into(), 8)));
    let (tail, sent) = (data.len(), ones(pattern).filter(|sent| *sent).count());
    let per_symbol = 24 * per_tone * pattern.len() / sent;
    data.resize((tail + 6).next_multiple_of(per_symbol), false);
    (data.iter_mut().zip(scrambler(seed))).for_each(|(bit, key)| *bit ^= key);
    data[tail..tail + 6].fill(false);

    let mut samples = vec![Complex64::ZERO];
    let mut append = |tones: Vec<Complex64>, guard: i32, length: i32| {
        let turns: Vec<_> = (0..64)
            .map(|n| Complex64::cis(TAU * f64::from(n) / 64.0))
            .collect();
        let at = |n: i32| -> Complex64 {
            let terms = (-26..).zip(&tones);
            let terms = terms.map(|(k, tone)| tone * turns[((k * (n - guard)) & 63) as usize]);
            terms.sum::<Complex64>() / 52_f64.sqrt() / 4.0
        };
        *samples.last_mut().unwrap() += at(0) / 2.0;
        samples.extend((1..length).map(at).chain([at(length) / 2.0]));
    };
    let training = |signs: &str, unit: Complex64| {
        let sign = |sign| f64::from(i8::from(sign == '+') - i8::from(sign == '-'));
        signs.chars().map(|each| unit * sign(each)).collect()
    };
    append(
        training(SHORT, Complex64::new(1.0, 1.0) * (13.0_f64 / 6.0).sqrt()),
        0,
        160,
    );
    append(training(LONG, Complex64::ONE), 32, 160);
    let symbols = [modulate(&signal, RATES[0]), modulate(&data, RATES[rate])].concat();
    for (mut tones, is_negative) in symbols.into_iter().zip(scrambler(127)) {
        for (tone, pilot) in [(-21, 1.0), (-7, 1.0), (0, 0.0), (7, 1.0), (21, -1.0)] {
            let pilot: f64 = if is_negative { -pilot } else { pilot };
            tones.insert((tone + 26) as usize, pilot.into());
        }
        append(tones, 16, 80);
    }
    samples
}

fn payload(length: usize) -> Vec<u8> {
    (noise(length as u32, length).iter().map(|x| *x as u8)).collect()
}

fn run(processor: &Processor, program: &Program, input: &[u8]) -> Vec<i16> {
    let mut channel = processor.load(program).unwrap();
    let output = channel.process_as(input).unwrap();
    assert!(channel.clipped() == 0 && channel.recovered_from().is_none());
    output
}

fn on_cpu(input: &[u8]) -> Vec<i16> {
    run(
        &Processor::open(Backend::Cpu).unwrap(),
        &tx::program(),
        input,
    )
}

/// Frames of every rate, short and long, with and without a gap.
fn traffic() -> Vec<u8> {
    let frames = Rate::ALL.into_iter().flat_map(|rate| {
        [(1, 0), (100, 1), (700, 333)].map(|(length, gap)| {
            tx::request(rate, 1 + rate.index() as u8, gap, &payload(length)).unwrap()
        })
    });
    frames.chain([tx::silence(5)]).flatten().collect()
}

#[test]
fn every_rate_and_every_way_to_end_a_symbol_follows_the_standard() {
    let mut channel = (Processor::open(Backend::Cpu).unwrap().load(&tx::program())).unwrap();
    let mut worst = f64::MIN;
    for rate in Rate::ALL {
        for length in (1..=55).chain([1_500, 4_094, 4_095]) {
            let (seed, psdu) = (1 + (37 * length + rate.index()) % 127, payload(length));
            let request = tx::request(rate, seed as u8, 1, &psdu).unwrap();
            let ours: Vec<i16> = channel.process_as(&request).unwrap();
            let expected = reference(rate.index(), seed as u8, &psdu);
            assert_eq!(ours.len(), 2 * expected.len(), "{rate:?}, {length} bytes");
            let errors = ours.chunks(2).zip(&expected).map(|(ours, expected)| {
                (Complex64::new(ours[0].into(), ours[1].into()) - expected * tx::SCALE).norm_sqr()
            });
            let errors: Vec<_> = errors.collect();
            assert!(
                errors.iter().all(|error| *error < 16.0),
                "{rate:?}, {length} bytes"
            );
            let mean = errors.iter().sum::<f64>() / errors.len() as f64;
            worst = worst.max(10.0 * (mean / (tx::SCALE / 4.0).powi(2)).log10());
        }
    }
    println!("the worst frame's EVM is {worst:.1} dB");
    assert!(worst < -68.0);
}

#[test]
fn a_gap_is_as_long_as_asked_and_frames_without_one_overlap_by_half_a_sample() {
    let frame = |gap| tx::request(Rate::ALL[5], 7, gap, &payload(40)).unwrap();
    let alone = on_cpu(&frame(1));
    let (body, half) = alone.split_at(alone.len() - 2);
    assert_ne!(half, [0, 0]);
    for gap in [1, 7, 8, 79, 80, 81, 320, 100_003] {
        let expected = [&alone[..], &vec![0; 2 * (gap as usize - 1)]].concat();
        assert!(on_cpu(&frame(gap)) == expected, "{gap}");
        assert!(on_cpu(&[frame(0), tx::silence(gap)].concat()) == expected);
    }
    let mut expected = [body, body].concat();
    (0..2).for_each(|axis| expected[body.len() + axis] += half[axis]);
    assert!(on_cpu(&frame(0).repeat(2)) == expected);
}

#[test]
fn the_bits_are_the_same_on_every_set_and_back_end_and_with_any_optimisations() {
    let (input, program) = (traffic(), tx::program());
    let expected = on_cpu(&input);
    for backend in [Backend::Cpu, Backend::Process] {
        for isa in Isa::available() {
            let processor = Processor::open_with_isa(backend, Some(isa)).unwrap();
            assert!(
                run(&processor, &program, &input) == expected,
                "{backend}, {isa:?}"
            );
        }
    }
    let processor = Processor::open(Backend::Cpu).unwrap();
    for bits in 0..32 {
        let [size_fifos, batch, tabulate, merge_tables, remove_copies] =
            [1, 2, 4, 8, 16].map(|bit| bits & bit != 0);
        let switches = Optimisations {
            size_fifos,
            batch,
            tabulate,
            merge_tables,
            remove_copies,
        };
        let program = program.clone().optimised(switches);
        assert!(
            run(&processor, &program, &input) == expected,
            "{switches:?}"
        );
    }
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn the_r5f_sends_the_same_bits() {
    let (input, r5f) = (traffic(), Processor::open(Backend::Qemu).unwrap());
    assert!(run(&r5f, &tx::program(), &input) == on_cpu(&input));
}

#[test]
fn output_is_the_same_however_the_requests_are_cut() {
    let input = traffic();
    for size in [1, 5, 27, 1_000] {
        let mut channel = (Processor::open(Backend::Cpu).unwrap().load(&tx::program())).unwrap();
        let pieces = input.chunks(size);
        let output = pieces.flat_map(|piece| channel.process_as::<u8, i16>(piece).unwrap());
        assert!(output.collect::<Vec<_>>() == on_cpu(&input), "{size}");
    }
}

#[test]
fn whatever_is_no_request_is_skipped() {
    let good = tx::request(Rate::ALL[2], 9, 16, &payload(30)).unwrap();
    let mut input = payload(4_000);
    // The mark, the rate, the seed twice, and the length's upper byte.
    for (place, value) in [(0, b'w'), (4, 8), (5, 0), (5, 128), (7, 16)] {
        let mut bad = good.clone();
        bad[place] = value;
        input.extend(bad);
    }
    input.extend(&good);
    assert!(on_cpu(&input) == on_cpu(&good));
}

#[test]
fn a_frame_that_cannot_be_sent_is_refused_by_name() {
    for (seed, length, expected) in [
        (1, 0, "0 bytes"),
        (1, 4_096, "4096 bytes"),
        (0, 1, "seed is 0"),
        (128, 1, "seed is 128"),
    ] {
        let error = tx::request(Rate::ALL[0], seed, 0, &vec![0; length]).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}
