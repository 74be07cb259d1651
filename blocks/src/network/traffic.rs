//! What has crossed a socket, and what has not.

use sidecore_host::grouped;

use crate::{Block, Io};

/// The counts of a block's current run, or its latest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Datagrams or messages that were sent, or received and used.
    pub packets: u64,
    /// The stream's items in those.
    pub items: u64,
    /// Packets that were skipped, wholly or in part, since they made no sense.
    pub malformed: u64,
    /// Datagrams that had not come when a later one did.
    pub missed: u64,
    /// Datagrams that were skipped, since they came twice or after a later one.
    pub late: u64,
    /// Items, or messages, that a sink gave up on since no peer took them.
    pub dropped: u64,
}

/// A block with a socket.
pub trait Networked: Block {
    /// The counts of its current run, or the latest.
    fn stats(&self) -> Traffic;
}

/// Counts, and the warnings that come of them.
#[derive(Default)]
pub(crate) struct Ledger(pub(crate) Traffic);

impl Ledger {
    pub(crate) fn packet(&mut self, items: usize) {
        self.0.packets += 1;
        self.0.items += items as u64;
    }

    /// Only the first gets a warning of its own, so that a peer cannot flood the log.
    pub(crate) fn malformed(&mut self, io: &mut Io<'_>, why: impl std::fmt::Display) {
        self.0.malformed += 1;
        if self.0.malformed == 1 {
            io.warn(format!("a packet is malformed, and is skipped: {why}"));
        }
    }

    /// The warning at the end of a run. Missed and late datagrams are in it if `losses`.
    pub(crate) fn summary(&self, losses: bool) -> Option<String> {
        let counts = self.0;
        let parts: Vec<_> = [
            (counts.malformed, 1, "malformed packets skipped"),
            (counts.missed * u64::from(losses), 0, "datagrams missed"),
            (
                counts.late * u64::from(losses),
                0,
                "late or repeated datagrams skipped",
            ),
            (
                counts.dropped,
                0,
                "items or messages dropped, since no peer took them",
            ),
        ]
        .into_iter()
        .filter(|(count, told, _)| count > told)
        .map(|(count, _, what)| format!("{what}: {}", grouped(count)))
        .collect();
        (!parts.is_empty()).then(|| parts.join("; "))
    }
}
