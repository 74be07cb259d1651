//! What a run's owner and its blocks share.

use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Waker;

use parking_lot::{Condvar, Mutex};

use super::post::Office;
use super::watch::Watch;
use crate::handle::Claim;
use crate::{AnyHandle, Ending, Error};

pub(super) struct Control {
    stopping: AtomicBool,
    cut_short: AtomicBool,
    failed: AtomicBool,
    pub(super) wakers: Vec<Waker>,
    pub(super) office: Office,
    pub(super) watch: Watch,
    pub(super) outcome: Mutex<Outcome>,
    pub(super) ended: Condvar,
}

#[derive(Default)]
pub(super) struct Outcome {
    pub(super) ended: bool,
    pub(super) error: Option<Error>,
    pub(super) warnings: Vec<String>,
}

impl Control {
    pub(super) fn new(wakers: Vec<Waker>, office: Office, watch: Watch) -> Self {
        Self {
            stopping: false.into(),
            cut_short: false.into(),
            failed: false.into(),
            wakers,
            office,
            watch,
            outcome: Mutex::default(),
            ended: Condvar::new(),
        }
    }

    pub(super) fn stop(&self) {
        self.raise(&self.stopping);
    }

    /// Makes a run that could not start end as a failure.
    pub(super) fn give_up(&self) {
        self.raise(&self.failed);
    }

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
            .push(format!("{}: {warning}", block.label()));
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
    pub(super) fn conclude(&self, started: Vec<Claim>) {
        for Claim(block) in &started {
            block.mailbox().close();
            let finished = block.lock().finish(self.ending());
            match finished {
                Ok(warning) => warning.iter().for_each(|warning| self.warn(block, warning)),
                Err(error) => self.fail(Error::of(&block.label())(error)),
            }
        }
        drop(started);
        self.outcome.lock().ended = true;
        self.ended.notify_all();
    }
}
