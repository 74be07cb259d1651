//! One run of a flowgraph, from starting its blocks to finishing them.

use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Waker;
use std::thread;
use std::time::Duration;

use futuresdr::runtime::{Flowgraph, Runtime};
use parking_lot::{Condvar, Mutex};

use super::adaptor::{Adaptor, Alarm};
use super::settings;
use super::threads::Threads;
use crate::handle::Claim;
use crate::{AnyHandle, Context, Ending, Error, Result};

/// From an output port to an input port. Each end is a block's place in the list, and a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Connection {
    /// The output.
    pub from: (usize, usize),
    /// The input.
    pub to: (usize, usize),
}

/// What a run's owner and its blocks share.
#[derive(Default)]
pub(super) struct Control {
    stopping: AtomicBool,
    cut_short: AtomicBool,
    failed: AtomicBool,
    wakers: Vec<Waker>,
    outcome: Mutex<Outcome>,
    ended: Condvar,
}

#[derive(Default)]
struct Outcome {
    ended: bool,
    error: Option<Error>,
    warnings: Vec<String>,
}

impl Control {
    pub(super) fn is_stopping(&self) -> bool {
        self.stopping.load(Ordering::Acquire)
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failed.load(Ordering::Acquire)
    }

    /// Notes that a source has ended because of a stop.
    pub(super) fn cut_short(&self) {
        self.cut_short.store(true, Ordering::Release);
    }

    pub(super) fn warn(&self, block: &AnyHandle, warning: &str) {
        self.outcome
            .lock()
            .warnings
            .push(format!("{}: {warning}", block.name()));
    }

    fn ending(&self) -> Ending {
        match self.cut_short.load(Ordering::Acquire) {
            _ if self.has_failed() => Ending::Failed,
            true => Ending::Stopped,
            false => Ending::Complete,
        }
    }

    /// Ends every block where it stands. The first error is the one reported.
    pub(super) fn fail(&self, error: Error) {
        self.outcome.lock().error.get_or_insert(error);
        self.raise(&self.failed);
    }

    fn raise(&self, flag: &AtomicBool) {
        flag.store(true, Ordering::Release);
        self.wakers.iter().for_each(Waker::wake_by_ref);
    }

    /// Finishes the blocks that were started, and lets them go.
    fn conclude(&self, started: Vec<Claim>) {
        for Claim(block) in &started {
            let finished = block.lock().finish(self.ending());
            match finished {
                Ok(warning) => warning.iter().for_each(|warning| self.warn(block, warning)),
                Err(error) => self.fail(Error::of(block.name())(error)),
            }
        }
        drop(started);
        self.outcome.lock().ended = true;
        self.ended.notify_all();
    }
}

/// A running flowgraph. Dropping it stops it, and waits until it has drained.
pub struct Run {
    control: Arc<Control>,
    /// The process that has its threads. A forked child has only a copy of this.
    process: u32,
}

/// Started blocks, wired up and ready for threads.
struct Prepared {
    graph: Flowgraph,
    computing: usize,
    waiting: usize,
}

impl Run {
    /// Starts `blocks`, every port of which is in `connections` with a port that fits it.
    pub fn start(blocks: &[AnyHandle], connections: &[Connection]) -> Result<Self> {
        settings::apply();
        let alarms: Vec<Arc<Alarm>> = blocks.iter().map(|_| Arc::default()).collect();
        let wakers = alarms.iter().cloned().map(Waker::from).collect();
        let control = Arc::new(Control {
            wakers,
            ..Control::default()
        });

        let mut started = Vec::new();
        let prepared = prepare(blocks, connections, alarms, &control, &mut started);
        let (hand_over, receiver) = std::sync::mpsc::channel();
        let spawned = prepared.and_then(|prepared| {
            let control = control.clone();
            let builder = thread::Builder::new().name("sidecore-work".into());
            let supervisor = builder.spawn(move || {
                let started = receiver.recv().unwrap_or_default();
                execute(prepared).unwrap_or_else(|error| control.fail(error));
                control.conclude(started);
            });
            supervisor.map_err(Error::system("start a thread"))
        });
        if let Err(error) = spawned {
            control.raise(&control.failed);
            control.conclude(started);
            return Err(error);
        }
        // The supervisor is waiting for this.
        let _ = hand_over.send(started);
        Ok(Self {
            control,
            process: std::process::id(),
        })
    }

