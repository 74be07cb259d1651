//! The blocks of `digital`.

use pyo3::prelude::*;
use sidecore::Complex32;
use sidecore::digital::{self, Costas, Interpolator, Normalization, TedType, Timing};

use super::{Answer, Made, Tunable, complex, floats, unknown};
use crate::blocks::Block;
use crate::errors::OrRaise;

/// In the order of the package's `_COSTAS`.
const COSTAS: [Costas; 8] = {
    use Costas::*;
    [
        LoopBandwidth,
        DampingFactor,
        Alpha,
        Beta,
        Frequency,
        Phase,
        MinFreq,
        MaxFreq,
    ]
};

#[pyclass(frozen)]
pub struct Constellation(digital::Constellation);

#[pymethods]
impl Constellation {
    #[new]
    fn new(points: Vec<Complex32>, normalization: u8) -> PyResult<Self> {
        let normalization = match normalization {
            0 => Normalization::None,
            1 => Normalization::Power,
            _ => Normalization::Amplitude,
        };
        digital::Constellation::new(&points, normalization)
            .map(Self)
            .or_raise()
    }

    #[staticmethod]
    fn stock(name: &str) -> PyResult<Self> {
        Ok(Self(match name {
            "bpsk" => digital::Constellation::bpsk(),
            "qpsk" => digital::Constellation::qpsk(),
            "dqpsk" => digital::Constellation::dqpsk(),
            "8psk" => digital::Constellation::psk8(),
            "8psk_natural" => digital::Constellation::psk8_natural(),
            "16qam" => digital::Constellation::qam16(),
            _ => return Err(unknown(name)),
        }))
    }

    fn points(&self) -> Vec<Complex32> {
        self.0.points().into()
    }

    fn decide(&self, sample: Complex32) -> usize {
        self.0.decide(sample)
    }

    fn encoder(&self) -> PyResult<Block> {
        Block::of(digital::constellation_encoder_bc(&self.0))
    }

    fn decoder(&self) -> PyResult<Block> {
        Block::of(digital::constellation_decoder_cb(self.0.clone()))
    }
}

#[pyfunction]
pub fn binary_slicer() -> PyResult<Block> {
    Block::of(digital::binary_slicer_fb())
}

#[pyfunction]
pub fn differential(encodes: bool, modulus: usize, nrzi: bool) -> PyResult<Block> {
    let make = if encodes {
        digital::diff_encoder_bb
    } else {
        digital::diff_decoder_bb
    };
    Block::of(make(modulus, nrzi))
}

/// One that changes nothing, until `set_map`.
#[pyfunction]
pub fn map(py: Python<'_>) -> Made {
    tunable!(py, digital::map_bb(&[]), get[], set[],
        "set_map" => |block, map| block.set_map(&Vec::from_iter(map.iter().map(|to| *to as u8)))
    )
}

#[pyfunction]
pub fn chunks_to_symbols(py: Python<'_>, kind: &str, table: Vec<f64>, dimension: usize) -> Made {
    use digital::chunks_to_symbols as make;
    let made = match kind {
        "bf" => make::<u8, _>(&floats(&table), dimension),
        "sf" => make::<i16, _>(&floats(&table), dimension),
        "if" => make::<i32, _>(&floats(&table), dimension),
        "bc" => make::<u8, _>(&complex(&table), dimension),
        "sc" => make::<i16, _>(&complex(&table), dimension),
        _ => make::<i32, _>(&complex(&table), dimension),
    };
    tunable!(py, made, get[], set[],
        "set_symbol_table" => |block, table| block.set_symbol_table(&floats(table))
    )
}

#[pyfunction]
pub fn costas_loop(py: Python<'_>, loop_bw: f64, order: usize, use_snr: bool) -> Made {
    tunable!(py, digital::costas_loop_cc(loop_bw, order, use_snr), get[error], set[],
        "get" => |block, &[which]| Ok(block.get(COSTAS[which as usize])),
        "set" => |block, &[which, to]| block.set(COSTAS[which as usize], to)
    )
}

/// `interpolator` is the number of arms, and any matched filter.
#[pyfunction]
pub fn symbol_sync(
    py: Python<'_>,
    complex: bool,
    detector: u8,
    settings: [f64; 5],
    osps: usize,
    slicer: Option<&Constellation>,
    interpolator: (usize, Option<Vec<f32>>),
) -> Made {
    let [sps, loop_bw, damping_factor, ted_gain, max_deviation] = settings;
    let timing = Timing {
        detector: match detector {
            0 => TedType::MuellerAndMuller,
            1 => TedType::ModMuellerAndMuller,
            2 => TedType::ZeroCrossing,
            4 => TedType::Gardner,
            5 => TedType::EarlyLate,
            6 => TedType::GeneralizedMsk,
            7 => TedType::SignalTimesSlope,
            8 => TedType::SignumTimesSlope,
            _ => TedType::Gmsk,
        },
        sps,
        loop_bw,
        damping_factor,
        ted_gain,
        max_deviation,
        osps,
        slicer: slicer.map(|slicer| slicer.0.clone()),
        interpolator: match interpolator {
            (arms, None) => Interpolator::Mmse(arms),
            (arms, Some(taps)) => Interpolator::Matched(arms, taps),
        },
    };
    let make = if complex {
        digital::symbol_sync_cc
    } else {
        digital::symbol_sync_ff
    };
    tunable!(
        py, make(timing), via clock,
        get[loop_bandwidth, damping_factor, ted_gain, alpha, beta],
        set[set_loop_bandwidth, set_damping_factor, set_ted_gain, set_alpha, set_beta]
    )
}
