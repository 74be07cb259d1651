//! The receiver: a machine with a state for each field of a frame.

mod parser;

use sidecore_ipc::atoms::wifi::rx::{self as atoms, MAX_ANTENNAS};
use sidecore_kernels::wifi::rx::demap;
use sidecore_kernels::wifi::rx::detect::{CLEAR, FAINT};
use sidecore_kernels::wifi::rx::equalise::POINT_BITS;
use sidecore_kernels::wifi::standard::{MODES, Mode, PREFIX, SIZE};
use zerocopy::IntoBytes;

use crate::Format::{Byte, Complex16};
use crate::part::{self, Part, choose, repeat, seq};
use crate::{Error, Format, Program};
pub use parser::Parser;

/// The zeros after a stream that settle what its last samples were.
pub const PADDING: u64 = 640;

/// What a tap shows as 1.0: a sample, a constellation's rms, and about the channel of a frame.
const FULL_SCALE: f64 = 32_768.0;
const POINT_UNIT: f64 = (1 << POINT_BITS) as f64;
const CHANNEL_UNIT: f64 = 2_048.0;

/// Takes samples at the channel's own rate and at any level, and emits what a [`Parser`] reads.
pub fn program() -> Program {
    Design::default().machine()
}

/// What can differ between receivers. The default is the standard's, with one antenna.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Design {
    /// The samples in the cyclic prefix of SIGNAL and DATA, as the transmitter has them.
    pub prefix: usize,
    /// How many antennas' samples come in turn. The first is decoded, and the channel of each is
    /// estimated with the first's timing and carrier offset.
    pub antennas: usize,
}

impl Default for Design {
    fn default() -> Self {
        Self {
            prefix: PREFIX,
            antennas: 1,
        }
    }
}

impl Design {
    /// As [`program`], for this design.
    pub fn program(self) -> Result<Program, Error> {
        super::check_prefix(self.prefix)?;
        if !(1..=MAX_ANTENNAS as usize).contains(&self.antennas) {
            return Err(Error::Invalid(format!(
                "the receiver is given {} antennas, and takes from 1 to {MAX_ANTENNAS}",
                self.antennas
            )));
        }
        Ok(self.machine())
    }

    fn machine(self) -> Program {
        super::with_prefix(self.prefix, (Complex16, Byte), move |prefix| {
            Self { prefix, ..self }.receiver()
        })
    }

    fn receiver(self) -> Part {
        let listen = self.searcher(atoms::LISTEN, &[]).named("listen");
        let receiver = repeat(seq([
            listen.until(FAINT),
            choose([
                self.frame().restart_on(CLEAR),
                atom(atoms::NOTE_DSSS).named("802.11b"),
            ]),
        ]));
        receiver.watched_by(self.searcher(atoms::DETECT, &[]))
    }

    fn symbol(self) -> usize {
        self.prefix + SIZE
    }

    /// How many samples before the strongest path's symbol each transform starts: 5 as a rule. That
    /// leaves room for earlier paths, and for what 40 ppm come to in the longest frame.
    fn early(self) -> u32 {
        (self.symbol() / 16).min(self.prefix / 2) as u32
    }

    fn frame(self) -> Part {
        let synchronise = self.searcher(atoms::SYNCHRONISE, self.early().as_bytes());
        let impulse = atom(atoms::IMPULSE).unit(CHANNEL_UNIT);
        let train = self.training(1).probed("impulse", impulse) >> atom(atoms::TRAIN);
        let mut preamble = vec![
            synchronise.named("synchronise"),
            self.discard().named("align"),
            train.times(1).named("train"),
        ];
        if self.antennas > 1 {
            let estimates = self.training(self.antennas) >> atom(atoms::ESTIMATE);
            let state = estimates.wire("estimates").unit(CHANNEL_UNIT) >> part::discard(Complex16);
            preamble.push(state.times(1).named("antennas"));
        }
        let signal =
            self.window() >> self.points(true) >> bits(&MODES[0]) >> atom(atoms::PARSE_SIGNAL);

        // 802.11n and ac frames claim 6 Mb/s, and a length that covers their time on the air.
        let next_two = part::look(Complex16, 0, 0, 2 * self.symbol() * self.antennas);
        let classify =
            next_two >> self.window() >> self.points(false) >> self.timed(atoms::CLASSIFY);
        let slowest = seq([
            classify.times(1).named("classify"),
            choose([self.data(&MODES[0]), self.discard().named("skip")]),
        ]);
        let others = MODES[1..].iter().map(|mode| self.data(mode));
        seq([
            seq(preamble).restart_on(FAINT),
            signal.times(1).named("signal"),
            choose(std::iter::once(slowest).chain(others)),
        ])
    }

