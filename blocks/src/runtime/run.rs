//! One run of a flowgraph, from starting its blocks to finishing them.

use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::task::Waker;
use std::thread;
use std::time::Duration;

use futuresdr::runtime::{Flowgraph, Runtime};

use super::adaptor::{Adaptor, Alarm};
use super::control::Control;
use super::post::Office;
use super::runner::Runner;
use super::settings;
use super::threads::Threads;
use super::watch::Watch;
use crate::handle::Claim;
use crate::{AnyHandle, Context, Error, Result};

/// How long nothing may move before a flowgraph counts as stalled, unless it says otherwise.
pub const STALL_TIMEOUT: Duration = Duration::from_secs(5);

/// From an output port to an input port. Each end is a block's place in the list, and a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Connection {
    /// The output.
    pub from: (usize, usize),
    /// The input.
    pub to: (usize, usize),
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
        Self::start_with(blocks, connections, &[], Some(STALL_TIMEOUT))
    }

    /// As [`Run::start`], with connections between message ports too. The run fails once it has
    /// been stalled for `stall_timeout`.
    pub fn start_with(
        blocks: &[AnyHandle],
        connections: &[Connection],
        messages: &[Connection],
        stall_timeout: Option<Duration>,
    ) -> Result<Self> {
        settings::apply();
        let alarms: Vec<Arc<Alarm>> = blocks.iter().map(|_| Arc::default()).collect();
        let wakers = alarms.iter().cloned().map(Waker::from).collect();
        let streams = islands(blocks.len(), connections.iter());
        let islands = islands(blocks.len(), connections.iter().chain(messages));
        let office = Office::new(blocks, connections, messages, &islands);
        let watch = Watch::new(blocks, islands, streams, stall_timeout);
        let control = Arc::new(Control::new(wakers, office, watch));

        let mut started = Vec::new();
        let prepared = prepare(blocks, connections, alarms, &control, &mut started);
        let (hand_over, receiver) = std::sync::mpsc::channel();
        let spawned = prepared.and_then(|prepared| {
            let control = control.clone();
            let builder = thread::Builder::new().name("sidecore-work".into());
            let supervisor = builder.spawn(move || {
                let started = receiver.recv().unwrap_or_default();
                execute(prepared, &control).unwrap_or_else(|error| control.fail(error));
                control.conclude(started);
            });
            supervisor.map_err(Error::system("start a thread"))
        });
        if let Err(error) = spawned {
            control.give_up();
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
        self.control.stop();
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

    /// Whether `block` is one of the run's and has done all its work, while others may go on.
    pub fn has_ended(&self, block: &AnyHandle) -> bool {
        (block.parts().iter()).all(|part| self.control.watch.has_ended(part))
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

/// For each of `count` blocks, a number that it shares with all that `edges` join it to.
fn islands<'a>(count: usize, edges: impl Iterator<Item = &'a Connection>) -> Vec<usize> {
    let mut islands: Vec<usize> = (0..count).collect();
    for Connection { from, to } in edges {
        let (kept, merged) = (islands[from.0], islands[to.0]);
        (islands.iter_mut().filter(|island| **island == merged)).for_each(|island| *island = kept);
    }
    islands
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
    for (index, (block, alarm)) in blocks.iter().zip(alarms).enumerate() {
        let claim = Claim::new(block)?;
        let ports = |end: fn(&Connection) -> (usize, usize)| {
            let ours = connections.iter().map(end).filter(|end| end.0 == index);
            ours.map(|(_, port)| port + 1).max().unwrap_or(0)
        };
        context.connected = (
            ports(|edge| edge.to).max(block.inputs().len()),
            ports(|edge| edge.from).max(block.outputs().len()),
        );
        context.heard = control.office.heard(index);
        (context.waker, context.waker_taken) = (alarm.clone().into(), false.into());
        let began = block.lock().start(&mut context);
        began.map_err(Error::of(&block.label()))?;
        block.mailbox().open(context.waker.clone());
        started.push(claim);
        let runner = Runner::new(index, block, &mut context, control.clone())?;
        ids.push(if block.lock().may_wait() {
            waiting += 1;
            graph.add(Adaptor::<true>(runner, alarm)).id()
        } else {
            graph.add(Adaptor::<false>(runner, alarm)).id()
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
    control: &Control,
) -> Result<()> {
    let run = || {
        let threads = Threads::default();
        let runtime = Runtime::with_scheduler(threads.clone());
        threads.run(computing, waiting, runtime.run_async(graph))
    };
    let ran = Watch::over(control, || catch_unwind(AssertUnwindSafe(run)))?;
    let ran = ran.map_err(|_| internal("it panicked"))?;
    ran.map_err(Error::system("start a thread"))?
        .map(drop)
        .map_err(internal)
}

fn internal(error: impl std::fmt::Display) -> Error {
    Error::Run(format!("the flowgraph runtime failed: {error}"))
}
