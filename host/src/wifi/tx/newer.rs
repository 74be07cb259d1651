//! The transmitter's further states, for 802.11n and ac, and their requests.

use sidecore_ipc::atoms::wifi::newer::tx::{self as atoms, AGGREGATE, Header, MARK};
use sidecore_ipc::atoms::wifi::tx::{MAP, TRAINING, UNPACK};
use sidecore_kernels::wifi::aggregate::{DELIMITER, delimiter};
use sidecore_kernels::wifi::newer::Mode;
use sidecore_kernels::wifi::standard::{MODES, PREFIX, SIZE};
use zerocopy::IntoBytes;

use super::{SCALE, Transmitter, bins, check_length, check_seed, plain, sized};
use crate::part::{self, Part, choose};
use crate::wifi::{Air, Rate};
use crate::{Error, Format};

/// The bytes of an A-MPDU of `length`, once an MPDU of `more` has been added.
pub fn aggregate_length(length: usize, more: usize) -> usize {
    length.next_multiple_of(DELIMITER) + DELIMITER + more
}

/// As [`request`](super::request), for one frame of 802.11n or ac that carries all of `mpdus`.
pub fn aggregate_request(
    rate: Rate,
    seed: u8,
    gap: u32,
    mpdus: &[impl AsRef<[u8]>],
) -> Result<Vec<u8>, Error> {
    let mode = (rate.mode()).map_err(|_| Error::Invalid("802.11a has no aggregates".into()))?;
    let mut psdu = Vec::new();
    for mpdu in mpdus.iter().map(AsRef::as_ref) {
        check_length(rate, mpdu.len(), true)?;
        psdu.resize(psdu.len().next_multiple_of(DELIMITER), 0);
        psdu.extend(delimiter(mpdu.len(), mode.is_vht() && mpdus.len() == 1));
        psdu.extend(mpdu);
    }
    if mode.is_vht() {
        psdu.resize(psdu.len().next_multiple_of(DELIMITER), 0);
    }
    if !(1..=rate.max_psdu()).contains(&psdu.len()) {
        return Err(Error::Invalid(format!(
            "the aggregate has {} bytes, and {rate} carries from 1 to {}",
            psdu.len(),
            rate.max_psdu()
        )));
    }
    request(mode, seed, gap, &psdu, true)
}

/// For a `psdu` that `mode` can carry.
pub(super) fn request(
    mode: Mode,
    seed: u8,
    gap: u32,
    psdu: &[u8],
    is_aggregate: bool,
) -> Result<Vec<u8>, Error> {
    check_seed(seed)?;
    let header = Header {
        mark: MARK,
        mode: mode.code(),
        seed,
        length: psdu.len() as u32 + u32::from(is_aggregate) * AGGREGATE,
        gap,
    };
    let mut request = [header.as_bytes(), &mode.service(psdu.len()), psdu].concat();
    request.extend(mode.filling(psdu.len()));
    Ok(request)
}

/// The states after SIGNAL.
pub(super) fn states(air: Air, transmitter: Transmitter) -> [Part; 8] {
    let next = |field: u32, name: &str| air.atom_with(atoms::NEXT, field).times(0).named(name);
    let duplicate = |field: u32| air.atom_with(atoms::DUPLICATE, field);
    let signal = air.atom_with(atoms::ANNOUNCE, atoms::SIGNAL_A)
        >> bins(&MODES[0], 1)
        >> duplicate(atoms::SIGNAL_A)
        >> samples(air, atoms::LEGACY, transmitter.prefix);
    let short = plain(TRAINING) >> duplicate(atoms::LEGACY) >> samples(air, atoms::SHORT, PREFIX);
    let long = air.atom(atoms::TRAINING) >> samples(air, atoms::DATA, PREFIX);
    let shapes = Mode::shapes(air.width()..=air.width(), air.antennas());
    let signal_b = (shapes.clone().take(1))
        .map(|slowest| air.atom_with(atoms::ANNOUNCE, atoms::SIGNAL_B) >> symbols(air, slowest, 0));
    let data = shapes.map(|shape| {
        let bits = plain(UNPACK).wire("mcs_unpack")
            >> sized(atoms::SCRAMBLE, shape.data_bits()).wire("mcs_scramble");
        (bits >> symbols(air, shape, shape.streams()))
            .named(&crate::wifi::state_name(Rate::of(shape)))
    });
    [
        signal.times(1).named("newer signal"),
        short.times(1).named("second short training"),
        next(atoms::LONG, "streams"),
        long.named("second long training"),
        next(atoms::SIGNAL_B, "format"),
        part::seq(signal_b.map(|state| state.named("signal b"))),
        next(atoms::DATA, "mcs"),
        choose(data),
    ]
}

/// From data bits to samples. `streams` is 0 for VHT-SIG-B.
fn symbols(air: Air, shape: Mode, streams: usize) -> Part {
    let mut sources = vec![None; shape.coded_bits()];
    for (source, place) in (0..).zip(shape.places()) {
        place.inspect(|place| sources[*place] = Some(source));
    }
    let encoders = [shape.data_bits() as u32, shape.encoders() as u32];
    Part::atom(atoms::ENCODE, encoders.as_bytes()).wire("mcs_encode")
        >> part::permute(Format::Byte, 2 * shape.data_bits(), &sources).wire("mcs_interleave")
        >> sized(MAP, shape.tone_bits()).wire("mcs_map")
        >> air
            .atom_with(atoms::PILOTS, streams as u32)
            .wire("mcs_pilots")
        >> samples(air, atoms::DATA, shape.symbol() - SIZE)
}

/// From each antenna's row of bins in `field` to samples, after a `prefix` of so many steps.
pub(super) fn samples(air: Air, field: u32, prefix: usize) -> Part {
    air.atom_with(atoms::SHIFT, field)
        >> part::fft(Format::Complex16, air.width().size(), false).wire("mcs_fft")
        >> (air.atom_with(atoms::PREFIX, prefix as u32).wire("samples")).unit(SCALE)
}
