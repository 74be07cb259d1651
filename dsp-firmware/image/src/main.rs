//! The firmware: one main loop, under Linux or on bare metal.

#![cfg_attr(target_os = "none", no_std, no_main)]

#[cfg(target_os = "none")]
mod bare;
#[cfg(target_os = "none")]
mod boards;
#[cfg(target_os = "linux")]
mod linux;

use core::convert::Infallible;

use sidecore_engine::{Activity, Catalogue, Fault, Hardware, Server};
use sidecore_ipc::Region;
use sidecore_ipc::bell::Bell;

/// What the main loop needs from its surroundings.
trait Platform: Hardware {
    const CATALOGUE: Catalogue;

    /// How many channels there is memory for.
    const CHANNELS: u32;

    fn region(&self) -> &Region;

    /// Wakes the host, which is asleep on its bell.
    fn wake_host(&self) {}

    /// Rests until the firmware's bell differs from `seen`, or for at most 250 ms.
    fn idle(&self, seen: u32);

    /// Does the chores that cannot wait for idleness.
    fn tend(&self) {}
}

#[cfg(target_os = "linux")]
fn main() -> std::process::ExitCode {
    linux::main()
}

/// Serves the host until something is wrong.
fn serve<P: Platform>(platform: &P) -> Result<Infallible, Fault> {
    let region = platform.region();
    let mut server = Server::start(region, P::CATALOGUE, P::CHANNELS)?;
    ring_host(platform);
    loop {
        platform.tend();
        let seen = Bell::FIRMWARE.count(region);
        match server.poll(region, platform)? {
            Activity::Idle => platform.idle(seen),
            Activity::Working => {}
            Activity::Replied => ring_host(platform),
        }
    }
}

fn ring_host(platform: &impl Platform) {
    if Bell::HOST.ring(platform.region()) {
        platform.wake_host();
    }
}
