//! The transmitter: requests go in, as bytes, and samples come out.
//!
//! ```
//! use sidecore_host::wifi::{Rate, tx};
//! use sidecore_host::{Backend, Processor};
//!
//! let rate = Rate::from_mbps(54.0, 20e6)?;
//! let mut channel = Processor::open(Backend::Cpu)?.load(&tx::program())?;
//! let numbers: Vec<i16> = channel.process_as(&tx::request(rate, 93, 320, &[0xa5; 100])?)?;
//! assert_eq!(numbers.len() / 2, rate.samples(100) + 320);
//! # Ok::<(), sidecore_host::Error>(())
//! ```

mod newer;

use sidecore_ipc::atoms::wifi::newer::tx::{DUPLICATE, GAP, LEGACY, REQUEST};
use sidecore_ipc::atoms::wifi::tx::{self as atoms, Gap, Header, MARK, SERVICE_BYTES, TAIL_BYTES};
use sidecore_kernels::wifi::standard::{MODES, Mode, PREAMBLE, PREFIX, SIZE};
use sidecore_kernels::wifi::tx::RMS_BITS;
use zerocopy::IntoBytes;

use super::{Air, Rate};
use crate::part::{self, Part, choose, repeat, seq};
use crate::{Error, Format, Program};
pub use newer::{aggregate_length, aggregate_request};

/// Its samples are this many times a signal of rms 0.25. No payload can make them clip, but one
/// that is built to in 80 MHz.
pub const SCALE: f64 = (4 << RMS_BITS) as f64;

/// The transmitter of 802.11a. It skips input up to the next valid request.
pub fn program() -> Program {
    machine(PREFIX)
}

/// As [`program`], with a cyclic prefix of `samples` on SIGNAL and DATA. The standard's is 16.
pub fn program_with_prefix(samples: usize) -> Result<Program, Error> {
    super::check_prefix(samples)?;
    Ok(machine(samples))
}

/// As [`program`], with the states of 802.11n and ac too. Those frames have the channel's width,
/// and 802.11a's are sent in each of its subchannels. The antennas share each frame's power.
pub fn program_for(air: Air) -> Program {
    let transmitter = move |prefix| Transmitter::new(prefix, Some(air)).states(false);
    match air.branches() {
        1 => super::with_prefix(PREFIX, (Format::Byte, Format::Complex16), transmitter),
        _ => Program::machine(transmitter(PREFIX), Format::Byte, Format::Complex16),
    }
}

/// The input for one frame that carries `psdu` as it is, and `gap` samples of silence after it.
///
/// `seed` is the scrambler's first state: bit 0 is the standard's x¹, and bit 6 its x⁷. VHT
/// sends `psdu` as an aggregate of one.
pub fn request(rate: Rate, seed: u8, gap: u32, psdu: &[u8]) -> Result<Vec<u8>, Error> {
    check_length(rate, psdu.len(), false)?;
    match rate.mode() {
        Ok(mode) if mode.is_vht() => return aggregate_request(rate, seed, gap, &[psdu]),
        Ok(mode) => return newer::request(mode, seed, gap, psdu, false),
        Err(_) => check_seed(seed)?,
    }
    let header = Header {
        mark: MARK,
        rate: rate.index() as u8,
        seed,
        length: psdu.len() as u16,
        gap,
    };
    let (service, tail) = ([0; SERVICE_BYTES], [0; TAIL_BYTES]);
    Ok([header.as_bytes(), &service, psdu, &tail].concat())
}

/// Says why `rate` cannot carry an MPDU of `length` bytes, by itself or else in an aggregate.
pub fn check_length(rate: Rate, length: usize, is_aggregated: bool) -> Result<(), Error> {
    let most = rate.max_mpdu(is_aggregated);
    if (1..=most).contains(&length) {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "the frame has {length} bytes, and {} carries from 1 to {most}",
        rate.carrier(is_aggregated)
    )))
}

fn check_seed(seed: u8) -> Result<(), Error> {
    match seed {
        1..=127 => Ok(()),
        _ => Err(Error::Invalid(format!(
            "the scrambler's seed is {seed}, and must be from 1 to 127"
        ))),
    }
}

/// The input for `samples` of silence. The first still holds the last frame's final half sample.
pub fn silence(samples: u32) -> Vec<u8> {
    let header = Header {
        mark: MARK,
        rate: 0,
        seed: 1,
        length: 0,
        gap: samples,
    };
    header.as_bytes().into()
}

