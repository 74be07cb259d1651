//! The 802.11a/g/p/n/ac receiver, transmitter and station, which run in the firmware.
//!
//! ```
//! use sidecore_blocks::wifi::{self, Tuning};
//! use sidecore_host::Backend;
//!
//! let psdu = wifi::with_fcs(b"any bytes at all");
//! let samples = wifi::transmitter(54.0, Tuning::default(), Backend::Cpu)?.process(&[&psdu])?;
//! let frames = wifi::receiver(Tuning::default(), Backend::Cpu)?.process(&samples)?;
//! assert!(frames[0].fcs_ok && frames[0].psdu == psdu);
//! # Ok::<(), sidecore_blocks::Error>(())
//! ```

mod closing;
mod collector;
mod frame;
mod framing;
pub mod link;
pub mod medium;
pub mod pcap;
mod receiver;
mod requests;
mod row;
mod slack;
mod summary;
mod transmitter;
mod tuning;

pub use frame::{Frame, Listing, with_fcs};
pub use receiver::{Receiver, Reception, receiver, receiver_for, receiver_with};
pub use sidecore_host::wifi::{Air, Csi, FrameFormat, Rate, Tally, station};
pub use slack::{Slack, slack};
pub use summary::Summary;
pub use transmitter::{Sending, Transmission, Transmitter, transmitter, transmitter_for};
pub use tuning::Tuning;
