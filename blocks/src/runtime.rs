//! Runs blocks on FutureSDR.
//!
//! FutureSDR's runtime starts, wakes and joins the blocks. Three of its parts are replaced
//! through its own traits, each for a reason given in its module: the buffers, the threads, and
//! the default settings.

mod adaptor;
mod control;
mod mirror;
mod one_call;
mod post;
mod run;
mod runner;
mod settings;
mod stepper;
mod threads;
mod watch;
mod wire;

pub use one_call::{process, process_all};
pub(crate) use post::Mailbox;
pub use run::{Connection, Run, STALL_TIMEOUT};
pub use stepper::{Step, Stepper};
