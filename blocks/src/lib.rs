//! Flowgraph blocks, and what runs them on FutureSDR.
//!
//! A [`Block`] only moves slices. [`runtime`] wraps each in a FutureSDR kernel, and gives all of
//! them the same endings and the same errors.

pub mod analog;
mod block;
pub mod channels;
pub mod convert;
pub mod dsp;
mod error;
pub mod fec;
pub mod fft;
pub mod file;
pub mod filter;
mod handle;
mod item;
pub mod math;
pub mod recording;
pub mod runtime;
pub mod series;
pub mod stream;
pub mod vector;
pub mod wifi;

pub use block::{Block, Context, Ending, Input, Io, Output, Role, Status};
pub use bytemuck;
pub use error::{Error, Result};
pub use handle::{AnyHandle, Handle};
pub use item::{Item, Sample};
