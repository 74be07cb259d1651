//! Streams over UDP and TCP, as GNU Radio's `network` blocks send them.
//!
//! ```
//! use sidecore_blocks::network::{self, Datagrams, Header, Listening};
//!
//! let datagrams = Datagrams { header: Header::Sequence, size: 1_472 };
//! let source = network::udp_source(8, 1, 0, datagrams, Listening::default())?;
//! let port = source.lock().port();
//! let sink = network::udp_sink(8, 1, "127.0.0.1", port, datagrams, true)?;
//! # Ok::<(), sidecore_blocks::Error>(())
//! ```

mod datagram;
mod sequence;
mod socket;
mod tcp;
mod traffic;
mod udp_sink;
mod udp_source;

pub use datagram::{Datagrams, Header};
pub(crate) use socket::{Patience, WAIT, attempt};
pub use tcp::{Side, TcpSink, TcpSource, tcp_sink, tcp_source};
pub(crate) use traffic::Ledger;
pub use traffic::{Networked, Traffic};
pub use udp_sink::{UdpSink, udp_sink};
pub use udp_source::{Listening, UdpSource, udp_source};

use crate::{Item, Result};

/// The type of a port that carries vectors of `vlen` items.
pub(crate) fn vectors(itemsize: usize, vlen: usize) -> Result<Item> {
    Item::bytes(itemsize)?.vector(vlen)
}
