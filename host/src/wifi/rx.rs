//! The receiver: a machine with a state for each field of a frame.

mod newer;
mod parser;

use sidecore_ipc::atoms::fft::{FFT, Fft};
use sidecore_ipc::atoms::wifi::newer::rx as more;
use sidecore_ipc::atoms::wifi::rx::{self as atoms, MAX_ANTENNAS};
use sidecore_kernels::wifi::rx::demap;
use sidecore_kernels::wifi::rx::detect::{CLEAR, FAINT, WHOLE};
use sidecore_kernels::wifi::rx::equalise::POINT_BITS;
use sidecore_kernels::wifi::standard::{MODES, Mode, PREFIX, SIZE};
use zerocopy::IntoBytes;

use crate::Format::{Byte, Complex16};
use crate::part::{self, Part, choose, repeat, seq};
use crate::{Error, Format, Program};
pub use newer::Newer;
pub use parser::Parser;

/// The zeros after a stream that settle what its last samples were.
pub const PADDING: u64 = 640;

/// What a tap shows as 1.0: a sample, a constellation's rms, and about the channel of a frame.
const FULL_SCALE: f64 = 32_768.0;
const POINT_UNIT: f64 = (1 << POINT_BITS) as f64;
const CHANNEL_UNIT: f64 = 2_048.0;

/// Takes samples at the channel's own rate and at any level, and emits what a [`Parser`] reads. It
/// has the states of 802.11a only, which fit a small core's local RAM: [`Newer`] adds the others.
pub fn program() -> Program {
    Receiver::default().machine()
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
        let (design, newer) = (self, None);
        Ok(Receiver { design, newer }.machine())
    }
}

#[derive(Clone, Copy, Default)]
struct Receiver {
    design: Design,
    newer: Option<Newer>,
}

impl Receiver {
    fn machine(self) -> Program {
        super::with_prefix(self.design.prefix, (Complex16, Byte), move |prefix| {
            let design = Design {
                prefix,
                ..self.design
            };
            Self { design, ..self }.states()
        })
    }

    /// If it combines several branches.
    fn branched(self) -> Option<Newer> {
        self.newer.filter(|newer| newer.air.branches() > 1)
    }

    /// The items of its input for each sample of a 20 MHz channel.
    fn items(self) -> usize {
        (self.newer).map_or(self.design.antennas, |newer| newer.air.branches())
    }

    fn states(self) -> Part {
        let mut frame = self.frame().restart_on(CLEAR);
        if let Some(newer) = self.newer {
            // The frame's own second short training field can be a clear event, but not a whole one.
            frame = seq([frame, newer.rest(self)]).restart_on(WHOLE);
        }
        let states = match self.branched() {
            // In a wide channel no branch shows 802.11b's code.
            Some(newer) if newer.air.subchannels() > 1 => {
                let listen = part::discard(Complex16).times(1 << 30).named("listen");
                [repeat(listen).until(FAINT), frame]
            }
            _ => [
                (self.searcher(atoms::LISTEN, &[]).named("listen")).until(FAINT),
                choose([frame, atom(atoms::NOTE_DSSS).named("802.11b")]),
            ],
        };
        repeat(seq(states)).watched_by(match self.newer {
            Some(newer) => newer.air.atom(more::DETECT_BRANCHES).wire("detect"),
            None => self.searcher(atoms::DETECT, &[]),
        })
    }

    fn symbol(self) -> usize {
        self.design.prefix + SIZE
    }

    /// How many samples before the strongest path's symbol each transform starts: 5 as a rule. That
    /// leaves room for earlier paths, and for what 40 ppm come to in the longest frame.
    fn early(self) -> u32 {
        (self.symbol() / 16).min(self.design.prefix / 2) as u32
    }

    /// A frame of 802.11a, or a newer one up to its own signal field.
    fn frame(self) -> Part {
        let signal =
            self.window() >> self.points(true) >> bits(&MODES[0]) >> atom(atoms::PARSE_SIGNAL);

        // 802.11n and ac frames claim 6 Mb/s, and a length that covers their time on the air.
        let next_two = part::look(Complex16, 0, 0, 2 * self.symbol() * self.items());
        let (rule, others) = match self.newer {
            None => (
                self.timed(atoms::CLASSIFY),
                vec![self.discard().named("skip")],
            ),
            Some(newer) => {
                let signal = |is_vht| newer.signal(self.window() >> self.points(true), is_vht);
                (
                    atom(more::SORT).wire("classify"),
                    [false, true].map(signal).into(),
                )
            }
        };
        let classify = next_two >> self.window() >> self.points(false) >> rule;
        let slowest = seq([
            classify.times(1).named("classify"),
            choose([self.data(&MODES[0])].into_iter().chain(others)),
        ]);
        let others = MODES[1..].iter().map(|mode| self.data(mode));
        seq([
            self.preamble().restart_on(FAINT),
            signal.times(1).named("signal"),
            choose(std::iter::once(slowest).chain(others)),
        ])
    }

    fn preamble(self) -> Part {
        let (synchronise, train) = match self.branched() {
            Some(newer) => (
                (newer
                    .air
                    .atom_with(more::SYNCHRONISE_BRANCHES, self.early()))
                .wire("synchronise"),
                part::look(Complex16, 2 * SIZE * self.items(), 0, 0)
                    >> newer.apart(0, SIZE, true).wire("separate")
                    >> newer.derotate(-2 * SIZE as i32, SIZE, true)
                    >> self.transform()
                    >> newer.air.atom(more::TRAIN_BRANCHES).wire("train"),
            ),
            None => (
                self.searcher(atoms::SYNCHRONISE, self.early().as_bytes()),
                (self.training(1)).probed("impulse", atom(atoms::IMPULSE).unit(CHANNEL_UNIT))
                    >> atom(atoms::TRAIN),
            ),
        };
        let mut preamble = vec![
            synchronise.named("synchronise"),
            self.discard().named("align"),
            train.times(1).named("train"),
        ];
        if self.design.antennas > 1 {
            let estimates = self.training(self.design.antennas) >> atom(atoms::ESTIMATE);
            let state = estimates.wire("estimates").unit(CHANNEL_UNIT) >> part::discard(Complex16);
            preamble.push(state.times(1).named("antennas"));
        }
        seq(preamble)
    }

