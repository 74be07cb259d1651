//! The receiver's kernels on absurd input and state: none overflows, and every instruction set agrees.

mod streams;

use sidecore_kernels::wifi::rx::demap::{Demapper, NUMBERS, planes};
use sidecore_kernels::wifi::rx::derotate::Derotator;
use sidecore_kernels::wifi::rx::detect::{CLEAR, Detector, FAINT, PERIOD};
use sidecore_kernels::wifi::rx::dsss::{self, Listener};
use sidecore_kernels::wifi::rx::equalise::{Channel, Equaliser, Spectrum};
use sidecore_kernels::wifi::rx::measure::{self, Evm, Impulse};
use sidecore_kernels::wifi::rx::payload::{BLOCK, Checker};
use sidecore_kernels::wifi::rx::synchronise::synchronise;
use sidecore_kernels::wifi::rx::track::Tracker;
use sidecore_kernels::wifi::rx::{DATA, Word};
use streams::{LENGTH, everywhere, extreme_samples, noise};
use zerocopy::{FromBytes, IntoBytes};

/// Each of the extreme inputs, with each of them as a `T`.
fn cases<T: FromBytes>() -> impl Iterator<Item = (Vec<Word>, T)> {
    let states = || extreme_samples().map(|words| T::read_from_prefix(words.as_bytes()).unwrap().0);
    extreme_samples().flat_map(move |input| states().map(move |state| (input.clone(), state)))
}

/// Runs a kernel that makes one `O` of each `I`.
fn agrees<K: FromBytes + Copy, I: FromBytes + zerocopy::Immutable, O>(
    run: impl Fn(&mut K, sidecore_kernels::Isa, &[I], &mut [O]),
) where
    O: FromBytes + Clone + PartialEq + std::fmt::Debug,
{
    for (words, kernel) in cases::<K>() {
        let items = <[I]>::ref_from_prefix(words.as_bytes()).unwrap().0;
        everywhere(items.len(), |isa, pieces| {
            let (mut kernel, mut output) = (kernel, vec![O::new_zeroed(); items.len()]);
            for piece in pieces {
                run(&mut kernel, isa, &items[piece.clone()], &mut output[piece]);
            }
            output
        });
    }
}

fn events(detector: Detector, samples: &[Word]) -> Vec<u8> {
    let periods = samples.len() / PERIOD - 1;
    everywhere(periods, |isa, pieces| {
        let (mut detector, mut events) = (detector, vec![0; periods]);
        for piece in pieces {
            let samples = &samples[piece.start * PERIOD..(piece.end + 1) * PERIOD];
            detector.run(isa, samples, &mut events[piece]);
        }
        events
    })
}

#[test]
fn ten_periods_make_one_event_whatever_the_level_and_the_dc() {
    let numbers = noise(2 * LENGTH);
    for (bits, dc) in [(17, 0), (24, 20_000), (28, -300)] {
        let sample = |index: usize| {
            let index = match index {
                1_000..1_160 => index % PERIOD,
                _ => index,
            };
            let [i, q] = [0, 1].map(|axis| (numbers[2 * index + axis] >> bits) + dc);
            i & 0xffff | q << 16
        };
        let samples: Vec<_> = (0..LENGTH).map(sample).collect();
        // Until the window has filled, its few periods can be alike by chance.
        let mut found = events(Detector::default(), &samples).split_off(12);
        found.retain(|event| *event != 0);
        assert_eq!(found, [FAINT | CLEAR], "{bits} bits down, DC of {dc}");
    }
}

#[test]
fn noise_that_stops_makes_no_event() {
    let numbers = noise(200 * 512);
    for (index, burst) in numbers.as_chunks::<512>().0.iter().enumerate() {
        let mut samples = [0; 768];
        samples[..256 + index].copy_from_slice(&burst[..256 + index]);
        let found = events(Detector::default(), &samples);
        assert!(found[12..].iter().all(|event| *event == 0), "burst {index}");
    }
}

