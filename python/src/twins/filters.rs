//! The blocks that have taps. `kind` is the end of a block's name. Taps cross as complex numbers,
//! whose imaginary parts the package leaves at zero where the block's taps are real.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sidecore::{Complex32, Handle, filter};

use crate::blocks::Block;
use crate::errors::OrRaise;

/// A block with real taps, or its sibling with complex ones.
enum Either<R, C> {
    Real(Handle<R>),
    Complex(Handle<C>),
}

use Either::{Complex, Real};

/// Evaluates `$body` with the block locked and the GIL released.
macro_rules! locked {
    ($py:ident, $either:expr, |$block:pat_param| $body:expr) => {
        $py.detach(|| match &$either {
            Real(handle) => {
                let $block = handle.lock();
                $body
            }
            Complex(handle) => {
                let $block = handle.lock();
                $body
            }
        })
    };
}

trait Tap: filter::Tap {
    fn of(tap: Complex32) -> Self;
}

impl Tap for f32 {
    fn of(tap: Complex32) -> Self {
        tap.re
    }
}

impl Tap for Complex32 {
    fn of(tap: Complex32) -> Self {
        tap
    }
}

fn typed<T: Tap>(taps: &[Complex32]) -> Vec<T> {
    taps.iter().copied().map(T::of).collect()
}

fn complex<T: Tap>(taps: &[T]) -> Vec<Complex32> {
    taps.iter().copied().map(T::into).collect()
}

fn unknown(kind: &str) -> PyErr {
    PyValueError::new_err(format!("no such filter ends in _{kind}"))
}

#[pyclass(frozen, extends = Block)]
pub struct FirFilter(Either<filter::FirFilter, filter::FirFilter<Complex32>>);

#[pymethods]
impl FirFilter {
    #[new]
    fn new(
        kind: &str,
        decimation: usize,
        taps: Vec<Complex32>,
    ) -> PyResult<PyClassInitializer<Self>> {
        let (real, complex) = (|made| Self(Real(made)), |made| Self(Complex(made)));
        match kind {
            "ccf" => Block::extended(filter::fir_filter_ccf(decimation, &typed(&taps)), real),
            "fff" => Block::extended(filter::fir_filter_fff(decimation, &typed(&taps)), real),
            "ccc" => Block::extended(filter::fir_filter_ccc(decimation, &taps), complex),
            "fcc" => Block::extended(filter::fir_filter_fcc(decimation, &taps), complex),
            "ccf_fft" => Block::extended(filter::fft_filter_ccf(decimation, &typed(&taps)), real),
            "fff_fft" => Block::extended(filter::fft_filter_fff(decimation, &typed(&taps)), real),
            "ccc_fft" => Block::extended(filter::fft_filter_ccc(decimation, &taps), complex),
            _ => Err(unknown(kind)),
        }
    }

    fn set_taps(&self, py: Python<'_>, taps: Vec<Complex32>) -> PyResult<()> {
        locked!(py, self.0, |mut block| block.set_taps(&typed(&taps))).or_raise()
    }

    fn taps(&self, py: Python<'_>) -> Vec<Complex32> {
        locked!(py, self.0, |block| complex(block.taps()))
    }

    fn method(&self, py: Python<'_>) -> &'static str {
        locked!(py, self.0, |block| block.method())
    }
}

#[pyclass(frozen, extends = Block)]
pub struct TranslatingFilter(
    Either<filter::TranslatingFilter, filter::TranslatingFilter<Complex32>>,
);

#[pymethods]
impl TranslatingFilter {
    #[new]
    fn new(
        kind: &str,
        decimation: usize,
        taps: Vec<Complex32>,
        center: f64,
        rate: f64,
    ) -> PyResult<PyClassInitializer<Self>> {
        let real = |make: fn(_, &[f32], _, _) -> _| {
            Block::extended(make(decimation, &typed(&taps), center, rate), |made| {
                Self(Real(made))
            })
        };
        let complex = |make: fn(_, &[Complex32], _, _) -> _| {
            Block::extended(make(decimation, &taps, center, rate), |made| {
                Self(Complex(made))
            })
        };
        match kind {
            "ccf" => real(filter::freq_xlating_fir_filter_ccf),
            "fcf" => real(filter::freq_xlating_fir_filter_fcf),
            "ccc" => complex(filter::freq_xlating_fir_filter_ccc),
            "fcc" => complex(filter::freq_xlating_fir_filter_fcc),
            _ => Err(unknown(kind)),
        }
    }

    fn set_taps(&self, py: Python<'_>, taps: Vec<Complex32>) -> PyResult<()> {
        locked!(py, self.0, |mut block| block.set_taps(&typed(&taps))).or_raise()
    }

    fn taps(&self, py: Python<'_>) -> Vec<Complex32> {
        locked!(py, self.0, |block| complex(block.taps()))
    }

    fn set_center_freq(&self, py: Python<'_>, center: f64) -> PyResult<()> {
        locked!(py, self.0, |mut block| block.set_center_freq(center)).or_raise()
    }

    fn center_freq(&self, py: Python<'_>) -> f64 {
        locked!(py, self.0, |block| block.center_freq())
    }
}

#[pyclass(frozen, extends = Block)]
pub struct Resampler(Either<filter::Resampler, filter::Resampler<Complex32>>);

#[pymethods]
impl Resampler {
    /// `rational` is the decimation and the fractional bandwidth, or `None` to only interpolate.
    #[new]
    fn new(
        kind: &str,
        up: usize,
        taps: Vec<Complex32>,
        rational: Option<(usize, f64)>,
    ) -> PyResult<PyClassInitializer<Self>> {
        let real = |made| Block::extended(made, |made| Self(Real(made)));
        let complex = |made| Block::extended(made, |made| Self(Complex(made)));
        let parts = typed(&taps);
        match (kind, rational) {
            ("ccf", None) => real(filter::interp_fir_filter_ccf(up, &parts)),
            ("fff", None) => real(filter::interp_fir_filter_fff(up, &parts)),
            ("ccc", None) => complex(filter::interp_fir_filter_ccc(up, &taps)),
            ("ccf", Some((down, bw))) => real(filter::rational_resampler_ccf(up, down, &parts, bw)),
            ("fff", Some((down, bw))) => real(filter::rational_resampler_fff(up, down, &parts, bw)),
            ("ccc", Some((down, bw))) => {
                complex(filter::rational_resampler_ccc(up, down, &taps, bw))
            }
            _ => Err(unknown(kind)),
        }
    }

    fn set_taps(&self, py: Python<'_>, taps: Vec<Complex32>) -> PyResult<()> {
        locked!(py, self.0, |mut block| block.set_taps(&typed(&taps))).or_raise()
    }

    fn taps(&self, py: Python<'_>) -> Vec<Complex32> {
        locked!(py, self.0, |block| complex(block.taps()))
    }

    fn interpolation(&self, py: Python<'_>) -> usize {
        locked!(py, self.0, |block| block.interpolation())
    }

    fn decimation(&self, py: Python<'_>) -> usize {
        locked!(py, self.0, |block| block.decimation())
    }
}
