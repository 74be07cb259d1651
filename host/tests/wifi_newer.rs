//! 802.11n and ac through the programs: the same bits however and wherever they run.

mod support;

use sidecore_host::wifi::{Air, FrameFormat, Rate, rx, tx};
use sidecore_host::{Backend, Isa, OnFault, Optimisations, Processor, Program, Setup};
use sidecore_kernels::wifi::rx::payload::fcs;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use support::noise;

fn airs() -> impl Iterator<Item = Air> {
    let both = |bandwidth| [1, 2].map(|antennas| Air::new(bandwidth, antennas).unwrap());
    [20e6, 40e6, 80e6].into_iter().flat_map(both)
}

fn mpdu(length: usize) -> Vec<u8> {
    let body = noise(length as u32, length).as_bytes()[..length - 4].to_vec();
    [&body[..], &fcs(&body)].concat()
}

fn run<I, O>(processor: &Processor, program: &Program, input: &[I], piece: usize) -> Vec<O>
where
    I: sidecore_host::Number + IntoBytes + Immutable,
    O: sidecore_host::Number + FromBytes,
{
    let mut channel = processor.load_with(program, OnFault::Raise).unwrap();
    let output = input
        .chunks(piece)
        .flat_map(|piece| channel.process_as(piece).unwrap());
    output.collect()
}

/// A frame of every `step`th mode that `air` has, as each program takes and emits it.
struct Link {
    air: Air,
    receiver: Program,
    requests: Vec<u8>,
    sent: Vec<i16>,
    /// With noise, an echo, and each antenna heard on the other too.
    heard: Vec<i16>,
    records: Vec<u8>,
}

impl Link {
    fn new(air: Air, step: usize) -> Self {
        let fits = |rate: &Rate| {
            rate.subchannels() == air.subchannels() && rate.streams() <= air.antennas()
        };
        let newer: Vec<_> = Rate::newer().filter(fits).collect();
        let rates = newer
            .into_iter()
            .rev()
            .step_by(step)
            .chain([Rate::ALL[0], Rate::ALL[7]]);
        let (mut requests, mut expected) =
            (tx::silence(400 * air.subchannels() as u32), Vec::new());
        for rate in rates {
            // Long enough for several of the decoder's hops at the highest rates.
            let lengths = [14 + rate.index() % 9, 20 + 4 * rate.mbps(20e6) as usize];
            let (mpdus, seed) = (lengths.map(mpdu), 1 + rate.index() as u8 % 127);
            requests.extend(tx::request(rate, seed, 0, &mpdus[0]).unwrap());
            expected.push((rate, mpdus[0].clone()));
            if rate.format() != FrameFormat::Legacy {
                requests.extend(tx::aggregate_request(rate, seed, 33, &mpdus).unwrap());
                expected.extend(mpdus.map(|mpdu| (rate, mpdu)));
            }
        }
        requests.extend(tx::silence(rx::PADDING as u32 * air.subchannels() as u32));

        let (cpu, mut design) = (Processor::open(Backend::Cpu).unwrap(), rx::Newer::new(air));
        design.csi = true;
        let sent: Vec<i16> = run(&cpu, &tx::program_for(air), &requests, usize::MAX);
        let at = |index: usize| sent.get(index).copied().unwrap_or(0);
        let hear = |(index, noise): (usize, i16)| {
            let other = i16::from(air.antennas() == 2) * at(index ^ 2);
            at(index) + at(index.wrapping_sub(2 * air.branches())) / 4 + other / 3 + (noise >> 12)
        };
        let heard: Vec<_> = noise(1, sent.len())
            .into_iter()
            .enumerate()
            .map(hear)
            .collect();
        let receiver = design.program().unwrap();
        let records = run(&cpu, &receiver, &heard, usize::MAX);
        let frames = design.parser().push(&records).unwrap();
        assert!(
            frames
                .iter()
                .all(|frame| frame.fcs_ok && frame.csi.is_some()),
            "{air:?}"
        );
        assert!(
            frames.into_iter().map(|it| (it.rate, it.psdu)).eq(expected),
            "{air:?}"
        );
        Self {
            air,
            receiver,
            requests,
            sent,
            heard,
            records,
        }
    }

    fn agrees(&self, processor: &Processor, switches: Optimisations, piece: usize) -> bool {
        let programs = [tx::program_for(self.air), self.receiver.clone()];
        let [transmitter, receiver] = programs.map(|program| program.optimised(switches));
        run::<_, i16>(processor, &transmitter, &self.requests, piece) == self.sent
            && run::<_, u8>(processor, &receiver, &self.heard, piece) == self.records
    }
}

