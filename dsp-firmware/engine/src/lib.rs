//! Runs programs: graphs of [`Atom`]s joined by FIFOs, served over CHNL.
//!
//! The engine allocates only while it loads a program, and never waits. A board's main loop, or
//! the host's `cpu` back end, calls [`Server::poll`].

#![no_std]

extern crate alloc;

mod atom;
mod channel;
mod checkpoint;
mod circuit;
#[cfg(not(target_os = "none"))]
mod cores;
mod describe;
mod fifo;
mod hardware;
mod interleaved;
mod lineage;
mod load;
mod machine;
mod meter;
mod parts;
mod pool;
mod program;
mod scope;
mod server;
mod tabulate;
mod tap;

pub use atom::{Atom, AtomType, Catalogue, Ports, Rates, Stats, Verdict};
pub use circuit::{Hub, Stops};
#[cfg(not(target_os = "none"))]
pub use cores::{Cores, Crew, Hand};
pub use hardware::{Clock, Coherent, Hardware};
pub use interleaved::{EachStream, FirstStream};
pub use program::Program;
pub use scope::{Scope, Value};
pub use server::{Activity, Fault, Server, report_fault};
pub use tap::Tapped;

/// Whether programs can be tapped and changed, and have hubs. An image that has no room for that goes without.
const LIVE: bool = !cfg!(feature = "fixed");
