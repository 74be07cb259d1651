//! The host's side of Sidecore, usable without a flowgraph: open, load, send, receive.
//!
//! ```
//! use sidecore_host::{Backend, Format, Processor, Program, Taps};
//!
//! let dsp = Processor::open(Backend::Process)?;
//! let average = Program::fir(Format::Real16, &Taps::new(&[0.5, 0.5])?, 1)?;
//! let mut channel = dsp.load(&average)?;
//!
//! assert_eq!(channel.send(&[100, 200, 300])?, 3);
//! let mut output = [0; 3];
//! while channel.receive(&mut output)? == 0 {
//!     channel.wait()?;
//! }
//! assert_eq!(output, [50, 150, 250]);
//! # Ok::<(), sidecore_host::Error>(())
//! ```

mod backend;
mod chain;
mod channel;
mod compiler;
pub mod conformance;
pub mod costs;
mod describe;
mod error;
mod image;
mod journal;
mod latency;
mod layout;
mod ledger;
pub mod live;
pub mod part;
mod pipeline;
mod pool;
mod preloaded;
mod proc;
mod program;
mod scaling;
pub mod schedule;
mod session;
mod setup;
mod signal;
pub mod stages;
mod stats;
mod stream;
mod taps;
pub mod wifi;

pub use backend::{Backend, host_isa};
pub use chain::{Chain, Stage, Step};
pub use channel::{Channel, Number, OnFault};
pub use compiler::Optimisations;
pub use error::Error;
pub use image::Image;
pub use latency::{Latency, Paced, deadline};
pub use layout::{Layout, LinkLayout, LinkOrder, Order, Place, StateSteps};
pub use live::Live;
pub use pipeline::{Encoding, Feed, Meter, Pipeline, length_after};
pub use proc::{Board, Core, Processor, find_qemu};
pub use program::{Program, format_named};
pub use scaling::{DEFAULT_SCALE, Levels, Rounding, Scaling};
pub use setup::{Choice, Setup};
pub use sidecore_engine::Catalogue;
pub use sidecore_ipc::program::Format;
pub use sidecore_ipc::program::Refusal;
pub use sidecore_kernels::Isa;
pub use sidecore_kernels::fir::{MAX_INTERPOLATION, MAX_TAPS};
pub use signal::Signal;
pub use stats::{Stats, grouped};
pub use taps::Taps;
