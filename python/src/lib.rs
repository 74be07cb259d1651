//! `sidecore._native`: what the Python package needs from Rust. The package checks argument
//! types, and holds the documentation. Everything that can wait releases the GIL.

mod audio;
mod blocks;
mod channels;
mod costs;
mod dsp;
mod dsp_stock;
mod embedded;
mod errors;
mod fec;
mod firdes;
mod flowgraph;
mod gateway;
mod live;
mod messages;
mod pmt;
mod ports;
mod program;
mod recordings;
mod schedule;
mod signal;
mod soapy;
mod sockets;
mod station;
mod twins;
mod vectors;
mod wifi;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::blocks::{Adjustable, Block};
    #[pymodule_export]
    use crate::channels::channels;
    #[pymodule_export]
    use crate::dsp::{DspBlock, FirDsp, Options, loopback};
    #[pymodule_export]
    use crate::embedded::Embedded;
    #[pymodule_export]
    use crate::firdes::{
        band_pass, band_reject, complex_band_pass, complex_band_reject, high_pass, low_pass,
        root_raised_cosine,
    };
    #[pymodule_export]
    use crate::flowgraph::{Flowgraph, Run};
    #[pymodule_export]
    use crate::live::live;
    #[pymodule_export]
    use crate::program::program;
    #[pymodule_export]
    use crate::signal::signal;
    #[pymodule_export]
    use crate::sockets::sockets;
    #[pymodule_export]
    use crate::vectors::{VectorSink, VectorSource};
    #[pymodule_export]
    use crate::{dsp_stock::stock, fec::fec, recordings::recordings, twins::twins, wifi::wifi};
    #[pymodule_export]
    use crate::{gateway::gateway, messages::messages, pmt::pmt, ports::ports};

    #[pymodule_export]
    use crate::{audio::audio, soapy::soapy, station::station};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| sidecore::cli::main(arguments))
    }
}
