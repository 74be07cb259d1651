//! The bare-metal images and the `remoteproc` back end, under QEMU. No real board is involved.

mod core;
mod faults;
mod remoteproc;
mod stand_in;
#[path = "../support/mod.rs"]
mod support;
mod wifi;
