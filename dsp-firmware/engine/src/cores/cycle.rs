//! The stages that a further core has been given, in the order in which it calls them.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::Crew;
use super::task::Errand;

pub(super) struct Cycle {
    errands: Vec<Arc<Errand>>,
    /// The one after that which last had work.
    next: usize,
}

impl Cycle {
    pub(super) fn with_capacity(errands: usize) -> Self {
        Self {
            errands: Vec::with_capacity(errands),
            next: 0,
        }
    }

    /// Puts `errand` before all that have its position, or a higher one.
    pub(super) fn add(&mut self, errand: Arc<Errand>) {
        let position = errand.post.position;
        let index = (self.errands).partition_point(|other| other.post.position < position);
        self.errands.insert(index, errand);
        self.next += usize::from(index < self.next);
    }

    /// Calls the next stage that has work. False if none has.
    pub(super) fn run_next(&mut self, crew: &Crew) -> bool {
        for index in (self.next..self.errands.len()).chain(0..self.next) {
            match self.errands[index].poll(crew) {
                Some(false) => continue,
                Some(true) => self.next = index + 1,
                None => {
                    self.errands.remove(index);
                    self.next = index;
                }
            }
            return true;
        }
        false
    }
}
