//! What a back end and its channels share: the region, who waits on it, and whether it has failed.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::task::Waker;
use std::time::Instant;

use parking_lot::{Condvar, Mutex};
use sidecore_ipc::Words;
use sidecore_ipc::identity::Text;
use sidecore_ipc::layout::{FAULT_TEXT, FAULT_TEXT_SIZE, FAULTED, MAX_CHANNELS, SPINS, WANTED_ISA};
use sidecore_ipc::ring::Ring;
use sidecore_kernels::Isa;

use super::spin::Spinning;
use crate::Error;
use crate::pool::Pool;

pub(crate) struct Link {
    pub(crate) pool: Arc<Pool>,
    listeners: Mutex<Vec<Listener>>,
    news: Condvar,
    /// For each channel to which the firmware owes a reply: the replies that it has taken.
    /// For the others, more than a `u32` holds.
    owed: [AtomicU64; MAX_CHANNELS as usize],
    /// Set if both sides spin.
    spinning: OnceLock<Spinning>,
    /// The first failure, as it continues "the firmware …".
    failure: OnceLock<String>,
}

struct Listener {
    channel: u32,
    /// The channel's count of replies when it was last woken.
    replies: u32,
    waker: Waker,
}

impl Link {
    /// Prepares a zeroed region for an image to start in.
    pub(super) fn new(pool: Arc<Pool>, isa: Option<Isa>) -> Arc<Self> {
        pool.region
            .write(WANTED_ISA, &Text::<16>::new(isa.map_or("", Isa::name)));
        Arc::new(Self {
            pool,
            listeners: Mutex::default(),
            news: Condvar::new(),
            owed: [const { AtomicU64::new(u64::MAX) }; _],
            spinning: OnceLock::new(),
            failure: OnceLock::new(),
        })
    }

    /// Has both sides spin from now on. `futex` says whether the firmware can wake a sleeper.
    pub(super) fn start_spinning(&self, futex: bool) {
        self.spinning.get_or_init(|| Spinning::new(futex));
        self.pool.region.store(SPINS, 1);
    }

    pub(crate) fn spins(&self) -> bool {
        self.spinning.get().is_some()
    }

    /// Whether anybody relies on [`Link::announce`] to hear of a reply.
    pub(super) fn needs_announcing(&self) -> bool {
        !self.spins() || !self.listeners.lock().is_empty()
    }

    /// Wakes `waker` whenever `channel` has new replies or the firmware fails.
    pub(crate) fn listen(&self, channel: u32, waker: Option<Waker>) {
        let mut listeners = self.listeners.lock();
        listeners.retain(|listener| listener.channel != channel);
        let replies = self.pool.region.load(Ring::replies(channel).head);
        listeners.extend(waker.map(|waker| Listener {
            channel,
            replies,
            waker,
        }));
    }

    /// Notes whether `channel`, having taken so many replies, is owed another.
    pub(crate) fn expect(&self, channel: u32, taken: Option<u32>) {
        self.owed[channel as usize].store(taken.map_or(u64::MAX, u64::from), Ordering::Release);
    }

    /// The channels that are owed a reply, and the replies that each has taken.
    pub(super) fn owed(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..).zip(&self.owed).filter_map(|(channel, taken)| {
            Some((channel, taken.load(Ordering::Acquire).try_into().ok()?))
        })
    }

    pub(super) fn is_awaited(&self) -> bool {
        self.owed().next().is_some()
    }

    /// Wakes `channel` whether or not it has been told of its replies.
    pub(super) fn remind(&self, channel: u32) {
        let listeners = self.listeners.lock();
        let waiting = listeners
            .iter()
            .filter(|listener| listener.channel == channel);
        waiting.for_each(|listener| listener.waker.wake_by_ref());
    }

    /// Passes on whatever the firmware has published since the last call.
    pub(super) fn announce(&self) {
        let region = &self.pool.region;
        if region.load(FAULTED) != 0 {
            region.barrier();
            let reason: Text<FAULT_TEXT_SIZE> = region.read(FAULT_TEXT);
            self.failure
                .get_or_init(|| format!("gave up: {}", plain(reason.as_str())));
        }
        for listener in self.listeners.lock().iter_mut() {
            let replies = region.load(Ring::replies(listener.channel).head);
            if replies != listener.replies || self.failure.get().is_some() {
                listener.replies = replies;
                listener.waker.wake_by_ref();
            }
        }
        self.news.notify_all();
    }

    /// Blocks until `ready`, and returns false if `deadline` comes first.
    pub(crate) fn wait(
        &self,
        deadline: Option<Instant>,
        mut ready: impl FnMut() -> bool,
    ) -> Result<bool, Error> {
        if let Some(spinning) = self.spinning.get() {
            return spinning.wait(self, deadline, ready);
        }
        // `announce` takes this lock before it notifies, so no news falls between test and sleep.
        let mut guard = self.listeners.lock();
        loop {
            self.check()?;
            match deadline {
                _ if ready() => return Ok(true),
                Some(deadline) if Instant::now() >= deadline => return Ok(false),
                Some(deadline) => drop(self.news.wait_until(&mut guard, deadline)),
                None => self.news.wait(&mut guard),
            }
        }
    }

    /// Gives up on the firmware, for every channel. The first reason stands.
    pub(crate) fn fail(&self, reason: String) -> Error {
        self.announce();
        let first = self.failure.get_or_init(|| reason).clone();
        self.announce();
        Error::Firmware(first)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        self.failure
            .get()
            .map_or(Ok(()), |reason| Err(Error::Firmware(reason.clone())))
    }
}

/// `text` on one line, with nothing that a terminal would act on.
fn plain(text: &str) -> String {
    text.replace(char::is_control, " ")
}
