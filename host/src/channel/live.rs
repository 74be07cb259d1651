//! A channel's part in tapping and changing its program.

use std::ops::Range;

use super::Channel;
use crate::journal::Entry;
use crate::{Error, Live, Program};

impl Channel {
    /// Its wires and parameters, to tap and change from any thread.
    pub fn live(&self) -> Live {
        self.seats.first()
    }

    /// Why the firmware would not take the latest change, if it would not. The program has carried
    /// on as it was.
    pub fn take_refusal(&mut self) -> Option<Error> {
        self.seats.refusal.take()
    }

    /// Tells the taps' readers that the stream has ended. Dropping the channel does that too.
    pub fn end_taps(&self) {
        self.seats.end_taps();
    }

    /// Before the first input: has `live` stand for `links`, and loads its changes.
    pub(crate) fn attach(&mut self, live: &Live, links: Range<usize>) -> Result<(), Error> {
        (self.seats).attach(live, links, &self.stream.session.processor)?;
        if self.seats.has_news() {
            self.issue_swap()?;
            self.settle()?;
        }
        self.take_refusal().map_or(Ok(()), Err)
    }

    /// Sends the program or the change that waits, if one does. False if no input may follow yet.
    pub(super) fn issue_swap(&mut self) -> Result<bool, Error> {
        while !self.seats.is_waiting && !self.is_replaying() {
            let next = self.next_program.take();
            let Some(base) =
                next.or_else(|| self.seats.has_news().then(|| self.seats.base.clone()))
            else {
                return Ok(true);
            };
            match self.offer(&base) {
                Ok(true) => self.seats.sent(base, &self.stream.session.processor),
                Ok(false) => {
                    self.next_program = Some(base);
                    break;
                }
                Err(error) if self.seats.has_offer() => {
                    self.seats.answer(Some(error));
                    self.next_program = Some(base);
                }
                Err(error) => return Err(error),
            }
            if self.seats.is_waiting {
                self.catch_up()?;
            }
        }
        Ok(false)
    }

    fn offer(&mut self, base: &Program) -> Result<bool, Error> {
        let program = self.seats.compose(base)?;
        let is_sent = self.stream.swap(&program)?;
        if let Some(journal) = self.journal.as_mut().filter(|_| is_sent) {
            journal.entries.push_back(Entry::Swap(program, false));
        }
        Ok(is_sent)
    }

    /// Takes in the replies, and acts on those that concern taps and changes.
    pub(super) fn collect(&mut self) -> Result<(), Error> {
        let collected = self.stream.collect(self.journal.as_mut());
        self.seats.deliver(&mut self.stream.records);
        // An offer is the last thing that was sent.
        let is_answered =
            self.seats.is_waiting && !self.stream.is_swapping() && !self.is_replaying();
        match collected {
            Ok(()) if is_answered => self.seats.answer(None),
            Err(error @ Error::Refused(_)) if is_answered => {
                self.seats.answer(Some(error));
                self.next_program
                    .get_or_insert_with(|| self.seats.base.clone());
            }
            Err(error @ Error::Refused(_)) => {
                self.seats.unsend(&self.stream.session.processor);
                return Err(error);
            }
            collected => return collected,
        }
        Ok(())
    }
}
