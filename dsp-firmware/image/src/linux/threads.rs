//! The firmware's further cores, as threads.

use std::cell::Cell;
use std::num::NonZero;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};
use std::{hint, io};

use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use sidecore_engine::{Cores, Crew};
use sidecore_ipc::cores::MAX_CORES;
use sidecore_ipc::layout::{CORES, WANTED_CORES};
use sidecore_ipc::{Region, Words};

/// How long a core looks for work before it sleeps: longer than the gaps in a busy stream.
const SPIN: Duration = Duration::from_micros(100);

/// After this long it lets other threads have its processor between looks.
const GREED: Duration = Duration::from_micros(15);

thread_local! {
    /// The core that this thread is.
    static CORE: Cell<usize> = const { Cell::new(0) };
}

struct Threads {
    threads: Vec<OnceLock<Thread>>,
    /// The processor on which each was last seen.
    places: Vec<AtomicUsize>,
    /// There are fewer processors than cores, so the one that is waited for may need ours.
    is_crowded: bool,
}

/// Starts as many cores as the host wants, the caller being core 0. `None` if that is the only one.
pub(super) fn start(region: &Region) -> io::Result<Option<&'static Crew>> {
    let count = (region.load(WANTED_CORES) as usize).min(MAX_CORES);
    if count < 2 {
        return Ok(None);
    }
    let platform = &*Box::leak(Box::new(Threads {
        threads: vec![OnceLock::new(); count],
        places: (0..count).map(|_| AtomicUsize::new(usize::MAX)).collect(),
        is_crowded: count > thread::available_parallelism().map_or(1, NonZero::get),
    }));
    let (crew, hands) = Crew::new(platform, count);
    platform.threads[0].get_or_init(thread::current);
    for (core, hand) in (1..).zip(hands) {
        let builder = thread::Builder::new().name(format!("sidecore-dsp{core}"));
        let started = builder.spawn(move || {
            CORE.set(core);
            hand.run()
        })?;
        platform.threads[core].get_or_init(|| started.thread().clone());
    }
    region.store(CORES, count as u32);
    Ok(Some(crew))
}

impl Threads {
    /// Moves this core off a processor that an earlier core has. Linux often wakes a thread beside
    /// its waker, and is slow to part two that keep yielding to each other. Nothing stays pinned.
    fn keep_apart(&self) {
        let (core, here) = (CORE.get(), sched_getcpu());
        self.places[core].store(here, Relaxed);
        let taken = || self.places[..core].iter().map(|place| place.load(Relaxed));
        if !self.is_crowded
            && taken().any(|place| place == here)
            && let Ok(allowed) = sched_getaffinity(None)
        {
            let mut free = allowed;
            (taken().filter(|place| *place < CpuSet::MAX_CPU)).for_each(|place| free.unset(place));
            if sched_setaffinity(None, &free).is_ok() {
                // At worst it stays on fewer processors.
                let _ = sched_setaffinity(None, &allowed);
            }
        }
    }
}

impl Cores for Threads {
    fn spin(&self, ready: &mut dyn FnMut() -> bool) -> bool {
        let mut start = None;
        loop {
            for _ in 0..if self.is_crowded { 1 } else { 16 } {
                if ready() {
                    return true;
                }
                hint::spin_loop();
            }
            let waited = start.get_or_insert_with(Instant::now).elapsed();
            if waited > SPIN {
                return false;
            }
            if self.is_crowded || waited > GREED {
                self.keep_apart();
                thread::yield_now();
            }
        }
    }

    fn sleep(&self, _core: usize) {
        thread::park();
        self.keep_apart();
    }

    fn wake(&self, core: usize) {
        self.places[CORE.get()].store(sched_getcpu(), Relaxed);
        if let Some(thread) = self.threads[core].get() {
            thread.unpark();
        }
    }
}
