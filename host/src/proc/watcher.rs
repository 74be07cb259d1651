//! The thread that starts a separate firmware, passes on its news, notices its death, and stops it.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustix::thread::futex::{self, Flags};
use sidecore_ipc::Words;
use sidecore_ipc::bell::Bell;
use sidecore_ipc::identity::MAGIC;
use sidecore_ipc::layout::{
    FIRMWARE_ASLEEP, FIRMWARE_BELL, HEARTBEAT, HOST_BELL, IDENTITY, PROGRESS, in_channel,
};
use sidecore_ipc::ring::Ring;

use super::spin::{NAP, sleep_on_bell};
use super::{Firmware, Link, Started};
use crate::Error;

/// The time between two checks on the firmware.
const PATROL: Duration = Duration::from_millis(100);

/// So many checks in a row without a sign of life are a fault. Counting checks, not seconds, lets
/// the whole machine pause without one.
const PATIENCE: u32 = 12;

/// How often a co-processor is polled while it owes a reply, and while it does not.
const BUSY_POLL: Duration = Duration::from_micros(200);
const IDLE_POLL: Duration = Duration::from_millis(20);

/// What a back end holds while its image runs. Dropping it stops the image.
pub(super) trait Running {
    /// Whether both sides are Linux processes, which can wake each other. Others poll.
    const FUTEX: bool;

    /// How the firmware has died, if the system says that it has, to follow "the firmware …".
    fn death(&mut self) -> Option<String>;

    /// Stops an image that has failed. Its memory stays ours until the drop.
    fn halt(&mut self);
}

struct Watcher {
    link: Arc<Link>,
    futex: bool,
    /// Held while ringing: a bell has one writer, and channels live on many threads.
    ringing: Mutex<()>,
    stopping: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

/// Calls `start` on a new thread, which then watches the result. A child process dies with the
/// *thread* that spawned it, so it has to be this one.
pub(super) fn launch<R: Running>(
    link: Arc<Link>,
    start: impl FnOnce() -> Result<R, Error> + Send + 'static,
) -> Result<Started, Error> {
    let stopping = Arc::new(AtomicBool::new(false));
    let (started, outcome) = mpsc::channel();
    let thread = thread::Builder::new().name("sidecore-watch".into()).spawn({
        let (link, stopping) = (link.clone(), stopping.clone());
        move || match start() {
            Ok(running) => {
                drop(started);
                watch(running, &link, &stopping);
            }
            Err(error) => drop(started.send(error)),
        }
    });
    let watcher = Watcher {
        link: link.clone(),
        futex: R::FUTEX,
        ringing: Mutex::default(),
        stopping,
        thread: Some(thread.map_err(Error::system("start a thread"))?),
    };
    outcome.recv().map_or(Ok((link, Box::new(watcher))), Err)
}

fn watch<R: Running>(mut running: R, link: &Link, stopping: &AtomicBool) {
    let region = &link.pool.region;
    let (mut vitals, mut checked) = (Vitals::default(), Instant::now());
    loop {
        let seen = Bell::HOST.count(region);
        link.announce();
        if link.check().is_err() {
            running.halt();
            // A channel may be in the middle of a buffer, so nobody else may have the memory yet.
            while !stopping.load(Ordering::SeqCst) {
                thread::park();
            }
        }
        if stopping.load(Ordering::SeqCst) {
            return;
        }
        if !link.needs_announcing() {
            // With no sleeper on the bell, a reply costs the firmware no system call.
            thread::park_timeout(PATROL);
        } else if R::FUTEX {
            sleep_on_bell(link, seen, if link.spins() { NAP } else { PATROL });
        } else {
            thread::park_timeout(if link.is_awaited() {
                BUSY_POLL
            } else {
                IDLE_POLL
            });
        }
        if checked.elapsed() >= PATROL {
            checked = Instant::now();
            if let Some(reason) = running.death().or_else(|| vitals.check(link)) {
                link.fail(reason);
            }
        }
    }
}

/// For how many checks something has stayed the same.
#[derive(Clone, Copy, Default)]
struct Stillness((u32, u32), u32);

impl Stillness {
    fn after(self, now: (u32, u32)) -> Self {
        Self(now, if now == self.0 { self.1 + 1 } else { 0 })
    }
}

#[derive(Default)]
struct Vitals {
    announced: bool,
    heartbeat: Stillness,
    channels: HashMap<u32, Stillness>,
}

impl Vitals {
    fn check(&mut self, link: &Link) -> Option<String> {
        let region = &link.pool.region;
        self.announced |= region.load(IDENTITY) == MAGIC;
        if self.announced {
            self.heartbeat = self.heartbeat.after((region.load(HEARTBEAT), 0));
        }
        if self.heartbeat.1 >= PATIENCE {
            return Some("hangs: its heartbeat has stopped".into());
        }

        // A live firmware can still miss a command, if the region was damaged.
        let before = std::mem::take(&mut self.channels);
        for (channel, taken) in link.owed() {
            if region.load(Ring::replies(channel).head) != taken {
                link.remind(channel);
                continue;
            }
            let progress = (taken, region.load(in_channel(channel, PROGRESS)));
            let stillness = before.get(&channel).copied().unwrap_or_default();
            self.channels.insert(channel, stillness.after(progress));
        }
        // While some channel gets on, the others may just be waiting for their turns.
        let waits = self.channels.values().map(|stillness| stillness.1);
        let stuck = waits.clone().min() >= Some(PATIENCE) || waits.max() >= Some(10 * PATIENCE);
        stuck.then(|| "hangs: it has stopped answering its commands".into())
    }
}

impl Watcher {
    fn unpark(&self) {
        if let Some(thread) = &self.thread {
            thread.thread().unpark();
        }
    }
}

impl Firmware for Watcher {
    fn notify(&self) {
        let region = &self.link.pool.region;
        if !self.futex {
            let _ringing = self.ringing.lock();
            let _ = Bell::FIRMWARE.ring(region);
            if self.link.needs_announcing() {
                self.unpark();
            }
            return;
        }
        // Between two processes the memory is ordinary, so threads can ring without the lock.
        region.word(FIRMWARE_BELL).fetch_add(1, Ordering::SeqCst);
        region.barrier();
        if region.load(FIRMWARE_ASLEEP) != 0 {
            // It can only fail for a bad address.
            let _ = futex::wake(region.word(FIRMWARE_BELL), Flags::empty(), 1);
        }
    }

    /// Enough in flight to cover a wake-up on either side, and for one to serve several.
    /// A co-processor is slower, and has less memory.
    fn buffering(&self) -> (usize, usize) {
        if self.futex {
            (6, 96 << 10)
        } else {
            (4, 24 << 10)
        }
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.stopping.store(true, Ordering::SeqCst);
        self.unpark();
        if self.futex {
            // The firmware is about to die, so its bell may have a second writer.
            let region = &self.link.pool.region;
            let _ = Bell::HOST.ring(region);
            let _ = futex::wake(region.word(HOST_BELL), Flags::empty(), 1);
        }
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
