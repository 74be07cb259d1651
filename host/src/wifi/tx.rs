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

use sidecore_ipc::atoms::wifi::tx::{self as atoms, Gap, Header, MARK, SERVICE_BYTES, TAIL_BYTES};
use sidecore_kernels::wifi::standard::{MAX_LENGTH, MODES, Mode, PREAMBLE, PREFIX, SIZE};
use sidecore_kernels::wifi::tx::RMS_BITS;
use zerocopy::IntoBytes;

use super::Rate;
use crate::part::{self, Part, choose, repeat, seq};
use crate::{Error, Format, Program};

/// Its samples are this many times a signal of rms 0.25. No payload can make them clip.
pub const SCALE: f64 = (4 << RMS_BITS) as f64;

/// The transmitter. It skips input up to the next valid request.
pub fn program() -> Program {
    machine(PREFIX)
}

/// As [`program`], with a cyclic prefix of `samples` on SIGNAL and DATA. The standard's is 16.
pub fn program_with_prefix(samples: usize) -> Result<Program, Error> {
    super::check_prefix(samples)?;
    Ok(machine(samples))
}

/// The input for one frame that carries `psdu` as it is, and `gap` samples of silence after it.
///
/// `seed` is the scrambler's first state: bit 0 is the standard's x¹, and bit 6 its x⁷.
pub fn request(rate: Rate, seed: u8, gap: u32, psdu: &[u8]) -> Result<Vec<u8>, Error> {
    if !(1..=MAX_LENGTH).contains(&psdu.len()) {
        return Err(Error::Invalid(format!(
            "the frame has {} bytes, and 802.11a carries from 1 to {MAX_LENGTH}",
            psdu.len()
        )));
    }
    if !(1..=127).contains(&seed) {
        return Err(Error::Invalid(format!(
            "the scrambler's seed is {seed}, and must be from 1 to 127"
        )));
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
    let build = |prefix| transmitter(prefix, false);
    super::with_prefix(prefix, (Format::Byte, Format::Complex16), build)
}

/// A station's transmitter, which makes each preamble before its request has come.
pub(super) fn prepared() -> Program {
    Program::machine(transmitter(PREFIX, true), Format::Byte, Format::Complex16)
}

fn transmitter(prefix: usize, is_prepared: bool) -> Part {
    // Each training field is the end of its symbol's endless repetition.
    let preamble = plain(atoms::TRAINING) >> samples(PREAMBLE / 2 - SIZE);
    let signal = plain(atoms::SIGNAL) >> bins(&MODES[0], 0) >> samples(prefix);
    let data = MODES.each_ref().map(|mode| {
        let bits = plain(atoms::UNPACK) >> sized(atoms::SCRAMBLE, mode.data_bits);
        (bits >> bins(mode, 1) >> samples(prefix)).named(&format!("data {}", mode.data_bits / 4))
    });
    let header = || part::discard(Format::Byte).named("header");
    let mut frame = vec![
        header(),
        preamble.times(2).named("preamble"),
        signal.times(1).named("signal"),
        plain(atoms::RATE).times(0).named("rate"),
        choose(data),
    ];
    let beforehand = is_prepared.then(|| frame.remove(1));
    // An atom without input fires once in a call, so the gap goes out in ever finer steps.
    let gap = |step, next| Part::atom(atoms::GAP, Gap { step, next }.as_bytes());
    let request = [
        plain(atoms::REQUEST).times(1).named("request"),
        choose([header(), seq(frame)]),
        gap(1, 80).times(0).named("gap"),
        gap(80, 8).named("gap by 80"),
        gap(8, 1).named("gap by 8"),
        gap(1, 1).named("gap by 1"),
    ];
    repeat(seq(beforehand.into_iter().chain(request)))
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

/// From bins to samples.
fn samples(prefix: usize) -> Part {
    part::fft(Format::Complex16, SIZE, false)
        >> sized(atoms::PREFIX, prefix).wire("samples").unit(SCALE)
}

fn plain(name: &str) -> Part {
    Part::atom(name, &[])
}

fn sized(name: &str, parameter: usize) -> Part {
    Part::atom(name, (parameter as u32).as_bytes())
}
