//! When a side that would rather spin has to sleep after all.
//!
//! Spinning pays only on a core of one's own. A spinner that shares its core keeps it from the very
//! side that it waits for. It finds that out by a jump in the clock, and then sleeps for a while
//! as an idle side usually does.

use core::time::Duration;

/// The longest spin on a shared core. A Wi-Fi stream's next symbol comes sooner.
const BRIEF: Duration = Duration::from_micros(10);

/// So long between two looks is another task's time slice, and no interrupt.
const PREEMPTED: Duration = Duration::from_micros(500);

/// How long a core then counts as shared. Each new try can cost a time slice.
const CROWDED: Duration = Duration::from_millis(100);

/// One side's spinning. Its times are readings of any one steady clock.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spinner {
    /// The first look of this wait, and the latest.
    looks: Option<(Duration, Duration)>,
    crowded_until: Duration,
}

impl Spinner {
    /// The wait is over.
    pub fn reset(&mut self) {
        self.looks = None;
    }

    /// A look has found nothing. True to look again at once, and false to sleep first.
    pub fn may_spin(&mut self, now: Duration) -> bool {
        let (first, latest) = self.looks.unwrap_or((now, now));
        if now.saturating_sub(latest) > PREEMPTED {
            self.crowded_until = now + CROWDED;
        }
        let spins = now >= self.crowded_until || now.saturating_sub(first) < BRIEF;
        self.looks = spins.then_some((first, now));
        spins
    }

    /// A look has found what was waited for, perhaps only because this side lost its core.
    pub fn found(&mut self, now: Duration) {
        self.may_spin(now);
        self.reset();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many looks, a microsecond apart, come before a sleep.
    fn looks(spinner: &mut Spinner, from: u64) -> usize {
        let times = (from..from + 10_000).map(Duration::from_micros);
        times.take_while(|now| spinner.may_spin(*now)).count()
    }

    #[test]
    fn a_spinner_sleeps_only_for_a_while_after_losing_its_core() {
        let mut spinner = Spinner::default();
        assert_eq!(looks(&mut spinner, 0), 10_000);
        spinner.found(Duration::from_micros(13_000));
        assert_eq!(looks(&mut spinner, 14_000), 10);
        // Its own sleep is not taken for a loss.
        assert_eq!(looks(&mut spinner, 112_000), 10);
        assert_eq!(looks(&mut spinner, 114_000), 10_000);
    }
}
