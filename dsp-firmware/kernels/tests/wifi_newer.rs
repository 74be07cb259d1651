//! The kernels of 802.11n and ac: aggregates, signal fields, and absurd input on every instruction set.

mod streams;

use sidecore_kernels::Isa;
use sidecore_kernels::wifi::aggregate::{DELIMITER, Piece, Splitter, delimiter};
use sidecore_kernels::wifi::newer::signal::{Announced, Flaw, Reach};
use sidecore_kernels::wifi::newer::{Mode, Width};
use sidecore_kernels::wifi::rx::Word;
use sidecore_kernels::wifi::rx::combine::Branches;
use sidecore_kernels::wifi::rx::demap::{demap_streams, planes, weigh_streams};
use sidecore_kernels::wifi::rx::detect::{CLEAR, Detector, FAINT, PERIOD, WHOLE};
use sidecore_kernels::wifi::rx::payload::fcs;
use sidecore_kernels::wifi::rx::retime::retime;
use sidecore_kernels::wifi::rx::streams::{
    Estimates, Pilots, StreamTracker, Strengths, Weights, separate,
};
use sidecore_kernels::wifi::rx::synchronise::synchronise_branches;
use streams::{everywhere, extreme_samples, noise};
use zerocopy::{FromBytes, FromZeros, IntoBytes};

const ANY: Reach = Reach {
    width: Width::Mhz80,
    streams: 2,
    length: usize::MAX,
};

fn mpdus() -> Vec<Vec<u8>> {
    let lengths = [301, 62, 1_500, 14, 96];
    let one = |length: usize| {
        let body = &noise(2_000).as_bytes()[length..][..length - 4].to_vec();
        [body, &fcs(body)[..]].concat()
    };
    lengths.map(one).into()
}

/// The PSDU, with two empty subframes at its end, and where each delimiter is.
fn aggregate(mpdus: &[Vec<u8>]) -> (Vec<u8>, Vec<usize>) {
    let (mut psdu, mut places) = (Vec::new(), Vec::new());
    for mpdu in mpdus {
        places.push(psdu.len());
        psdu.extend([&delimiter(mpdu.len(), false)[..], mpdu].concat());
        psdu.resize(psdu.len().next_multiple_of(DELIMITER), 0);
    }
    psdu.extend(delimiter(0, true).repeat(2));
    (psdu, places)
}

/// The good MPDUs and all other pieces, which are the same however the bytes come.
fn split(psdu: &[u8]) -> (Vec<Vec<u8>>, Vec<Piece>) {
    let [whole, trickled] = [psdu.len(), 7].map(|step| {
        let (mut splitter, mut pieces) = (Splitter::new(psdu.len(), true), Vec::new());
        for end in (step..psdu.len() + step).step_by(step) {
            pieces.extend(std::iter::from_fn(|| {
                splitter.next(&psdu[..end.min(psdu.len())])
            }));
        }
        pieces
    });
    assert_eq!(whole, trickled);
    let (mut good, mut others) = (Vec::new(), Vec::new());
    for piece in whole {
        match piece {
            Piece::Mpdu {
                bytes,
                is_good: true,
                ..
            } => good.push(psdu[bytes].to_vec()),
            other => others.push(other),
        }
    }
    (good, others)
}

fn without(index: usize) -> Vec<Vec<u8>> {
    let mut rest = mpdus();
    rest.remove(index);
    rest
}

#[test]
fn an_empty_subframe_has_the_well_known_bytes() {
    assert_eq!(delimiter(0, false), [0x00, 0x00, 0x14, 0x4e]);
    assert_eq!(delimiter(0, true), [0x01, 0x00, 0x79, 0x4e]);
}

#[test]
fn any_damaged_byte_costs_only_its_own_mpdu() {
    let (psdu, places) = aggregate(&mpdus());
    assert_eq!(split(&psdu), (mpdus(), vec![]));
    for (index, (place, mpdu)) in places.iter().zip(mpdus()).enumerate() {
        for at in [0, 1, 2, 3, 4, 9, DELIMITER + mpdu.len() - 1] {
            let mut damaged = psdu.clone();
            damaged[place + at] ^= 0x40;
            let flaw = match at {
                ..DELIMITER => Piece::BadDelimiter,
                _ => Piece::Mpdu {
                    bytes: place + DELIMITER..place + DELIMITER + mpdu.len(),
                    is_good: false,
                    is_alone: false,
                },
            };
            assert_eq!(
                split(&damaged),
                (without(index), vec![flaw]),
                "byte {at} of {index}"
            );
        }
    }
}