fn machine(prefix: usize) -> Program {
    let build = |prefix| Transmitter::new(prefix, None).states(false);
    super::with_prefix(prefix, (Format::Byte, Format::Complex16), build)
}

/// A station's transmitter, which makes each preamble before its request has come.
pub(super) fn prepared(newer: Option<Air>) -> Program {
    let states = Transmitter::new(PREFIX, newer).states(true);
    Program::machine(states, Format::Byte, Format::Complex16)
}

#[derive(Clone, Copy)]
struct Transmitter {
    prefix: usize,
    /// If it has the newer formats.
    newer: Option<Air>,
}

impl Transmitter {
    fn new(prefix: usize, newer: Option<Air>) -> Self {
        Self { prefix, newer }
    }

    fn states(self, is_prepared: bool) -> Part {
        // Each training field is the end of its symbol's endless repetition.
        let preamble = || (plain(atoms::TRAINING) >> self.samples(PREAMBLE / 2 - SIZE)).times(2);
        let header = || part::discard(Format::Byte).named("header");
        let start = |format: &str| {
            let signal = plain(atoms::SIGNAL) >> bins(&MODES[0], 0) >> self.samples(self.prefix);
            let preamble = (!is_prepared).then(|| preamble().named(&format!("{format}preamble")));
            let signal = signal.times(1).named(&format!("{format}signal"));
            [header()].into_iter().chain(preamble).chain([signal])
        };
        let data = MODES.each_ref().map(|mode| {
            let bits = plain(atoms::UNPACK) >> sized(atoms::SCRAMBLE, mode.data_bits);
            let chain = bits >> bins(mode, 1) >> self.samples(self.prefix);
            chain.named(&format!("data {}", mode.data_bits / 4))
        });
        let rest = [plain(atoms::RATE).times(0).named("rate"), choose(data)];
        let mut branches = vec![header(), seq(start("").chain(rest))];
        let mut read = plain(atoms::REQUEST);
        if let Some(air) = self.newer {
            read = air.atom(REQUEST).wire("request");
            branches.push(seq(start("legacy ").chain(newer::states(air, self))));
        }
        // An atom without input fires once in a call, so the gap goes out in ever finer steps.
        let has_two = self.newer.is_some_and(|air| air.antennas() == 2);
        let name = if has_two { GAP } else { atoms::GAP };
        let gap = |step, next| Part::atom(name, Gap { step, next }.as_bytes());
        let request = [
            read.times(1).named("request"),
            choose(branches),
            gap(1, 80).times(0).named("gap"),
            gap(80, 8).named("gap by 80"),
            gap(8, 1).named("gap by 8"),
            gap(1, 1).named("gap by 1"),
        ];
        let beforehand = is_prepared.then(|| preamble().named("preamble"));
        repeat(seq(beforehand.into_iter().chain(request)))
    }

    /// From 802.11a's bins to samples.
    fn samples(self, prefix: usize) -> Part {
        match self.newer.filter(|air| air.branches() > 1) {
            Some(air) => air.atom_with(DUPLICATE, LEGACY) >> newer::samples(air, LEGACY, prefix),
            None => {
                part::fft(Format::Complex16, SIZE, false)
                    >> sized(atoms::PREFIX, prefix).wire("samples").unit(SCALE)
            }
        }
    }
}

/// From data bits to the bins of a frame's symbols, from its `first` on.
fn bins(mode: &Mode, first: usize) -> Part {
    let (unpunctured, coded) = (2 * mode.data_bits, mode.coded_bits());
    let sent = (0..unpunctured).filter(|index| mode.sends(*index));
    let sent: Vec<_> = sent.map(|index| Some(index as u16)).collect();
    let mut interleaved = vec![None; coded];
    for index in 0..coded {
        interleaved[mode.interleaved(index)] = Some(index as u16);
    }
    plain(atoms::ENCODE)
        >> part::permute(Format::Byte, unpunctured, &sent).wire("puncture")
        >> part::permute(Format::Byte, coded, &interleaved).wire("interleave")
        >> sized(atoms::MAP, mode.tone_bits)
        >> sized(atoms::PILOTS, first)
}

fn plain(name: &str) -> Part {
    Part::atom(name, &[])
}

fn sized(name: &str, parameter: usize) -> Part {
    Part::atom(name, (parameter as u32).as_bytes())
}
