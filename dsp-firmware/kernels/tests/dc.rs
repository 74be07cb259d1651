//! The DC blocker against moving sums of exact integers.

mod streams;

use sidecore_kernels::Error;
use sidecore_kernels::dc::{DcBlocker, Design, MAX_LENGTH};
use streams::{everywhere, hostile};

fn designs(lengths: &[usize]) -> impl Iterator<Item = Design> {
    let forms = [(false, 1), (false, 2), (true, 1), (true, 2)];
    (lengths.iter()).flat_map(move |&length| {
        forms.map(|(long_form, components)| Design {
            length,
            long_form,
            components,
        })
    })
}

fn definition(design: Design, input: &[i32]) -> Vec<f64> {
    let (order, step) = (if design.long_form { 4 } else { 2 }, design.components);
    let ago = |numbers: &[i128], index: usize, samples| {
        index
            .checked_sub(samples * step)
            .map_or(0, |index| numbers[index])
    };
    let input: Vec<_> = input.iter().map(|x| i128::from(*x)).collect();
    let mut sums = input.clone();
    for _ in 0..order {
        let terms = sums.clone();
        for index in 0..sums.len() {
            sums[index] += ago(&sums, index, 1) - ago(&terms, index, design.length);
        }
    }
    let divisor = (design.length as f64).powi(order as i32);
    let delayed = |index| ago(&input, index, order / 2 * (design.length - 1)) as f64;
    (0..sums.len())
        .map(|index| (delayed(index) - sums[index] as f64 / divisor) / 2.0)
        .collect()
}

fn run(blocker: &mut DcBlocker, input: &[i32]) -> Vec<i32> {
    let mut output = vec![0; input.len()];
    blocker.run(input, &mut output);
    output
}

#[test]
fn outputs_are_within_a_unit_and_29_bits_for_any_input() {
    for design in designs(&[1, 2, 3, 32, 181, 182, 700, 32_769]) {
        // The worst case: a lone peak after the opposite peak.
        let mut input = vec![i32::MIN; 8 * design.length.min(700)];
        input.extend(
            [i32::MAX; 2]
                .iter()
                .chain(&[i32::MIN; 3_000])
                .chain(&hostile(2_000)),
        );
        let width = design.components;
        let output = everywhere(input.len() / width, |_, pieces| {
            let mut blocker = DcBlocker::new(design).unwrap();
            let outputs = pieces
                .iter()
                .map(|piece| run(&mut blocker, &input[piece.start * width..piece.end * width]));
            outputs.flatten().collect::<Vec<_>>()
        });
        for (got, wanted) in output.into_iter().zip(definition(design, &input)) {
            let error = (f64::from(got) - wanted).abs();
            assert!(
                error <= 1.0 + wanted.abs() / f64::from(1 << 29),
                "{design:?}: {got}, {wanted}"
            );
        }
    }
}

#[test]
fn a_constant_gives_exactly_zero() {
    for design in designs(&[3, 1_000]) {
        let output = run(
            &mut DcBlocker::new(design).unwrap(),
            &[-1_234_567_891; 9_000],
        );
        assert_eq!(output[8_000..], [0; 1_000]);
    }
}

#[test]
fn the_history_is_all_the_state_and_can_be_rescaled() {
    let input: Vec<_> = hostile(6_000).iter().map(|x| x >> 3).collect();
    let louder: Vec<_> = input.iter().map(|x| x << 3).collect();
    for design in designs(&[5, 200]) {
        let [mut whole, mut first, mut second] = [(); 3].map(|()| DcBlocker::new(design).unwrap());
        run(&mut first, &input[..3_000]);
        second.set_history(first.history());
        second.rescale(3);
        assert!(run(&mut second, &louder[3_000..]) == run(&mut whole, &louder)[3_000..]);
    }
}

#[test]
fn lengths_beyond_the_limits_are_refused() {
    for design in designs(&[0, MAX_LENGTH + 1]) {
        assert_eq!(DcBlocker::new(design).err(), Some(Error::OutOfRange));
    }
}
