//! Streams from files and pipes, and into them.

mod sink;
mod source;

use std::fs::File;
use std::io;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

pub use sink::{FileSink, Writing, file_sink, standard_output};
pub use source::{FileSource, Reading, file_source, standard_input};
pub(crate) use source::{open_standard_input, open_to_read, partial_sample};

/// How long a block waits on a pipe before it looks whether the run has stopped.
const PATIENCE: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 50_000_000,
};

/// Calls `transfer` once `file` is ready for it. `None` if that takes longer than [`PATIENCE`].
fn when_ready(
    file: &File,
    ready: PollFlags,
    transfer: impl FnOnce(&File) -> io::Result<usize>,
) -> io::Result<Option<usize>> {
    let polled = poll(&mut [PollFd::new(file, ready)], Some(&PATIENCE)).map_err(io::Error::from);
    match polled.and_then(|count| (count > 0).then(|| transfer(file)).transpose()) {
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted
            ) =>
        {
            Ok(None)
        }
        result => result,
    }
}
