//! The firmware: one main loop, under Linux or on bare metal. [`image!`] makes an image of it.

#![cfg_attr(target_os = "none", no_std)]

#[cfg(target_os = "none")]
mod bare;
#[cfg(target_os = "none")]
mod boards;
#[cfg(target_os = "linux")]
mod linux;

use core::convert::Infallible;

pub use sidecore_engine::Catalogue;
use sidecore_engine::{Activity, Fault, Hardware, Server};
use sidecore_ipc::Region;
use sidecore_ipc::bell::Bell;

#[cfg(target_os = "none")]
pub use bare::STOCK;
#[cfg(target_os = "linux")]
pub use {linux::main, sidecore_atoms::CATALOGUE as STOCK};

/// What the main loop needs from its surroundings.
trait Platform: Hardware {
    /// How many channels there is memory for.
    const CHANNELS: u32;

    fn region(&self) -> &Region;

    /// Gives `server` the further cores, if there are any.
    fn equip(&self, _server: &mut Server) {}

    /// Wakes the host, which is asleep on its bell.
    fn wake_host(&self) {}

    /// Rests until the firmware's bell differs from `seen`, or for at most 250 ms.
    fn idle(&self, seen: u32);

    /// Does the chores that cannot wait for idleness.
    fn tend(&self) {}
}

/// Makes a binary crate into an image with the atoms of a [`Catalogue`].
///
/// For bare metal that crate is `no_std` and `no_main`, and its build script gives the linker
/// `-Tlink.ld` and `--nmagic`. `examples/own-atom` shows how.
#[macro_export]
macro_rules! image {
    ($catalogue:expr) => {
        #[cfg(target_os = "linux")]
        fn main() -> std::process::ExitCode {
            $crate::main($catalogue)
        }

        #[cfg(target_os = "none")]
        #[allow(unsafe_code)]
        // SAFETY: this is the one definition, and it has the type that start-up expects.
        #[unsafe(no_mangle)]
        static SIDECORE_CATALOGUE: $crate::Catalogue = $catalogue;
    };
}

/// Serves the host until something is wrong.
fn serve<P: Platform>(platform: &P, catalogue: Catalogue) -> Result<Infallible, Fault> {
    let region = platform.region();
    let mut server = Server::start(region, catalogue, P::CHANNELS)?;
    platform.equip(&mut server);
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