#[test]
fn a_false_length_with_a_right_crc_costs_only_its_own_mpdu() {
    let (psdu, places) = aggregate(&mpdus());
    // Some of these end just before a later MPDU, or among the empty subframes.
    for length in (1..psdu.len()).chain([16_383]).filter(|it| *it != 62) {
        let mut forged = psdu.clone();
        forged[places[1]..][..DELIMITER].copy_from_slice(&delimiter(length, false));
        let (good, others) = split(&forged);
        assert!(
            good == without(1) && !others.is_empty(),
            "{length}: {others:?}"
        );
        assert!(
            length <= 68 || others == [Piece::FalseLength],
            "{length}: {others:?}"
        );
    }
}

#[test]
fn an_mpdu_over_the_standards_limit_is_oversized() {
    let mut all = mpdus();
    all[2].resize(11_455, 0);
    assert_eq!(
        split(&aggregate(&all).0),
        (without(2), vec![Piece::Oversized])
    );
}

#[test]
fn an_aggregate_of_nothing_but_delimiters_ends() {
    let (good, others) = split(&delimiter(11_000, false).repeat(50_000));
    assert!(good.is_empty() && others.len() < 30, "{}", others.len());
}

#[test]
fn signal_fields_give_back_every_mode_and_its_count_of_symbols() {
    assert_eq!(Mode::all().count(), 180);
    for mode in Mode::all() {
        let lengths = (0..60).map(|step| 1 + step * step * mode.data_bits() / 97);
        for length in lengths.chain([mode.max_length()]) {
            let sent = Announced {
                mode,
                length: length.min(mode.max_length()),
                is_aggregate: true,
                soundings: 0,
            };
            let claimed = mode.legacy_length(sent.length);
            let read = |field| Announced::read(mode.is_vht(), field, claimed / 3 + 1, ANY);
            let found = read(sent.field()).unwrap();
            assert!(claimed <= 4_095 && found.mode == mode && found.length >= sent.length);
            assert_eq!(
                mode.symbols(found.length),
                mode.symbols(sent.length),
                "{sent:?}"
            );
            assert_eq!(read(sent.field() ^ 1 << (length % 42)), Err(Flaw::BadCrc));
        }
    }
}

fn events(branching: (usize, usize), detector: Detector, samples: &[Word]) -> Vec<u8> {
    let period = PERIOD * branching.0;
    everywhere(samples.len() / period - 1, |isa, pieces| {
        let (mut detector, mut events) = (detector, vec![0; samples.len() / period - 1]);
        for piece in pieces {
            let samples = &samples[piece.start * period..(piece.end + 1) * period];
            detector.run_branches(isa, branching, samples, &mut events[piece]);
        }
        events
    })
}

#[test]
fn ten_periods_are_whole_and_five_strong_ones_are_not_whatever_each_antennas_dc() {
    let numbers = noise(1 << 15);
    for (branches, antennas) in [(1, 1), (2, 2), (4, 1), (8, 2)] {
        for (periods, bits, event) in [(10, 21, FAINT | CLEAR | WHOLE), (5, 19, FAINT | CLEAR)] {
            let period = PERIOD * branches;
            let sample = |index: usize| {
                let (own, bits) = match (40..40 + periods).contains(&(index / period)) {
                    true => (index % period, bits),
                    false => (index, 21),
                };
                let dc = [9_000, -5_000][index % antennas];
                let [i, q] = [0, 1].map(|axis| (numbers[2 * own + axis] >> bits) + dc);
                i & 0xffff | q << 16
            };
            let samples: Vec<_> = (0..80 * period).map(sample).collect();
            let mut found =
                events((branches, antennas), Detector::default(), &samples).split_off(12);
            found.retain(|event| *event != 0);
            assert_eq!(found, [event], "{branches} branches");
        }
    }
}

