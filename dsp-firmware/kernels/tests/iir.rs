//! The first-order section on every instruction set, against its recursion in `f64`.

mod streams;

use sidecore_kernels::iir::{Alpha, Averager, Design, MAX_SHIFT, Section};
use sidecore_kernels::{Error, Isa};
use streams::{everywhere, hostile, noise, worst_error};

fn alpha(value: f64) -> Alpha {
    let shift = (-value.log2().ceil()).clamp(0.0, MAX_SHIFT.into());
    Alpha {
        mantissa: (value * (30.0 + shift).exp2()) as i32,
        shift: shift as u32,
    }
}

fn design(value: f64, zero: bool, width: usize) -> Design {
    let alpha = alpha(value);
    Design { alpha, zero, width }
}

/// Each α, with the zero and width that it is tried with.
fn cases() -> impl Iterator<Item = (f64, bool, usize)> {
    let alphas = [1.0, 0.999, 0.5, 0.054, 1e-3, 6.2e-5, 6e-5, 1e-6, 1e-9, 0.0];
    let shapes = [(false, 1), (false, 2), (false, 3), (false, 12), (true, 1)];
    let positive = alphas
        .into_iter()
        .flat_map(move |value| shapes.map(|(zero, width)| (value, zero, width)));
    positive.chain([1.0001, 1.05, 1.7, 1.99].map(|value| (value, true, 1)))
}

fn definition(alpha: impl Fn(usize) -> f64, zero: bool, width: usize, input: &[i32]) -> Vec<f64> {
    let mut output: Vec<f64> = Vec::new();
    for (index, x) in input.iter().enumerate() {
        let (before, y) = index
            .checked_sub(width)
            .map_or((0, 0.0), |index| (input[index], output[index]));
        let u = f64::midpoint((*x).into(), if zero { before } else { *x }.into());
        output.push(y + alpha(index) * (u - y));
    }
    output
}

fn run(section: &mut Section, input: &[i32]) -> Vec<i32> {
    let mut output = vec![0; input.len()];
    section.run(input, &mut output);
    output
}

fn successor(isa: Isa, design: Design, state: &[i64]) -> Section {
    let mut section = Section::new(isa, design).unwrap();
    section.restore(|words| words.copy_from_slice(state));
    section
}

#[test]
fn outputs_follow_the_recursion_for_any_input_and_cut() {
    let mut input = hostile(1_200);
    input.extend([[i32::MAX; 300], [i32::MIN; 300]].concat());
    input.extend(
        [i32::MAX, i32::MIN]
            .repeat(150)
            .iter()
            .chain(&[i32::MIN, i32::MAX].repeat(150)),
    );
    for (value, zero, width) in cases() {
        let design = design(value, zero, width);
        let (output, _) = everywhere(input.len() / width, |isa, pieces| {
            let (mut section, mut output) = (Section::new(isa, design).unwrap(), Vec::new());
            for piece in pieces {
                section = successor(isa, design, section.state());
                output.extend(run(
                    &mut section,
                    &input[piece.start * width..piece.end * width],
                ));
            }
            (output, section.state().to_vec())
        });
        let gain = if value > 1.0 { 0.5 } else { 1.0 };
        let wanted: Vec<_> = definition(|_| value, zero, width, &input)
            .iter()
            .map(|y| y * gain)
            .collect();
        let peak = wanted.iter().fold(0.0, |peak, y| y.abs().max(peak));
        let error = worst_error(&output, wanted);
        assert!(error <= 2.0 + peak * 1e-4, "{design:?}: {error} of {peak}");
    }
}

#[test]
fn the_output_comes_to_equal_a_constant_and_then_silence() {
    for (value, zero, width) in cases()
        .filter(|case| case.0 >= 1e-3)
        .chain([(1e-6, false, 1)])
    {
        let mut section = Section::new(Isa::best(), design(value, zero, width)).unwrap();
        let (level, decay) = (
            if value < 1e-3 { 2 } else { 2_000_000 },
            value.min(2.0 - value),
        );
        let batches = ((2.0 + f64::from(level).ln()) / decay / 100.0) as usize + 2;
        for level in [level, -level, 0] {
            let input = vec![level; 100 * width];
            (0..batches).for_each(|_| _ = run(&mut section, &input));
            let wanted = if value > 1.0 { level / 2 } else { level };
            assert_eq!(
                run(&mut section, &input),
                vec![wanted; input.len()],
                "α {value}"
            );
        }
    }
}