    /// The spectra of both long training symbols, for one of `used` antennas after another.
    fn training(self, used: usize) -> Part {
        let n = self.antennas;
        let mut chain = part::look(Complex16, 2 * SIZE * n, 0, 0);
        if n > 1 {
            let apart = (0..SIZE * used).map(|index| index % SIZE * n + index / SIZE);
            chain = chain >> pick(Complex16, SIZE * n, apart).wire("separate");
        }
        chain = chain >> self.derotate(-2 * SIZE as i32, SIZE, used);
        if used > 1 {
            let starts = (0..2 * used).map(|run| (run % 2 * used + run / 2) * SIZE);
            let in_pairs = starts.flat_map(|start| start..start + SIZE);
            chain = chain >> pick(Complex16, 2 * SIZE * used, in_pairs).wire("pair");
        }
        chain >> transform()
    }

    fn data(self, mode: &Mode) -> Part {
        let energy = atom(atoms::ENERGY).unit(FULL_SCALE * FULL_SCALE);
        let evm = Part::atom(atoms::EVM, (mode.tone_bits as u32).as_bytes()).unit(POINT_UNIT);
        let points = self.window().probed("energy", energy) >> self.points(true).probed("evm", evm);
        let bytes = points >> bits(mode) >> atom(atoms::DESCRAMBLE);
        let mbps = mode.data_bits / 4;
        seq([
            (bytes >> atom(atoms::CHECK_FCS)).named(&format!("data {mbps}")),
            self.timed(atoms::REPORT).named(&format!("report {mbps}")),
        ])
    }

    /// From a symbol to what follows its prefix, on the first antenna.
    fn window(self) -> Part {
        let (symbol, n) = (self.symbol(), self.antennas);
        let after_prefix = (self.prefix..symbol).map(|sample| sample * n);
        pick(Complex16, symbol * n, after_prefix).wire("window")
    }

    /// From windows to their data tones. What the pilots show is kept if it `learns`.
    fn points(self, learns: bool) -> Part {
        let track = Part::atom(atoms::TRACK, u32::from(learns).as_bytes());
        self.derotate(self.prefix as i32, self.symbol(), 1)
            >> transform()
            >> atom(atoms::EQUALISE).unit(POINT_UNIT)
            >> track.wire("points").unit(POINT_UNIT)
    }

    /// For transforms of `used` antennas, which start at `first` in their state, `stride` apart.
    fn derotate(self, first: i32, stride: usize, used: usize) -> Part {
        let stride = stride as i32;
        let parameters = atoms::DerotateAntennas {
            each: atoms::Derotate { first, stride },
            antennas: self.antennas as u32,
            used: used as u32,
        };
        match self.antennas {
            1 => Part::atom(atoms::DEROTATE, parameters.each.as_bytes()),
            _ => Part::atom(atoms::DEROTATE_ANTENNAS, parameters.as_bytes()).wire("derotate"),
        }
    }

    /// The atom `name`, on the first antenna.
    fn searcher(self, name: &str, parameters: &[u8]) -> Part {
        let place = atoms::SEARCHERS.iter().position(|known| *known == name);
        match place.filter(|_| self.antennas > 1) {
            None => Part::atom(name, parameters),
            Some(place) => {
                let (antennas, atom) = (self.antennas as u32, place as u32);
                let first = atoms::FirstAntenna { antennas, atom };
                let parameters = [first.as_bytes(), parameters].concat();
                Part::atom(atoms::FIRST_ANTENNA, &parameters).wire(name.trim_start_matches("wifi_"))
            }
        }
    }

    /// Drops one sample of every antenna.
    fn discard(self) -> Part {
        match self.antennas {
            1 => part::discard(Complex16),
            n => part::look(Complex16, 0, n, 0) >> part::discard(Complex16),
        }
    }

    /// The atom `name`, which takes the standard's prefix unless it is told another.
    fn timed(self, name: &str) -> Part {
        match self.prefix {
            PREFIX => atom(name),
            prefix => Part::atom(name, (prefix as u32).as_bytes()),
        }
    }
}

fn atom(name: &str) -> Part {
    Part::atom(name, &[])
}

fn transform() -> Part {
    part::fft(Complex16, SIZE, true)
}

/// Takes `takes` items, and emits those at `places`.
fn pick(format: Format, takes: usize, places: impl Iterator<Item = usize>) -> Part {
    let places: Vec<_> = places.map(|place| Some(place as u16)).collect();
    part::permute(format, takes, &places)
}

/// From data tones to decoded bits.
fn bits(mode: &Mode) -> Part {
    let (coded, soft) = (
        mode.coded_bits(),
        demap::NUMBERS * demap::planes(mode.tone_bits),
    );
    let demapped = (0..coded).map(|bit| demap::place(mode.tone_bits, bit));
    let mut sent = 0..;
    let with_erasures: Vec<_> = (0..2 * mode.data_bits)
        .map(|index| mode.sends(index).then(|| sent.next()).flatten())
        .collect();
    Part::atom(atoms::DEMAP, (mode.tone_bits as u32).as_bytes())
        >> pick(Byte, soft, demapped).wire("order")
        >> pick(Byte, coded, (0..coded).map(|bit| mode.interleaved(bit))).wire("deinterleave")
        >> part::permute(Byte, coded, &with_erasures).wire("depuncture")
        >> atom(atoms::DECODE)
}
