//! Running one program on several cores.
//!
//! Neighbours on one core form a *stage*, and stages are joined by FIFOs of parcels. Core 0 lends
//! each stage its atoms, and feeds the first. A mark that follows the last parcel has each stage
//! finish in turn, and then core 0 has everything back. So states change, and checkpoints are
//! made, exactly as on one core.

mod claim;
mod cycle;
pub(crate) mod links;
pub(crate) mod pipe;
pub(crate) mod pipeline;
mod ring;
mod task;
pub(crate) mod turns;

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cell::UnsafeCell;
use core::sync::atomic::{AtomicU32, Ordering, fence};

use claim::Claim;
use cycle::Cycle;
use ring::{Receiver, Sender, ring};
use task::Errand;

/// What [`ring`] is made of, which its test replaces with a model.
mod shared {
    pub(super) use alloc::sync::Arc;
    pub(super) use core::sync::atomic::{AtomicU32, Ordering, fence};

    pub(super) struct Cell<T>(super::UnsafeCell<T>);

    impl<T> Cell<T> {
        pub(super) fn new(value: T) -> Self {
            Self(value.into())
        }

        pub(super) fn with_mut<R>(&self, use_it: impl FnOnce(*mut T) -> R) -> R {
            use_it(self.0.get())
        }
    }
}

/// Stages that a core has been given and has yet to pick up.
const INBOX: usize = 16;

/// What the engine needs from a platform whose cores share coherent memory.
pub trait Cores: Sync {
    /// Calls `ready` again and again, for about as long as a sleep would cost. True once it is.
    fn spin(&self, ready: &mut dyn FnMut() -> bool) -> bool;

    /// Rests the calling core, unless it has been woken since it last slept. It may return early.
    fn sleep(&self, core: usize);

    /// Ends the sleep of `core`, or else its next one.
    fn wake(&self, core: usize);
}

/// A value on cache lines of its own.
#[derive(Default)]
#[repr(align(128))]
struct Apart<T>(T);

/// Where a stage runs, and when.
#[derive(Clone, Copy)]
pub(crate) struct Post {
    pub(crate) core: usize,
    /// In its core's cycle, lower ones come first. Of equal ones, the latest in the program does.
    pub(crate) position: u8,
}

type Order = Option<Arc<Errand>>;

/// A firmware's cores. Core 0 serves the host, and each of the others runs a [`Hand`].
pub struct Crew {
    platform: &'static dyn Cores,
    /// For each core: 1 while it sleeps.
    asleep: Vec<Apart<AtomicU32>>,
    /// For each core but the first.
    inboxes: Vec<Claim<Sender<Order>>>,
}

/// The work of one further core.
pub struct Hand {
    crew: &'static Crew,
    core: usize,
    inbox: Receiver<Order>,
}

impl Crew {
    /// A crew of `count` cores that lasts for ever, and what cores 1 and up have to run.
    pub fn new(platform: &'static dyn Cores, count: usize) -> (&'static Self, Vec<Hand>) {
        let (inboxes, orders): (Vec<_>, Vec<_>) =
            (1..count).map(|_| ring([const { None }; INBOX])).unzip();
        let crew = &*Box::leak(Box::new(Self {
            platform,
            asleep: (0..count.max(1)).map(|_| Apart::default()).collect(),
            inboxes: inboxes.into_iter().map(Claim::new).collect(),
        }));
        let hands = (1..).zip(orders);
        let hands = hands.map(|(core, inbox)| Hand { crew, core, inbox });
        (crew, hands.collect())
    }

    pub(crate) fn count(&self) -> usize {
        self.asleep.len()
    }

    /// Returns once `ready`, or sooner. Either `ready` sees what another core has published, or
    /// that core's [`Crew::ring`] sees the sleeper.
    fn wait(&self, core: usize, mut ready: impl FnMut() -> bool) {
        if !self.platform.spin(&mut ready) {
            let Apart(asleep) = &self.asleep[core];
            asleep.store(1, Ordering::Relaxed);
            fence(Ordering::SeqCst);
            // On core 0 `ready` may itself wait, for a machine's stages. That takes the flag down,
            // and may use up a wake-up.
            if !ready() && asleep.load(Ordering::Relaxed) != 0 {
                self.platform.sleep(core);
            }
            asleep.store(0, Ordering::Relaxed);
        }
    }

    /// Tells `core` of what has just been published.
    fn ring(&self, core: usize) {
        fence(Ordering::SeqCst);
        if self.asleep[core].0.load(Ordering::Relaxed) != 0 {
            self.platform.wake(core);
        }
    }

    /// From core 0: has `core` run `errand` until its mark has passed.
    fn give(&self, core: usize, errand: &Arc<Errand>) {
        let mut inbox = self.inboxes[core - 1].take(self.platform);
        // Rarely full, and then only until that core has finished one call.
        while !self.platform.spin(&mut || inbox.slot().is_some()) {}
        if let Some(order) = inbox.slot() {
            *order = Some(errand.clone());
            inbox.publish();
        }
        self.ring(core);
    }
}

impl Hand {
    /// Runs the stages that core 0 gives it, in their order, and sleeps when none has work.
    pub fn run(mut self) -> ! {
        let mut cycle = Cycle::with_capacity(INBOX);
        loop {
            self.crew.wait(self.core, || {
                while let Some(order) = self.inbox.peek() {
                    if let Some(errand) = order.take() {
                        cycle.add(errand);
                    }
                    self.inbox.release();
                }
                cycle.run_next(self.crew)
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Cores that neither spin nor really sleep, and count their sleeps.
    struct Counted(AtomicU32);

    impl Cores for Counted {
        fn spin(&self, _: &mut dyn FnMut() -> bool) -> bool {
            false
        }

        fn sleep(&self, _: usize) {
            self.0.fetch_add(1, Ordering::Relaxed);
        }

        fn wake(&self, _: usize) {}
    }

    #[test]
    fn a_core_whose_last_look_has_waited_looks_again_before_it_sleeps() {
        static SLEEPS: Counted = Counted(AtomicU32::new(0));
        let (crew, _) = Crew::new(&SLEEPS, 2);
        crew.wait(0, || {
            crew.wait(0, || true);
            false
        });
        assert_eq!(SLEEPS.0.load(Ordering::Relaxed), 0);
        crew.wait(0, || false);
        assert_eq!(SLEEPS.0.load(Ordering::Relaxed), 1);
    }
}
