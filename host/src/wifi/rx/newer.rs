//! The receiver's further states, for 802.11n and ac.

use sidecore_ipc::atoms::wifi::newer::rx::{self as atoms, DecodeStreams};
use sidecore_ipc::atoms::wifi::rx::{CHECK_FCS, DECODE, DEMAP, DESCRAMBLE};
use sidecore_kernels::wifi::newer::{MAX_VHT_LENGTH, Mode, Width};
use sidecore_kernels::wifi::rx::demap::{self, NUMBERS};
use sidecore_kernels::wifi::rx::streams::lead;
use sidecore_kernels::wifi::standard::{MODES, PREFIX, SIZE, SYMBOL};
use zerocopy::IntoBytes;

use super::{Design, PADDING, POINT_UNIT, Parser, Receiver, atom, centred, pick};
use crate::Format::{Byte, Complex16};
use crate::part::{self, Part, choose, seq};
use crate::wifi::{Air, Rate};
use crate::{Error, Program};

/// The receiver with the states of 802.11n and ac too. It takes frames of any width that fit its
/// channel, wherever they lie in it, and combines its antennas.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Newer {
    /// What its input carries.
    pub air: Air,
    /// Whether each frame comes with its [channel estimate](crate::wifi::Csi).
    pub csi: bool,
    /// A PSDU of more bytes is dropped, and counted. The default is the standard's 1,048,575.
    pub max_aggregate: usize,
}

impl Default for Newer {
    fn default() -> Self {
        Self::new(Air::default())
    }
}

impl Newer {
    /// For a stream that carries `air`.
    pub fn new(air: Air) -> Self {
        Self {
            air,
            csi: false,
            max_aggregate: MAX_VHT_LENGTH,
        }
    }

    /// Takes samples at any level, and emits what its [parser](Self::parser) reads.
    pub fn program(self) -> Result<Program, Error> {
        if !(1..=MAX_VHT_LENGTH).contains(&self.max_aggregate) {
            return Err(Error::Invalid(format!(
                "the longest aggregate is {} bytes, and must be from 1 to {MAX_VHT_LENGTH}",
                self.max_aggregate
            )));
        }
        let receiver = Receiver {
            design: Design::default(),
            newer: Some(self),
        };
        Ok(match self.air.branches() {
            1 => receiver.machine(),
            _ => Program::machine(receiver.states(), Complex16, Byte),
        })
    }

    /// What reads its program's output. For the default air, so does [`Parser::default`].
    pub fn parser(self) -> Parser {
        Parser::new(self.air)
    }

    /// As [`PADDING`], for all its antennas together.
    pub fn padding(self) -> u64 {
        PADDING * self.air.branches() as u64
    }

    /// HT-SIG or VHT-SIG-A, from its two symbols' `points`.
    pub(super) fn signal(self, points: Part, is_vht: bool) -> Part {
        // HT has both symbols on Q, and VHT only the second.
        let (mode, coded) = (&MODES[0], MODES[0].coded_bits());
        let places = (0..2 * coded).map(|bit| {
            let (symbol, place) = (bit / coded, mode.interleaved(bit % coded));
            symbol * NUMBERS + demap::place(1, place) + usize::from(!is_vht || symbol == 1)
        });
        let (parse, name) = match is_vht {
            true => (atoms::PARSE_VHT, "vht signal"),
            false => (atoms::PARSE_HT, "ht signal"),
        };
        let chain = points
            >> Part::atom(DEMAP, 1_u32.as_bytes()).wire("signal_demap")
            >> pick(Byte, 2 * NUMBERS, places).wire("signal_order")
            >> atom(DECODE).wire("signal_decode")
            >> self.air.atom_with(parse, self.max_aggregate as u32);
        chain.times(2).named(name)
    }

    /// All that follows that field.
    pub(super) fn rest(self, receiver: Receiver) -> Part {
        let (air, branches) = (self.air, self.air.branches());
        let earlier = 3 * SYMBOL;
        let around = part::look(
            Complex16,
            earlier * branches,
            0,
            (4 * SIZE - earlier) * branches,
        );
        let retime = around
            >> self.apart(0, SIZE, true).wire("prefixes")
            >> self
                .derotate(-(earlier as i32), SIZE, true)
                .wire("prefixes_derotate")
            >> air.atom(atoms::RETIME);
        let shapes = Mode::shapes(Width::Mhz20..=air.width(), air.antennas());
        // The first two differ in their guard intervals.
        let train = (shapes.clone().zip(["", " short"])).map(|(shape, guard)| {
            let chain =
                self.spectra(SYMBOL, PREFIX - lead(shape)) >> air.atom(atoms::TRAIN_STREAMS);
            chain.named(&format!("train streams{guard}"))
        });
        let mut decode = vec![
            air.atom(atoms::PASS).named("second short training"),
            choose(train),
            choose(shapes.map(|shape| self.data(shape))),
        ];
        decode.extend(self.channel(true, "mcs"));
        decode.push(atom(atoms::REPORT_STREAMS).named("report mcs"));
        seq([
            retime.times(1).named("retime"),
            choose([seq(decode), receiver.discard().named("skip")]),
        ])
    }

