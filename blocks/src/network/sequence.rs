//! Telling lost, repeated and overtaken datagrams from a sender that starts again.

use std::net::SocketAddr;

/// A number up to this far back is late. So a false one, ahead, costs at most as many datagrams.
const BEHIND: u64 = 64;
/// A number up to this far ahead follows a loss.
const AHEAD: u64 = 1 << 24;

/// The latest datagram's sender and number.
#[derive(Default)]
pub(super) struct Sequence(Option<(SocketAddr, u64)>);

impl Sequence {
    /// How many datagrams were missed before this one, or `None` if it is late. Another sender, or
    /// a number that is far off, starts a new count.
    pub(super) fn admit(&mut self, sender: SocketAddr, number: u64) -> Option<u64> {
        let missed = match self.0 {
            Some((known, _)) if known != sender => 0,
            Some((_, latest)) if latest.wrapping_sub(number) < BEHIND => return None,
            Some((_, latest)) if number.wrapping_sub(latest) <= AHEAD => {
                number.wrapping_sub(latest) - 1
            }
            _ => 0,
        };
        self.0 = Some((sender, number));
        Some(missed)
    }
}
