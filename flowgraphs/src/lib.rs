//! Software radio for boards that have a DSP beside the CPU.
//!
//! ```
//! use sidecore::{Backend, Flowgraph, blocks, dsp};
//!
//! let source = blocks::vector_source(vec![1.0_f32, 0.0, -0.5], false, 1)?;
//! let options = dsp::Options::from(16_384.0).backend(Backend::Process);
//! let fir = dsp::fir_fff_dsp(&[0.5, 0.25], options, 1)?;
//! let sink = blocks::vector_sink::<f32>(1)?;
//!
//! let mut graph = Flowgraph::new();
//! graph.connect(&source, &fir)?.connect(&fir, &sink)?;
//! graph.run()?;
//! assert_eq!(sink.lock().data(), [0.5, 0.25, -0.25]);
//! # Ok::<(), sidecore::Error>(())
//! ```

pub mod cli;
mod embedded;
mod explain;
mod flowgraph;
mod placement;
mod precision;
pub mod radios;
pub mod taps_file;

pub use embedded::Embedded;
pub use flowgraph::Flowgraph;
pub use num_complex::{Complex, Complex32};
pub use precision::{BlockPrecision, Precision};
pub use sidecore_blocks::runtime::{Run, Step, Stepper, process, process_all};
pub use sidecore_blocks::{
    AnyHandle, Block, Context, Ending, Error, Handle, Input, Io, Item, Output, Pmt, Result, Role,
    Sample, Status, Tag, analog, channels, digital, dsp, fec, fft, filter, pmt, recording, wifi,
};
pub use sidecore_blocks::{audio, network, soapy, zeromq};
pub use sidecore_host::{Backend, DEFAULT_SCALE, Latency, OnFault, Rounding, Stats};
pub use sidecore_host::{Live, live, part};

/// Sources, sinks and plumbing.
pub mod blocks {
    pub use sidecore_blocks::convert::*;
    pub use sidecore_blocks::file::*;
    pub use sidecore_blocks::math::*;
    pub use sidecore_blocks::messages::*;
    pub use sidecore_blocks::recording::{WavFormat, WavSource, wavfile_sink, wavfile_source};
    pub use sidecore_blocks::series::*;
    pub use sidecore_blocks::stream::*;
    pub use sidecore_blocks::vector::*;
    pub use sidecore_blocks::{State, Stepped};
}