    /// The state that reports the channel, if that is wanted.
    pub(super) fn channel(self, is_newer: bool, name: &str) -> Option<Part> {
        let state = self.air.atom_with(atoms::REPORT_CHANNEL, is_newer.into());
        (self.csi).then(|| state.times(1).named(&format!("channel {name}")))
    }

    /// From a symbol of so many `steps` to the 64 from `first` on: antenna after antenna, and each
    /// branch after branch if it `is_split`.
    pub(super) fn apart(self, first: usize, steps: usize, is_split: bool) -> Part {
        let (air, size) = (self.air, self.air.width().size());
        let places = (0..size * air.antennas()).map(|index| {
            let (antenna, index) = (index / size, index % size);
            let sample = match is_split {
                true => index % SIZE * air.subchannels() + index / SIZE,
                false => index,
            };
            first * air.branches() + sample * air.antennas() + antenna
        });
        pick(Complex16, steps * air.branches(), places)
    }

    /// For what [`Self::apart`] gives, from step `first` of its state on and `stride` apart.
    pub(super) fn derotate(self, first: i32, stride: usize, is_split: bool) -> Part {
        if self.air.branches() == 1 {
            return Receiver::default().derotate(first, stride, 1);
        }
        let stride = stride as i32;
        let parameters = atoms::DerotateBranches {
            air: self.air.parameters(),
            each: sidecore_ipc::atoms::wifi::rx::Derotate { first, stride },
            is_split: is_split.into(),
        };
        Part::atom(atoms::DEROTATE_BRANCHES, parameters.as_bytes()).wire("derotate")
    }

    /// From a symbol of so many `steps` to each antenna's spectrum, from step `prefix` on.
    fn spectra(self, steps: usize, prefix: usize) -> Part {
        self.apart(prefix, steps, false).wire("mcs_window")
            >> self
                .derotate(prefix as i32, steps, false)
                .wire("mcs_derotate")
            >> centred(self.air.width().size()).wire("mcs_fft")
    }

    fn data(self, shape: Mode) -> Part {
        let (width, streams, tone_bits) = (shape.width(), shape.streams(), shape.tone_bits());
        // Atoms that differ in no way that matters to them have the same parameters, and are shared.
        let like = |mcs: usize| Mode::new(true, width, streams, mcs, false).unwrap_or(shape);
        let code = |mode: Mode| u32::from(mode.code());
        let modulation = (0..shape.mcs())
            .map(like)
            .find(|it| it.tone_bits() == tone_bits);

        let order: Vec<_> = shape.reading_order().collect();
        let (bins, mut points) = (order.iter().map(|(_, bin)| *bin), vec![0; order.len()]);
        for (index, (tone, _)) in order.iter().enumerate() {
            points[*tone] = index;
        }
        let soft = |place: usize| {
            let bit = points[place / tone_bits] * tone_bits + place % tone_bits;
            demap::place_among(order.len(), tone_bits, bit) as u16
        };
        let places: Vec<_> = shape.places().map(|place| place.map(soft)).collect();
        let decoders = DecodeStreams {
            encoders: shape.encoders() as u32,
            run: RUN,
        };

        let separate = self.air.atom_with(atoms::SEPARATE, code(like(0)));
        let track = Part::atom(atoms::TRACK_STREAMS, code(like(0)).as_bytes());
        let demap = code(modulation.unwrap_or(like(shape.mcs())));
        let chain = self.spectra(shape.symbol(), shape.symbol() - SIZE)
            >> separate.wire("mcs_separate").unit(POINT_UNIT)
            >> track.wire("mcs_track").unit(POINT_UNIT)
            >> (pick(Complex16, streams * width.size(), bins).wire("mcs_points")).unit(POINT_UNIT)
            >> Part::atom(atoms::DEMAP_STREAMS, demap.as_bytes()).wire("mcs_demap")
            >> part::permute(Byte, 2 * order.len() * demap::planes(tone_bits), &places)
                .wire("mcs_deinterleave")
            >> Part::atom(atoms::DECODE_STREAMS, decoders.as_bytes()).wire("mcs_decode")
            >> atom(DESCRAMBLE).wire("mcs_descramble")
            >> atom(CHECK_FCS).wire("mcs_check_fcs");
        chain.named(&crate::wifi::state_name(Rate::of(shape)))
    }
}

/// The hops in a decoder's run. Each run costs two overlaps more, and longer ones leave the cache.
const RUN: u32 = 4;