#[test]
fn every_mode_has_the_same_bits_on_every_set_and_back_end() {
    for link in airs().map(|air| Link::new(air, 1)) {
        let sets = Isa::available().map(|isa| (Backend::Process, isa));
        for (backend, isa) in sets {
            let processor = Processor::open_with_isa(backend, Some(isa)).unwrap();
            let agrees = link.agrees(&processor, Optimisations::ALL, usize::MAX);
            assert!(agrees, "{:?} on {isa:?}", link.air);
        }
    }
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn every_mode_has_the_same_bits_on_the_r5f() {
    let r5f = Processor::open(Backend::Qemu).unwrap();
    for link in airs().map(|air| Link::new(air, if air.antennas() == 2 { 1 } else { 7 })) {
        assert!(
            link.agrees(&r5f, Optimisations::ALL, usize::MAX),
            "{:?}",
            link.air
        );
    }
}

#[test]
fn neither_the_cuts_nor_the_optimisations_nor_a_second_core_change_a_bit() {
    let cpu = Processor::open(Backend::Cpu).unwrap();
    for link in airs().map(|air| Link::new(air, 11)) {
        for (switches, piece) in [(Optimisations::NONE, 2_002), (Optimisations::ALL, 38)] {
            assert!(
                link.agrees(&cpu, switches, piece),
                "{:?} by {piece}",
                link.air
            );
        }
    }
    let link = Link::new(Air::new(80e6, 2).unwrap(), 11);
    let two = Processor::open(Setup::from(Backend::Process).cores(2)).unwrap();
    assert!(run::<_, u8>(&two, &link.receiver, &link.heard, usize::MAX) == link.records);
}

#[test]
fn a_checkpoint_anywhere_holds_all_that_both_programs_know() {
    let cpu = Processor::open(Backend::Cpu).unwrap();
    for link in [(20e6, 1), (80e6, 2)].map(|(width, n)| Link::new(Air::new(width, n).unwrap(), 17))
    {
        // A swap goes through a checkpoint.
        let (transmitter, mut sent, mut records) = (tx::program_for(link.air), vec![], vec![]);
        let mut channel = cpu.load(&transmitter).unwrap();
        for piece in link.requests.chunks(link.requests.len() / 23) {
            sent.extend(channel.process_as::<u8, i16>(piece).unwrap());
            channel.swap_now(&transmitter).unwrap();
        }
        let mut channel = cpu.load(&link.receiver).unwrap();
        for piece in link.heard.chunks(link.heard.len() / 122 * 2) {
            records.extend(channel.process_as::<i16, u8>(piece).unwrap());
            channel.swap_now(&link.receiver).unwrap();
        }
        assert!(
            sent == link.sent && records == link.records,
            "{:?}",
            link.air
        );
    }
}

#[test]
fn a_frame_is_as_long_as_its_rate_says_and_has_the_usual_power() {
    let cpu = Processor::open(Backend::Cpu).unwrap();
    for air in airs() {
        let mut channel = cpu.load(&tx::program_for(air)).unwrap();
        let fits = |rate: &Rate| {
            rate.subchannels() == air.subchannels() && rate.streams() <= air.antennas()
        };
        for (rate, length) in Rate::newer().filter(fits).zip(200..) {
            let sent: Vec<i16> = channel
                .process_as(&tx::request(rate, 5, 3, &mpdu(length)).unwrap())
                .unwrap();
            assert_eq!(
                sent.len(),
                2 * air.antennas() * (rate.samples(length) + 3),
                "{rate}"
            );
            let energy: f64 = sent
                .iter()
                .map(|x| (f64::from(*x) / tx::SCALE).powi(2))
                .sum();
            let rms = (energy / rate.samples(length) as f64).sqrt();
            assert!((rms - 0.25).abs() < 0.01, "{rate}: {rms}");
        }
    }
}

#[test]
fn a_request_for_a_mode_that_the_transmitter_lacks_is_skipped() {
    let rate =
        |streams, width| Rate::from_mcs(FrameFormat::Vht, 3, Some(streams), width, false).unwrap();
    let request = |rate| tx::request(rate, 9, 16, &mpdu(30)).unwrap();
    let (good, mut input) = (request(rate(1, 40e6)), Vec::new());
    input.extend(
        [rate(2, 40e6), rate(1, 20e6), rate(1, 80e6)]
            .map(request)
            .concat(),
    );
    // The mark, the mode, the seed, and the length twice.
    for (place, value) in [(1, b'N'), (2, 255), (3, 0), (4, 0), (6, 16)] {
        let mut bad = good.clone();
        bad[place] = value;
        input.extend(bad);
    }
    input.extend(&good);
    let (cpu, program) = (
        Processor::open(Backend::Cpu).unwrap(),
        tx::program_for(Air::new(40e6, 1).unwrap()),
    );
    let [all, only] = [input, good].map(|input| run::<_, i16>(&cpu, &program, &input, usize::MAX));
    assert!(all == only && !only.is_empty());
}

/// The CPU takes over from a firmware's checkpoint, and that firmware may be of an earlier release.
#[test]
fn the_states_of_802_11a_atoms_keep_their_sizes() {
    let size = |name: &str, parameters: &[u32]| {
        let atom = sidecore_atoms::CATALOGUE.iter().find(|it| it.name == name);
        let built = (atom.unwrap().build)(parameters.as_bytes(), Isa::PORTABLE);
        built.unwrap().state().len()
    };
    let receiver = [size("wifi_detect", &[]), size("wifi_track", &[1])];
    let transmitter = [size("wifi_tx_prefix", &[16]), size("wifi_tx_gap", &[1, 1])];
    assert_eq!((receiver, transmitter), ([224, 96], [4, 16]));
}
