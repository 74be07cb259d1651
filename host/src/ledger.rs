//! How much output the firmware owes, so that a reply of a wrong but possible length is caught
//! before any of it is passed on.

use std::collections::VecDeque;

/// Counts are in items. A rate is outputs per input, or `None` where the host does not know it.
#[derive(Default)]
pub(crate) struct Ledger {
    rate: Option<u64>,
    /// The rates of the programs, and the lengths of the inputs, that await their replies.
    loads: VecDeque<Option<u64>>,
    inputs: VecDeque<u64>,
    /// The output so far of the oldest of those inputs.
    delivered: u64,
}

impl Ledger {
    pub(crate) fn load_sent(&mut self, rate: Option<u64>) {
        self.loads.push_back(rate);
    }

    pub(crate) fn load_answered(&mut self, accepted: bool) {
        if let Some(rate) = self.loads.pop_front().filter(|_| accepted) {
            self.rate = rate;
        }
    }

    pub(crate) fn input_sent(&mut self, items: usize) {
        self.inputs.push_back(items as u64);
    }

    /// False unless exactly what the input was worth has come.
    #[must_use]
    pub(crate) fn input_answered(&mut self) -> bool {
        let settled = self.owed().is_none_or(|owed| owed == self.delivered);
        self.inputs.pop_front();
        self.delivered = 0;
        settled
    }

    /// False if that is more than is owed, or if it is less and leaves the buffer part-filled.
    #[must_use]
    pub(crate) fn output_came(&mut self, items: usize, fills_buffer: bool) -> bool {
        self.delivered += items as u64;
        !self.inputs.is_empty()
            && (self.owed()).is_none_or(|owed| {
                self.delivered == owed || (self.delivered < owed && fills_buffer)
            })
    }

    fn owed(&self) -> Option<u64> {
        self.rate?.checked_mul(*self.inputs.front()?)
    }
}
