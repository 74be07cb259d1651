//! Waiting for the firmware with no other thread between, and with no system call.

use std::cell::RefCell;
use std::thread;
use std::time::{Duration, Instant};

use rustix::thread::futex::{self, Flags, Timespec};
use sidecore_ipc::bell::Bell;
use sidecore_ipc::layout::HOST_BELL;
use sidecore_ipc::spin::Spinner;

use super::Link;
use crate::Error;

/// The longest sleep on the bell. The firmware wakes one sleeper, and there may be several.
pub(super) const NAP: Duration = Duration::from_millis(1);

/// A sleep between two looks at a core that cannot wake us.
const DOZE: Duration = Duration::from_micros(50);

pub(super) struct Spinning {
    futex: bool,
}

impl Spinning {
    pub(super) fn new(futex: bool) -> Self {
        Self { futex }
    }

    /// See [`Link::wait`].
    pub(super) fn wait(
        &self,
        link: &Link,
        deadline: Option<Instant>,
        mut ready: impl FnMut() -> bool,
    ) -> Result<bool, Error> {
        thread_local! {
            /// It is a thread that has a core to itself, or not.
            static SPINNER: RefCell<(Spinner, Instant)> =
                RefCell::new((Spinner::default(), Instant::now()));
        }
        SPINNER.with_borrow_mut(|(spinner, clock)| {
            spinner.reset();
            loop {
                link.check()?;
                if ready() {
                    spinner.found(clock.elapsed());
                    return Ok(true);
                }
                if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                    return Ok(false);
                }
                if !spinner.may_spin(clock.elapsed()) {
                    self.sleep(link, &mut ready);
                }
            }
        })
    }

    fn sleep(&self, link: &Link, ready: &mut impl FnMut() -> bool) {
        if !self.futex {
            return thread::sleep(DOZE);
        }
        let seen = Bell::HOST.count(&link.pool.region);
        if !ready() {
            sleep_on_bell(link, seen, NAP);
        }
    }
}

/// Sleeps until the host's bell differs from `seen`, or for `most`, or for less.
pub(super) fn sleep_on_bell(link: &Link, seen: u32, most: Duration) {
    let (region, timeout) = (&link.pool.region, Timespec::try_from(most).ok());
    Bell::HOST.sleep(region, seen, || {
        // Woken, timed out or interrupted: the caller looks again in each case.
        let _ = futex::wait(
            region.word(HOST_BELL),
            Flags::empty(),
            seen,
            timeout.as_ref(),
        );
    });
}
