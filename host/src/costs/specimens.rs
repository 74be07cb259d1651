//! The programs and the inputs that atoms are measured with.

use std::sync::{Arc, LazyLock};

use sidecore_ipc::atoms::SWAP_IQ;
use sidecore_ipc::atoms::wifi::mac::{HEAR, SEND};
use sidecore_ipc::atoms::wifi::rx::EVM;
use sidecore_kernels::wifi::rx::payload::fcs;
use zerocopy::IntoBytes;

use crate::Format::{self, Byte, Complex16, Real16};
use crate::conformance::{chains::chains, noise};
use crate::part::{self, Verdict, repeat, seq};
use crate::stages::lanes::Lanes;
use crate::stages::wifi::Centre;
use crate::wifi::station::{Address, Settings, add_order, canceller};
use crate::wifi::{Air, Rate, rx, tx};
use crate::{Backend, Chain, Error, Optimisations, Processor, Program, Signal, Stage, Taps};

/// How many numbers late an echo is: two samples.
const ECHO: usize = 4;

/// What an atom is given.
#[derive(Clone, Copy)]
pub(super) enum Data {
    /// Noise well within full scale.
    Usual,
    Silence,
    /// Noise that fills it.
    Loud,
}

impl Data {
    /// `bytes` of items, for an atom whose firings take `firing` bytes.
    pub(super) fn items(self, format: Format, bytes: usize, firing: usize) -> Vec<u8> {
        let mut halves = noise(bytes as u32, bytes.div_ceil(2));
        match self {
            Self::Usual if format != Byte => {
                let parts = (format.size() / format.components() / 2).max(1);
                let parts = if format == Format::ComplexBlock {
                    1
                } else {
                    parts
                };
                (halves.iter_mut().skip(parts - 1).step_by(parts)).for_each(|top| *top >>= 4);
            }
            Self::Silence => halves.fill(0),
            _ => {}
        }
        let mut items = halves.as_bytes()[..bytes].to_vec();
        if matches!(format, Format::RealBlock | Format::ComplexBlock) {
            for vector in items.chunks_mut(firing.max(4)) {
                vector[..4].fill(0);
            }
        }
        items
    }
}

/// Requests for two frames at each rate, of many lengths.
fn requests() -> Result<Vec<u8>, Error> {
    let frames = Rate::ALL.iter().chain(&Rate::ALL).zip(0..);
    let each = frames.map(|(rate, index): (_, u32)| {
        let long = if index >= 14 { 500 } else { 0 };
        let psdu = noise(index, long + 20 + (index as usize * 67) % 190);
        tx::request(
            *rate,
            1 + 7 * index as u8,
            400 + 37 * index,
            psdu.as_bytes(),
        )
    });
    Ok(each.collect::<Result<Vec<_>, _>>()?.concat())
}

/// Those frames with noise, and the first third with an echo too.
fn air() -> Result<Vec<u8>, Error> {
    on_the_air(&tx::program(), requests()?)
}

/// The widest channel with two antennas, which needs every atom of the newer formats.
fn widest() -> Air {
    Air::new(80e6, 2).unwrap_or_default()
}

/// Requests for a frame of 802.11a there, and for long ones with one encoder and with two.
fn newer_requests() -> Result<Vec<u8>, Error> {
    let fastest = Rate::newer()
        .filter(|rate| (rate.subchannels(), rate.mcs(), rate.short_gi()) == (4, Some(9), false));
    let each = [Rate::ALL[7]].into_iter().chain(fastest).map(|rate| {
        let length = rate.mbps(80e6) as usize * 4;
        tx::request(rate, 93, 2_000, noise(1, length).as_bytes())
    });
    Ok(each.collect::<Result<Vec<_>, _>>()?.concat())
}

fn newer_air() -> Result<Vec<u8>, Error> {
    on_the_air(&tx::program_for(widest()), newer_requests()?)
}