#[test]
fn a_new_alpha_or_scale_continues_from_the_last_output() {
    let input: Vec<_> = noise(1_200).iter().map(|x| x >> 6).collect();
    let louder: Vec<_> = input.iter().map(|x| x << 4).collect();
    for (before, after) in [(0.5, 1e-4), (0.5, 1e-7), (1e-5, 0.3), (0.1, 0.1)] {
        for width in 1..=3 {
            let mut first = Section::new(Isa::best(), design(before, false, width)).unwrap();
            run(&mut first, &input[..606]);
            let mut second = successor(Isa::best(), design(after, false, width), first.state());
            second.rescale(4, 4);
            let wanted = definition(
                |index| if index < 606 { before } else { after },
                false,
                width,
                &louder,
            );
            let error = worst_error(&run(&mut second, &louder[606..]), wanted[606..].to_vec());
            assert!(error < 200.0, "{before} to {after}, width {width}: {error}");
        }
    }
}

#[test]
fn any_state_fades_and_is_treated_alike_everywhere() {
    for garbage in [i64::MIN, i64::MAX, 0x1234_5678_9abc_def0] {
        for design in [
            design(0.5, false, 2),
            design(1.5, true, 1),
            design(0.5, false, 3),
        ] {
            let output = everywhere(1, |isa, _| {
                let mut section = Section::new(isa, design).unwrap();
                section.restore(|words| words[usize::from(garbage < 0)..].fill(garbage));
                section.rescale(i32::MAX, i32::MAX);
                run(&mut section, &[hostile(120), vec![0; 300]].concat())
            });
            assert_eq!(output[400..], [0; 20]);
        }
    }
}

#[test]
fn designs_beyond_the_limits_are_refused() {
    let (negative, shifted) = (
        Alpha {
            mantissa: -1,
            shift: 0,
        },
        Alpha {
            mantissa: 1,
            shift: 64,
        },
    );
    let odd = [negative, shifted].map(|alpha| Design {
        alpha,
        zero: false,
        width: 1,
    });
    let others = [
        design(1.5, false, 1),
        design(1.995, true, 1),
        design(0.5, true, 2),
        design(0.5, false, 0),
    ];
    for design in odd.iter().chain(&others) {
        assert_eq!(
            Section::new(Isa::PORTABLE, *design).err(),
            Some(Error::OutOfRange)
        );
    }
}

/// Vectors of 37 mantissas, whose exponents are `exponents`.
fn vectors(exponents: &[i32]) -> Vec<i32> {
    let mantissas = hostile(37 * exponents.len());
    let vectors = exponents.iter().zip(mantissas.chunks(37));
    vectors
        .flat_map(|(exponent, mantissas)| [&[*exponent], mantissas].concat())
        .collect()
}

fn average(alpha: Alpha, start: i64, input: &[i32]) -> Vec<i32> {
    everywhere(input.len() / 38, |isa, pieces| {
        let (mut state, mut output) = (vec![start; 38], vec![0; input.len()]);
        for piece in pieces {
            let mut averager = Averager::new(isa, alpha, 37).unwrap();
            averager.restore(|words| words.copy_from_slice(&state));
            let piece = piece.start * 38..piece.end * 38;
            averager.run(&input[piece.clone()], &mut output[piece]);
            state = averager.state().to_vec();
        }
        output
    })
}

#[test]
fn an_average_of_vectors_keeps_30_bits_at_any_level() {
    let exponents = [[-700; 9], [-690; 9], [0; 9], [200; 9]].concat();
    let input = vectors(&[exponents, vec![-100; 400]].concat());
    for value in [1.0, 0.5, 0.125, 2_f64.powi(-20), 2_f64.powi(-50)] {
        let mut sums = [0.0; 37];
        for (got, vector) in average(alpha(value), 0, &input)
            .chunks(38)
            .zip(input.chunks(38))
        {
            for (sum, x) in sums.iter_mut().zip(&vector[1..]) {
                *sum = *sum * (1.0 - value) + value * f64::from(*x) * 2_f64.powi(vector[0]);
            }
            let wanted = sums.map(|sum| sum * 2_f64.powi(-got[0]));
            assert!(worst_error(&got[1..], wanted) <= 1.0, "α {value}");
            assert!(
                wanted
                    .iter()
                    .any(|sum| sum.abs() >= f64::from(1 << 30) - 1.0),
                "α {value}"
            );
        }
    }
}

#[test]
fn an_average_survives_any_exponent_and_any_state() {
    let mut input = vectors(&[i32::MAX, i32::MIN, 0, i32::MIN, i32::MAX]);
    input.extend([0; 38]);
    for start in [i64::MIN, i64::MAX, -1] {
        assert!(average(alpha(0.3), start, &input)[5 * 38 + 1..] != [0; 37]);
        assert_eq!(average(alpha(1.0), start, &input)[5 * 38..], [0; 38]);
    }
}