    /// The spectra of both long training symbols, for one of `used` antennas after another.
    fn training(self, used: usize) -> Part {
        let n = self.design.antennas;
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
        chain >> self.transform()
    }

    fn data(self, mode: &Mode) -> Part {
        let energy = atom(atoms::ENERGY).unit(FULL_SCALE * FULL_SCALE);
        let evm = Part::atom(atoms::EVM, (mode.tone_bits as u32).as_bytes()).unit(POINT_UNIT);
        let points = self.window().probed("energy", energy) >> self.points(true).probed("evm", evm);
        let bytes = points >> bits(mode) >> atom(atoms::DESCRAMBLE);
        let mbps = (mode.data_bits / 4).to_string();
        let mut states = vec![(bytes >> atom(atoms::CHECK_FCS)).named(&format!("data {mbps}"))];
        states.extend(self.newer.and_then(|newer| newer.channel(false, &mbps)));
        if let Some(newer) = self.newer.filter(|newer| newer.air.subchannels() > 1) {
            // The whole channel is reported first.
            let narrow = newer.air.atom(more::NARROW).times(1);
            states.insert(1, narrow.named(&format!("narrow {mbps}")));
            states.reverse();
        }
        states.push(self.timed(atoms::REPORT).named(&format!("report {mbps}")));
        if self.newer.is_some() {
            states.push(atom(more::GIVE_UP).times(0).named(&format!("done {mbps}")));
        }
        seq(states)
    }

    /// From a symbol to what follows its prefix, on the first antenna or else on each branch.
    fn window(self) -> Part {
        if let Some(newer) = self.branched() {
            return newer.apart(PREFIX, self.symbol(), true).wire("window");
        }
        let (symbol, n) = (self.symbol(), self.design.antennas);
        let after_prefix = (self.design.prefix..symbol).map(|sample| sample * n);
        pick(Complex16, symbol * n, after_prefix).wire("window")
    }

    /// From windows to their data tones. What the pilots show is kept if it `learns`.
    fn points(self, learns: bool) -> Part {
        let track = Part::atom(atoms::TRACK, u32::from(learns).as_bytes());
        let (first, stride) = (self.design.prefix as i32, self.symbol());
        let (derotate, equalise) = match self.branched() {
            Some(newer) => (
                newer.derotate(first, stride, true),
                newer.air.atom(more::COMBINE).wire("equalise"),
            ),
            None => (self.derotate(first, stride, 1), atom(atoms::EQUALISE)),
        };
        derotate
            >> self.transform()
            >> equalise.unit(POINT_UNIT)
            >> track.wire("points").unit(POINT_UNIT)
    }

    /// To a spectrum with tone 0 first. A wide channel's branches have that at their band's edge.
    fn transform(self) -> Part {
        match self.newer.is_some_and(|newer| newer.air.subchannels() > 1) {
            true => centred(SIZE),
            false => part::fft(Complex16, SIZE, true),
        }
    }

    /// For transforms of `used` antennas, which start at `first` in their state, `stride` apart.
    fn derotate(self, first: i32, stride: usize, used: usize) -> Part {
        let stride = stride as i32;
        let parameters = atoms::DerotateAntennas {
            each: atoms::Derotate { first, stride },
            antennas: self.design.antennas as u32,
            used: used as u32,
        };
        match self.design.antennas {
            1 => Part::atom(atoms::DEROTATE, parameters.each.as_bytes()),
            _ => Part::atom(atoms::DEROTATE_ANTENNAS, parameters.as_bytes()).wire("derotate"),
        }
    }

    /// The atom `name`, on the first antenna.
    fn searcher(self, name: &str, parameters: &[u8]) -> Part {
        let place = atoms::SEARCHERS.iter().position(|known| *known == name);
        match place.filter(|_| self.items() > 1) {
            None => Part::atom(name, parameters),
            Some(place) => {
                let (antennas, atom) = (self.items() as u32, place as u32);
                let first = atoms::FirstAntenna { antennas, atom };
                let parameters = [first.as_bytes(), parameters].concat();
                Part::atom(atoms::FIRST_ANTENNA, &parameters).wire(name.trim_start_matches("wifi_"))
            }
        }
    }

    /// Drops one sample of every antenna.
    fn discard(self) -> Part {
        match self.items() {
            1 => part::discard(Complex16),
            n => part::look(Complex16, 0, n, 0) >> part::discard(Complex16),
        }
    }

    /// The atom `name`, which takes the standard's prefix unless it is told another.
    fn timed(self, name: &str) -> Part {
        match self.design.prefix {
            PREFIX => atom(name),
            prefix => Part::atom(name, (prefix as u32).as_bytes()),
        }
    }
}

fn atom(name: &str) -> Part {
    Part::atom(name, &[])
}

/// To a spectrum of `size` bins, with frequency 0 in the middle.
fn centred(size: usize) -> Part {
    let parameters = Fft {
        input: Complex16 as u32,
        size: size as u32,
        forward: 1,
        shift: 1,
    };
    Part::atom(FFT, parameters.as_bytes())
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
