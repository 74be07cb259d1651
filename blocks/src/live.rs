//! What blocks that wait for hardware share.

use std::thread;
use std::time::{Duration, Instant};

use sidecore_host::grouped;

use crate::{Error, Result};

/// The longest wait in one call of `work`.
pub(crate) const WAIT: Duration = Duration::from_millis(50);

/// How long hardware may move nothing before it counts as gone, unless the user says otherwise.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(3);

/// The key of the tag on the first sample after an overrun. Its value counts the run's overruns.
pub(crate) const OVERRUN: &str = "rx_overrun";

/// The time spent waiting since hardware last moved a sample.
#[derive(Default)]
pub(crate) struct Silence(Duration);

impl Silence {
    /// Notes that samples moved.
    pub(crate) fn end(&mut self) {
        self.0 = Duration::ZERO;
    }

    /// Adds a wait that `began` then and brought nothing, and gives the total.
    pub(crate) fn extend(&mut self, began: Instant) -> Duration {
        // A driver that answers at once must not make us spin.
        thread::sleep(Duration::from_millis(1).saturating_sub(began.elapsed()));
        // A process that was suspended has not been waiting.
        self.0 += began.elapsed().min(10 * WAIT);
        self.0
    }

    /// As [`Silence::extend`], but fails after `limit`, saying that `what` is gone.
    pub(crate) fn bear(
        &mut self,
        began: Instant,
        limit: Option<Duration>,
        what: &str,
    ) -> Result<()> {
        let total = self.extend(began);
        match limit.is_some_and(|limit| total > limit) {
            true => Err(Error::Run(format!(
                "{what} has moved no sample for {:.1} s. Check that it is still plugged in.",
                total.as_secs_f64()
            ))),
            false => Ok(()),
        }
    }
}

/// `count` of `thing`: "1 overrun", "2 overruns".
pub(crate) fn counted(count: u64, thing: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {thing}{plural}", grouped(count))
}

/// The warning about each of `troubles` that happened: a count, what it counts, and the advice.
pub(crate) fn warning(troubles: &[(u64, &str, &str)]) -> Option<String> {
    let happened = troubles.iter().filter(|(count, ..)| *count > 0);
    let sentences =
        happened.map(|(count, thing, advice)| format!("{}: {advice}", counted(*count, thing)));
    sentences.reduce(|all, next| all + " " + &next)
}
