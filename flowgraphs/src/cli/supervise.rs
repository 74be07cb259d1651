//! Running a command's flowgraph: the progress bar, Ctrl-C and the warnings.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::say;
use crate::recording::Source;
use crate::{Error, Flowgraph, Result};

const TICK: Duration = Duration::from_millis(50);

/// Runs `graph` to its end, and returns the exit status.
///
/// A signal ends the input and keeps the output so far, which for a live stream is the only way to
/// end. But part of a file's output never replaces an existing file. A second signal ends the
/// process at once.
pub(super) fn supervise(graph: &Flowgraph, source: &Source, replacing: bool) -> Result<u8> {
    let watch = Watch {
        bar: Some(source.progress().1),
        keep_old: keeps_old(source, replacing),
    };
    watch.run(graph, || Ok(source.progress().0))
}

/// How to [`supervise`] a run whose input may be no recording.
pub(super) struct Watch {
    /// Whether there is a progress bar, and the input's bytes if that is known.
    pub(super) bar: Option<Option<u64>>,
    /// Whether a signal leaves the output file as it was.
    pub(super) keep_old: bool,
}

impl Watch {
    /// `progress` gives the bytes read so far, or an error that fails the run.
    pub(super) fn run(&self, graph: &Flowgraph, progress: impl Fn() -> Result<u64>) -> Result<u8> {
        let status = catch_signals().map_err(Error::system("catch signals"))?;
        let bar = self.bar.map_or_else(ProgressBar::hidden, progress_bar);

        let run = graph.start()?;
        let warn = || {
            for warning in run.take_warnings() {
                bar.suspend(|| say(format_args!("warning: {warning}")));
            }
        };
        let (mut interrupted, mut read) = (0, Ok(()));
        while !run.wait_for(TICK) {
            read = read.and_then(|()| progress().map(|bytes| bar.set_position(bytes)));
            warn();
            interrupted = status.load(Ordering::Relaxed) as u8;
            match interrupted {
                _ if read.is_err() => run.abort(),
                0 => {}
                _ if self.keep_old => run.abort(),
                _ => run.stop(),
            }
        }
        bar.finish_and_clear();
        // They may well explain a failure.
        warn();

        let outcome = run.wait();
        read?;
        if interrupted != 0 && self.keep_old {
            say("interrupted: the output file is as it was");
            return Ok(interrupted);
        }
        outcome?;
        if interrupted != 0 {
            say("interrupted");
        }
        Ok(interrupted)
    }
}

/// Whether a signal leaves the output file as it was.
pub(super) fn keeps_old(source: &Source, replacing: bool) -> bool {
    replacing && source.info().samples.is_some()
}

/// Returns where the exit status for the first signal will appear.
pub(super) fn catch_signals() -> std::io::Result<Arc<AtomicUsize>> {
    let (status, caught) = (
        Arc::new(AtomicUsize::new(0)),
        Arc::new(AtomicBool::new(false)),
    );
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_default(signal, caught.clone())?;
        flag::register(signal, caught.clone())?;
        flag::register_usize(signal, status.clone(), 128 + signal as usize)?;
    }
    Ok(status)
}

/// A bar on standard error, which shows only if that is a terminal.
fn progress_bar(total: Option<u64>) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => (
            ProgressBar::new(total),
            "{wide_bar} {percent}% of {total_bytes}, {bytes_per_sec}, {eta} left",
        ),
        None => (
            ProgressBar::no_length(),
            "{spinner} {bytes} read, {bytes_per_sec}",
        ),
    };
    bar.with_style(
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
    )
}
