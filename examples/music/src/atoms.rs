//! The atoms of MUSIC, in the order in which data flows. None remembers anything.

use alloc::boxed::Box;

use sidecore_engine::{Atom, AtomType, Catalogue, Ports, Rates, Stats, catalogue};
use sidecore_ipc::program::Format::{Complex16, Complex32, Real32};
use sidecore_ipc::program::Refusal;

use crate::matrix::{ANTENNAS, Matrix, noise_subspace, normalised, products};
use crate::steering::{ANGLES, peaks, pseudo_spectrum};

/// The stock atoms, and these.
pub const CATALOGUE: Catalogue = catalogue![
    ..sidecore_atoms::CATALOGUE,
    COVARIANCE,
    SUBSPACE,
    SPECTRUM,
    PEAKS
];

/// The bins of one antenna's channel estimate.
const BINS: usize = 64;

const ENTRIES: usize = ANTENNAS * ANTENNAS;

/// From every antenna's estimate to their covariance over the tones, with a trace of 1.
const COVARIANCE: AtomType = AtomType {
    name: "music_covariance",
    build: |parameters, _| plain(parameters, Covariance),
};

/// From that to the projector on the noise. Its parameter is a byte: from 1 to 3 paths.
const SUBSPACE: AtomType = AtomType {
    name: "music_subspace",
    build: |parameters, _| Ok(Box::new(Subspace(paths(parameters)?))),
};

/// From that to the pseudo-spectrum.
const SPECTRUM: AtomType = AtomType {
    name: "music_spectrum",
    build: |parameters, _| plain(parameters, Spectrum),
};

/// From that to directions: points on the unit circle. Its parameter is the same as [`SUBSPACE`]'s.
const PEAKS: AtomType = AtomType {
    name: "music_peaks",
    build: |parameters, _| Ok(Box::new(Peaks(paths(parameters)?))),
};

fn plain(parameters: &[u8], atom: impl Atom + 'static) -> Result<Box<dyn Atom>, Refusal> {
    match parameters {
        [] => Ok(Box::new(atom)),
        _ => Err(Refusal::Parameters),
    }
}

fn paths(parameters: &[u8]) -> Result<usize, Refusal> {
    match *parameters {
        [paths] if (1..ANTENNAS).contains(&paths.into()) => Ok(paths.into()),
        _ => Err(Refusal::Parameters),
    }
}

struct Covariance;

impl Atom for Covariance {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(ANTENNAS * BINS, Complex16)
            .emits(ENTRIES, Complex32)
            .costs(4 * ENTRIES * BINS)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let frames = ports.input::<[[[i16; 2]; BINS]; ANTENNAS]>(0);
        for (estimates, covariance) in frames.iter().zip(ports.output::<Matrix>(0)) {
            *covariance = normalised(&products(estimates, estimates));
        }
    }
}

struct Subspace(usize);

impl Atom for Subspace {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(ENTRIES, Complex32)
            .emits(ENTRIES, Complex32)
            .costs(5_000 * self.0)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        for (covariance, noise) in ports.input(0).iter().zip(ports.output::<Matrix>(0)) {
            *noise = noise_subspace(covariance, self.0);
        }
    }
}

struct Spectrum;

impl Atom for Spectrum {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(ENTRIES, Complex32)
            .emits(ANGLES, Real32)
            .costs(64 * ANGLES)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        for (noise, spectrum) in ports.input(0).iter().zip(ports.output(0)) {
            pseudo_spectrum(noise, spectrum);
        }
    }
}

struct Peaks(usize);

impl Atom for Peaks {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(ANGLES, Real32)
            .emits(self.0, Complex16)
            .costs(4 * ANGLES * self.0)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let directions = ports.output(0).chunks_exact_mut(self.0);
        for (spectrum, directions) in ports.input(0).iter().zip(directions) {
            peaks(spectrum, directions);
        }
    }
}
