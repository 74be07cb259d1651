//! Runs blocks on FutureSDR.
//!
//! FutureSDR's runtime starts, wakes and joins the blocks. Three of its parts are replaced
//! through its own traits, each for a reason given in its module: the buffers, the threads, and
//! the default settings.

mod adaptor;
mod mirror;
mod one_call;
mod run;
mod settings;
mod threads;
mod wire;

pub use one_call::{process, process_all};
pub use run::{Connection, Run};