fn from<T: FromBytes>(words: &[Word]) -> T {
    T::read_from_prefix(words.as_bytes()).unwrap().0
}

#[test]
fn branches_take_anything() {
    for (words, other) in extreme_samples().zip(extreme_samples().cycle().skip(3)) {
        for (branches, antennas) in [(2, 2), (8, 2)] {
            events((branches, antennas), from(&other), &words);
            everywhere(1, |isa, _| {
                let (all, mut folded) = (&words.as_chunks().0[..branches], vec![[0; _]; branches]);
                let found = synchronise_branches(isa, all, branches / antennas, &mut folded);
                let (mut rows, mut points) = (Branches::new_zeroed(), [[0; 52]; 2]);
                let spectra = &words.as_chunks().0[..2 * branches];
                let channel = rows.estimate(isa, spectra);
                let narrow = rows.narrow(Width::of(branches / antennas).unwrap(), antennas);
                rows.invert(branches);
                rows.run(isa, branches, spectra, &mut points);
                let start = retime(words.as_chunks().0, branches, true);
                (
                    format!("{found:?}"),
                    channel.as_bytes().to_vec(),
                    points,
                    (start, narrow),
                )
            });
        }
    }
}

/// From two symbols of training to the soft bits of one of data, in 80 MHz on two antennas.
fn receive(isa: Isa, mode: Mode, spectra: &[Word], noise: u32, state: &[Word]) -> Vec<i8> {
    let (mut channel, mut weights) = (Estimates::new_zeroed(), Weights::new_zeroed());
    let (mut strengths, symbol) = (Strengths::new_zeroed(), 2 * 257);
    for index in 0..mode.streams() {
        channel.hear(
            isa,
            mode,
            Width::Mhz80,
            index,
            &spectra[index * symbol..][..symbol],
        );
    }
    let [first, last] = [false, true].map(|is_b| {
        Pilots::new(
            mode,
            (Width::Mhz80, channel.first),
            is_b,
            &spectra[usize::from(is_b) * symbol..][..symbol],
        )
    });
    strengths.drift = first.drift(&last, mode, noise);
    channel.align(isa, mode.width(), 2, strengths.drift);
    channel.smooth(isa, mode, 2, noise);
    weights.solve((mode, 2), &channel, noise, &mut strengths);
    let mut rows = vec![0; mode.streams() * mode.width().size()];
    let weights = <[Word]>::ref_from_bytes(weights.as_bytes()).unwrap();
    separate(
        isa,
        (mode, Width::Mhz80, 2),
        weights,
        &spectra[..symbol],
        &mut rows,
    );
    let mut corrected = rows.clone();
    for mut tracker in [from(state), StreamTracker::new(mode, &strengths)] {
        tracker.run(isa, mode, &rows, &mut corrected);
    }
    let bins: Vec<_> = mode.reading_order().map(|(_, bin)| bin as u16).collect();
    let (mut factors, planes) = (vec![0; 4 * bins.len()], planes(mode.tone_bits()));
    weigh_streams(&strengths, mode.tone_bits(), &bins, &mut factors);
    let mut soft = vec![0; 2 * bins.len() * planes];
    let numbers = <[i16]>::ref_from_bytes(corrected[..bins.len()].as_bytes()).unwrap();
    demap_streams(isa, &factors, planes, numbers, &mut soft);
    soft
}

#[test]
fn streams_take_anything() {
    let modes = Mode::all().filter(|mode| [0, 8].contains(&mode.mcs()) && !mode.short_gi());
    for (index, mode) in modes.enumerate() {
        for (case, (mut words, state)) in extreme_samples()
            .zip(extreme_samples().cycle().skip(index))
            .enumerate()
        {
            let exponent = [i32::MIN, -3, 3, 5, 9, i32::MAX][(index + case) % 6];
            words
                .iter_mut()
                .step_by(257)
                .for_each(|word| *word = exponent);
            let noise = [0, 1, 5_000, u32::MAX][(index / 6 + case) % 4];
            let mut all = Isa::available().map(|isa| receive(isa, mode, &words, noise, &state));
            let first = all.next().unwrap();
            assert!(all.all(|soft| soft == first), "{mode:?}");
        }
    }
}