#[test]
fn searching_takes_anything() {
    for (samples, detector) in cases::<Detector>() {
        events(detector, &samples);
    }
    for (samples, listener) in cases::<Listener>() {
        let blocks = (LENGTH - dsss::WORD) / dsss::BLOCK;
        everywhere(blocks, |isa, pieces| {
            let mut listener = listener;
            for piece in pieces {
                let end = piece.end * dsss::BLOCK + dsss::WORD;
                listener.run(isa, &samples[piece.start * dsss::BLOCK..end]);
            }
            listener.as_bytes().to_vec()
        });
    }
    for samples in extreme_samples() {
        for samples in samples.as_chunks().0 {
            everywhere(1, |isa, _| format!("{:?}", synchronise(isa, samples)));
        }
    }
}

#[test]
fn training_takes_anything() {
    let derived = |channel: &Channel, tracking| {
        let tracker = Tracker::new(channel, tracking);
        let report = [tracking.carrier() as u32, tracking.noise(channel)];
        let demappers = [1, 2, 4, 6].map(|bits| Demapper::new(channel, bits));
        [
            channel.as_bytes(),
            Equaliser::new(channel).as_bytes(),
            tracker.as_bytes(),
            demappers.as_bytes(),
            report.as_bytes(),
        ]
        .concat()
    };
    for (words, tracking) in cases() {
        let mut spectra = <[Spectrum; 2]>::read_from_prefix(words.as_bytes())
            .unwrap()
            .0;
        for exponent in [i32::MIN, -3, 4, 7, i32::MAX] {
            (spectra[0][0], spectra[1][0]) = (exponent, exponent);
            everywhere(1, |isa, _| {
                derived(&Channel::estimate(isa, &spectra), tracking)
            });
        }
        derived(
            &Channel::read_from_prefix(words.as_bytes()).unwrap().0,
            tracking,
        );
    }
}

#[test]
fn symbols_take_anything() {
    agrees(|derotator: &mut Derotator, isa, input, output| {
        derotator.run(isa, 80, input.iter(), output);
    });
    agrees(|equaliser: &mut Equaliser, isa, input, output| equaliser.run(isa, input, output));
    agrees::<_, _, [Word; DATA]>(Tracker::run);
    agrees(
        |demapper: &mut Demapper, isa, input, output: &mut [[[i8; NUMBERS]; 3]]| {
            demapper.run(isa, planes(6), input, output.as_flattened_mut());
        },
    );
}

#[test]
fn the_fcs_is_the_crc_of_the_catalogues_check_string() {
    let mut block = [0xff; BLOCK];
    block[2..11].copy_from_slice(b"123456789");
    block[11..15].copy_from_slice(&0xcbf4_3926_u32.to_le_bytes());
    let passes = |length| {
        let mut checker = Checker::new(length);
        checker.run(&block);
        checker.is_good()
    };
    assert_eq!((0..200).filter(|n| passes(*n)).collect::<Vec<_>>(), [13]);
}

#[test]
fn measurements_agree_and_energy_is_exact() {
    agrees(|(): &mut (), isa, windows: &[[[i16; 2]; 64]], energies| {
        measure::energy(isa, windows.iter(), energies);
        for (window, energy) in windows.iter().zip(energies) {
            let squares = window.as_flattened().iter().map(|x| i64::from(*x).pow(2));
            assert_eq!(
                i64::from(*energy),
                (squares.sum::<i64>() / 64).min(i32::MAX.into())
            );
        }
    });
    for tone_bits in [1, 2, 4, 6] {
        let evm = Evm::new(tone_bits).unwrap();
        agrees(|(): &mut (), isa, symbols, evms| evm.run(isa, symbols, evms));
    }
    agrees(|(): &mut (), isa, symbols, responses| {
        let mut impulse = Impulse::new(isa).unwrap();
        for (symbol, paths) in symbols.iter().zip(responses) {
            impulse.run(symbol, paths);
        }
    });
}