    /// Ends the sources. What they have produced still drains to the sinks.
    pub fn stop(&self) {
        self.control.raise(&self.control.stopping);
    }

    /// Ends the run as a failure, without draining. Files that it would replace stay as they were.
    pub fn abort(&self) {
        self.control.fail(Error::Run("the run was aborted".into()));
    }

    /// Blocks for at most `timeout`, and says whether the run has ended.
    pub fn wait_for(&self, timeout: Duration) -> bool {
        let mut outcome = self.control.outcome.lock();
        self.control
            .ended
            .wait_while_for(&mut outcome, |outcome| !outcome.ended, timeout);
        outcome.ended
    }

    /// The warnings so far, which [`Run::wait`] then leaves out.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.control.outcome.lock().warnings)
    }

    /// Blocks until every block has finished and every file is whole. Gives the blocks' warnings,
    /// or the first error, to the first caller.
    pub fn wait(&self) -> Result<Vec<String>> {
        let mut outcome = self.control.outcome.lock();
        self.control
            .ended
            .wait_while(&mut outcome, |outcome| !outcome.ended);
        let warnings = std::mem::take(&mut outcome.warnings);
        outcome.error.take().map_or(Ok(warnings), Err)
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        if self.process == std::process::id() {
            self.stop();
            let _ = self.wait();
        }
    }
}

fn prepare(
    blocks: &[AnyHandle],
    connections: &[Connection],
    alarms: Vec<Arc<Alarm>>,
    control: &Arc<Control>,
    started: &mut Vec<Claim>,
) -> Result<Prepared> {
    let (mut context, mut graph) = (Context::new(), Flowgraph::new());
    let (mut ids, mut waiting) = (Vec::new(), 0);
    for (block, alarm) in blocks.iter().zip(alarms) {
        let claim = Claim::new(block)?;
        context.waker = alarm.clone().into();
        block
            .lock()
            .start(&mut context)
            .map_err(Error::of(block.name()))?;
        started.push(claim);
        ids.push(if block.lock().may_wait() {
            waiting += 1;
            graph
                .add(Adaptor::<true>::new(block, alarm, control.clone())?)
                .id()
        } else {
            graph
                .add(Adaptor::<false>::new(block, alarm, control.clone())?)
                .id()
        });
    }
    for Connection { from, to } in connections {
        let (output, input) = (from.1.to_string(), to.1.to_string());
        graph
            .stream_dyn(ids[from.0], output, ids[to.0], input)
            .map_err(internal)?;
    }
    // A firmware process, or an emulator, keeps a core to itself.
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let computing = cores
        .saturating_sub(context.takes_a_core().into())
        .min(blocks.len() - waiting)
        .max(1);
    Ok(Prepared {
        graph,
        computing,
        waiting,
    })
}

fn execute(
    Prepared {
        graph,
        computing,
        waiting,
    }: Prepared,
) -> Result<()> {
    let run = || {
        let threads = Threads::default();
        let runtime = Runtime::with_scheduler(threads.clone());
        threads.run(computing, waiting, runtime.run_async(graph))
    };
    let ran = catch_unwind(AssertUnwindSafe(run)).map_err(|_| internal("it panicked"))?;
    ran.map_err(Error::system("start a thread"))?
        .map(drop)
        .map_err(internal)
}

fn internal(error: impl std::fmt::Display) -> Error {
    Error::Run(format!("the flowgraph runtime failed: {error}"))
}
