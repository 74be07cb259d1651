//! Radios, through SoapySDR 0.8, which loads when it is first used.
//!
//! [`source`] and [`sink`] are the blocks. Each has a [`Radio`], whose settings may change at any
//! time. Beneath them a [`Device`] and its [`Stream`]s read and write with times, and need no
//! flowgraph.

mod api;
mod arguments;
mod burst;
mod channel;
mod command;
mod device;
mod find;
mod radio;
mod settings;
mod sink;
mod source;
mod stream;

pub use arguments::Arguments;
pub use channel::Channel;
pub use device::{Device, Direction, SettingInfo};
pub use find::{devices, local_devices, modules, version};
pub use radio::{Radio, Setup};
pub use settings::{Choice, Correction, Number, Range, Switch};
pub use sink::{Sink, sink};
pub use source::{Source, source};
pub use stream::{Event, Format, Stream, Timing};
