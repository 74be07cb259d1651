//! Checks of whole streams, against the `cpu` back end.

use std::time::Duration;

use super::{Failure, noise, require};
use crate::{Backend, Channel, Error, Format, OnFault, Processor, Program, Taps};

const FORMATS: [Format; 2] = [Format::Real16, Format::Complex16];

/// A filter of `length` random taps, none larger than `largest`.
pub(super) fn random_fir(
    format: Format,
    length: usize,
    largest: f64,
    interpolation: usize,
) -> Result<Program, Error> {
    let taps = noise(length as u32, length)
        .into_iter()
        .map(|tap| f64::from(tap) / 32_768.0 * largest);
    Program::fir(
        format,
        &Taps::new(&taps.collect::<Vec<_>>())?,
        interpolation,
    )
}

/// One program on the image and on the CPU.
struct Pair([Channel; 2]);

impl Pair {
    fn load(image: &Processor, program: &Program) -> Result<Self, Error> {
        let reference = Processor::open(Backend::Cpu)?.load(program)?;
        Ok(Self([image.load_with(program, OnFault::Raise)?, reference]))
    }

    fn compare(&mut self, input: &[i16], what: &str) -> Result<(), Failure> {
        let [image, reference] = &mut self.0;
        let (got, expected) = (image.process(input)?, reference.process(input)?);
        let same = got
            .iter()
            .zip(&expected)
            .take_while(|(got, expected)| got == expected)
            .count();
        require(
            got == expected,
            format!("{what}: the output differs from number {same} on"),
        )?;
        let (got, expected) = (image.clipped(), reference.clipped());
        require(
            got == expected,
            format!("{what}: {got} samples clipped, not {expected}"),
        )
    }
}

pub(super) fn loopback(image: &Processor) -> Result<(), Failure> {
    for format in FORMATS {
        let mut channel = image.load_with(&Program::loopback(format), OnFault::Raise)?;
        for length in [1, 3, 65, 200_001] {
            let input = noise(1, length * format.components());
            require(
                channel.process(&input)? == input,
                format!("{length} samples came back changed"),
            )?;
        }
    }
    Ok(())
}

pub(super) fn fir(image: &Processor) -> Result<(), Failure> {
    let shapes = [
        (1, 0.7, 1),
        (2, 30_000.0, 1),
        (5, 1.0, 7),
        (33, 1e-9, 2),
        (97, 0.2, 3),
        (300, 0.05, 1),
        (1_025, 0.03, 1),
    ];
    for (length, largest, interpolation) in shapes {
        for format in FORMATS {
            let mut pair = Pair::load(image, &random_fir(format, length, largest, interpolation)?)?;
            let what = format!("{length} taps, interpolation {interpolation}, {format:?}");
            for input in [noise(2, 2), noise(3, 14_002), vec![i16::MIN; 2_100]] {
                pair.compare(&input, &what)?;
            }
        }
    }
    // Halving makes every odd sample a tie.
    let halve = Program::fir(Format::Real16, &Taps::new(&[0.5])?, 1)?;
    Pair::load(image, &halve)?.compare(&noise(4, 100), "ties")
}

pub(super) fn swap(image: &Processor) -> Result<(), Failure> {
    let mut pair = Pair::load(image, &random_fir(Format::Complex16, 9, 0.2, 2)?)?;
    for length in [40, 4, 4, 1, 12] {
        pair.compare(&noise(5, 200), &format!("before the swap to {length} taps"))?;
        for channel in &mut pair.0 {
            channel.swap(&random_fir(Format::Complex16, length, 0.2, 2)?)?;
        }
    }
    pair.compare(&noise(6, 200), "after the last swap")
}

pub(super) fn two_channels(image: &Processor) -> Result<(), Failure> {
    let run = |length| {
        let mut pair = Pair::load(image, &random_fir(Format::Real16, length, 0.1, 1)?)?;
        pair.compare(
            &noise(7, 150_000),
            &format!("the channel with {length} taps"),
        )
    };
    std::thread::scope(|scope| {
        let other = scope.spawn(|| run(17));
        run(6).and(
            other
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        )
    })
}

/// The host fails an image whose heartbeat or progress stands still for over a second.
pub(super) fn heartbeat(image: &Processor) -> Result<(), Failure> {
    let mut pair = Pair::load(image, &random_fir(Format::Complex16, 4_096, 0.01, 1)?)?;
    std::thread::sleep(Duration::from_millis(1_600));
    pair.compare(&noise(8, 24_000), "4,096 taps")
}
