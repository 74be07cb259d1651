//! Flowgraph blocks, and what runs them on FutureSDR.
//!
//! A [`Block`] only moves slices. [`runtime`] wraps each in a FutureSDR kernel, and gives all of
//! them the same endings and the same errors.

pub mod analog;
pub mod audio;
mod block;
pub mod channels;
mod command;
pub mod convert;
pub mod digital;
pub mod dsp;
mod error;
pub mod fec;
pub mod fft;
pub mod file;
pub mod filter;
mod handle;
mod io;
mod item;
mod live;
pub mod math;
pub mod messages;
mod native;
pub mod network;
pub mod pmt;
pub mod recording;
pub mod runtime;
pub mod series;
pub mod soapy;
mod step;
pub mod stream;
mod tag;
pub mod vector;
pub mod wifi;
pub mod zeromq;

pub use block::{Block, Context, Ending, Role, Status};
pub use bytemuck;
pub use error::{Error, Result};
pub use handle::{AnyHandle, Handle};
pub use io::{Input, Io, Output};
pub use item::{Item, Sample};
pub use pmt::Pmt;
pub use step::{State, Stepped};
pub use tag::Tag;
