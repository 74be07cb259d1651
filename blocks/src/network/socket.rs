//! Addresses, and waiting on a socket.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::{Error, Result};

/// The longest wait in one call of `work`.
pub(crate) const WAIT: Duration = Duration::from_millis(50);

/// How long a sink keeps trying after a stop.
const GRACE: Duration = Duration::from_millis(500);

/// Keeps a stop from waiting for a peer that is absent or slow.
#[derive(Default)]
pub(crate) struct Patience(Option<Instant>);

impl Patience {
    /// Whether the run has been `stopping` for longer than [`GRACE`].
    pub(crate) fn has_run_out(&mut self, stopping: bool) -> bool {
        stopping && self.0.get_or_insert_with(Instant::now).elapsed() > GRACE
    }
}

/// The address of `host`, of the kind that `ipv6` prefers. An empty host is loopback.
pub(super) fn resolve(host: &str, port: u16, ipv6: bool) -> Result<SocketAddr> {
    let host = match host.trim_matches(['[', ']']) {
        "" if ipv6 => "::1",
        "" => "127.0.0.1",
        host => host,
    };
    let first = |found: std::vec::IntoIter<SocketAddr>| {
        let best = found.min_by_key(|address| address.is_ipv6() != ipv6);
        best.ok_or_else(|| io::Error::other("it has no address"))
    };
    ((host, port).to_socket_addrs().and_then(first))
        .map_err(Error::system(format!("find the host {host:?}")))
}

/// As [`resolve`], for an address to send to.
pub(super) fn destination(host: &str, port: u16) -> Result<SocketAddr> {
    if port == 0 {
        return Err(Error::Invalid(
            "the port is 0, and must be the one that the other end listens on".into(),
        ));
    }
    resolve(host, port, false)
}

/// Waits for up to [`WAIT`] until `socket` may be ready. Its next use shows any error.
pub(super) fn wait(socket: impl AsFd, ready: PollFlags) {
    let timeout = Timespec {
        tv_sec: 0,
        tv_nsec: WAIT.subsec_nanos() as _,
    };
    let _ = poll(&mut [PollFd::new(&socket, ready)], Some(&timeout));
}

/// `None` if the call is only to be tried again.
pub(crate) fn attempt<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    use io::ErrorKind::{Interrupted, WouldBlock};
    match result {
        Err(error) if matches!(error.kind(), WouldBlock | Interrupted) => Ok(None),
        result => result.map(Some),
    }
}