fn on_the_air(transmitter: &Program, requests: Vec<u8>) -> Result<Vec<u8>, Error> {
    let mut transmitter = Processor::open(Backend::Cpu)?.load(transmitter)?;
    let mut samples: Vec<i16> = transmitter.process_as(&[tx::silence(500), requests].concat())?;
    for index in (ECHO..samples.len() / 3).rev() {
        samples[index] = samples[index].saturating_add(samples[index - ECHO] / 4);
    }
    for (noise, sample) in noise(1, samples.len()).into_iter().zip(&mut samples) {
        *sample = sample.saturating_add(noise >> 9);
    }
    Ok(samples.as_bytes().into())
}

/// Makes a program's input.
type Input = fn() -> Result<Vec<u8>, Error>;

/// The programs whose atoms do their real work only on a frame: 802.11a's receiver and transmitter,
/// and then those with the newer formats.
pub(super) fn radios() -> &'static [(Program, Input); 4] {
    static RADIOS: LazyLock<[(Program, Input); 4]> = LazyLock::new(|| {
        let mut newer = rx::Newer::new(widest());
        newer.csi = true;
        [
            (rx::program(), air as Input),
            (tx::program(), requests),
            (newer.program().unwrap_or_else(|_| rx::program()), newer_air),
            (tx::program_for(widest()), newer_requests),
        ]
    });
    &RADIOS
}

/// A station, and orders that have it acknowledge a long frame and send one.
pub(super) fn station() -> Result<(Program, Vec<u8>), Error> {
    let (own, rate) = (Address::numbered(1), Rate::ALL[7]);
    let frame = Address::numbered(2).frame_to(own, noise(1, 750).as_bytes());
    let request = tx::request(rate, 1, 6_000, &[&frame[..], &fcs(&frame)].concat())?;
    let mut orders = Vec::new();
    for (index, tick) in on_the_air(&tx::program(), request)?
        .chunks_exact(256)
        .enumerate()
    {
        add_order(&mut orders, HEAR, 0, tick);
        if index == 20 {
            add_order(&mut orders, SEND, rate.index() as u8, &frame);
        }
    }
    Ok((Settings::new(own).program()?, orders))
}

/// Between them, they have every stock atom but a station's hub, its stop, and the newer [`radios`]'.
pub(super) fn catalogue() -> Result<Vec<Program>, Error> {
    let filter = Taps::new(&[1.0 / 64.0; 64])?;
    let centre: Arc<dyn Stage> = Arc::new(Centre { oversampling: 1.0 });
    let both: Arc<dyn Stage> = Arc::new(Lanes::new(centre.clone(), 2));
    let bytes = repeat(seq([
        part::look(Byte, 1, 4, 1) >> part::permute(Byte, 6, &[Some(5), None, Some(0)]),
        part::lookup(1, 1, Byte, &[1, 0]),
        part::rule(1, 1, |_| Verdict::GiveUp),
    ]));
    let as_written = Optimisations {
        batch: true,
        size_fifos: true,
        ..Optimisations::NONE
    };
    let two_antennas = rx::Design {
        antennas: 2,
        ..rx::Design::default()
    };
    let station = Settings::new(Address::numbered(1));
    let mut programs = vec![
        Program::loopback(Complex16),
        Program::atom(EVM, 6_u32.as_bytes(), Complex16, Format::Real32),
        two_antennas.program()?,
        canceller(5)?,
        station.backoff(station.timing_in_steps()?),
        Program::fir(Real16, &filter, 1)?,
        Program::fir(Complex16, &filter, 1)?,
        Program::atom(SWAP_IQ, &[], Complex16, Complex16),
        Chain::new(Signal::narrow(true, 1.0), &[centre, both])?.program(),
        Program::machine(bytes, Byte, Byte).optimised(as_written),
    ];
    for (feed, stages) in chains()? {
        programs.push(Chain::new(feed.signal(), &stages)?.program());
    }
    programs.extend([
        rx::program(),
        tx::program(),
        tx::program().optimised(as_written),
    ]);
    Ok(programs)
}
