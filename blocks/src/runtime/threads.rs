//! The threads that FutureSDR's tasks run on.
//!
//! This is the executor that FutureSDR uses by default. Its own wrapper around it takes every
//! core, the firmware's too, never frees the executor, and starts global threads that a forked
//! Python process would wait on for ever.

use std::future::Future;
use std::io;
use std::sync::Arc;
use std::thread;

use async_executor::{Executor, Task};
use futures_lite::future::block_on;
use futuresdr::runtime::channel::mpsc::Sender;
use futuresdr::runtime::channel::oneshot;
use futuresdr::runtime::dev::{Block, MaybeSend};
use futuresdr::runtime::scheduler::Scheduler;
use futuresdr::runtime::{BlockId, FlowgraphMessage};

#[derive(Clone, Default)]
pub(super) struct Threads {
    computing: Arc<Executor<'static>>,
    waiting: Arc<Executor<'static>>,
}

impl Threads {
    /// Runs `job` with `computing` threads, this one included, and `waiting` more for the blocks
    /// that wait.
    pub(super) fn run<T>(
        &self,
        computing: usize,
        waiting: usize,
        job: impl Future<Output = T>,
    ) -> io::Result<T> {
        let helpers = (1..computing)
            .map(|_| &self.computing)
            .chain((0..waiting).map(|_| &self.waiting));
        thread::scope(|scope| {
            // Dropping these lets the threads go.
            let mut leashes = Vec::new();
            for executor in helpers {
                let (leash, released) = oneshot::channel::<()>();
                leashes.push(leash);
                let builder = thread::Builder::new().name("sidecore-work".into());
                builder.spawn_scoped(scope, || block_on(executor.run(released)))?;
            }
            Ok(block_on(self.computing.run(job)))
        })
    }
}

impl Scheduler for Threads {
    fn run_flowgraph(
        &self,
        blocks: Vec<Box<dyn Block>>,
        main: &Sender<FlowgraphMessage>,
    ) -> Vec<Task<(BlockId, Box<dyn Block>)>> {
        let spawn = |mut block: Box<dyn Block>| {
            let executor = if block.is_blocking() {
                &self.waiting
            } else {
                &self.computing
            };
            let main = main.clone();
            executor.spawn(async move {
                block.run(main).await;
                (block.id(), block)
            })
        };
        blocks.into_iter().map(spawn).collect()
    }

    fn spawn<T: MaybeSend + 'static>(
        &self,
        future: impl Future<Output = T> + MaybeSend + 'static,
    ) -> Task<T> {
        self.computing.spawn(future)
    }

    fn spawn_blocking<T: MaybeSend + 'static>(
        &self,
        future: impl Future<Output = T> + MaybeSend + 'static,
    ) -> Task<T> {
        self.waiting.spawn(future)
    }
}
