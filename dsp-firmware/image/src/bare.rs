//! The firmware on a co-processor, with no operating system and no interrupts.
#![allow(unsafe_code)]

#[cfg_attr(cpu = "r5f", path = "bare/r5f.rs")]
#[cfg_attr(cpu = "m4f", path = "bare/m4f.rs")]
mod cpu;
mod heap;
mod mailbox;
mod resources;

use core::fmt::Display;
use core::panic::PanicInfo;
use core::{hint, ptr};

use sidecore_engine::{Catalogue, Clock, Hardware, report_fault};
use sidecore_ipc::layout::FIRMWARE_BELL;
use sidecore_ipc::{Region, Words};

use crate::Platform;
use crate::boards::Board;

const BOARD: Board = include!(concat!(env!("OUT_DIR"), "/board.rs"));

/// The stock atoms that this core has room for.
pub const STOCK: Catalogue = cpu::CATALOGUE;

// SAFETY: `image!` defines it, with this type.
unsafe extern "Rust" {
    safe static SIDECORE_CATALOGUE: Catalogue;
}

/// The core. Its `Hardware` is in [`cpu`].
struct Core(Region);

impl Core {
    fn new() -> Self {
        let base = ptr::with_exposed_provenance_mut(BOARD.region.start as usize);
        // SAFETY: the board's map sets this memory aside, and start-up has made it reachable.
        match unsafe { Region::new(base, BOARD.region.size as usize) } {
            Some(region) => Self(region),
            None => mailbox::serve_for_ever(),
        }
    }
}

/// The core's own counter.
const CLOCK: Clock = Clock {
    now: || Core::new().counter(),
    since: |reading| Core::new().work_since(reading),
};

impl Platform for Core {
    const CHANNELS: u32 = 32;

    fn region(&self) -> &Region {
        &self.0
    }

    fn idle(&self, seen: u32) {
        // Each look is a read of DDR, which the host has a better use for.
        for _ in 0..64 {
            if self.0.load(FIRMWARE_BELL) != seen {
                return;
            }
            (0..64).for_each(|_| hint::spin_loop());
        }
    }

    fn tend(&self) {
        mailbox::serve();
    }
}

/// Where start-up arrives, with a stack and the floating-point unit on.
extern "C" fn start() -> ! {
    cpu::prepare();
    mailbox::drain();
    heap::prepare();
    resources::start_trace();
    resources::trace(format_args!(
        "Sidecore {} on {}",
        env!("CARGO_PKG_VERSION"),
        BOARD.name
    ));
    let Err(fault) = crate::serve(&Core::new(), SIDECORE_CATALOGUE);
    give_up(fault)
}

/// Tells the host why, and stays able to shut down: without an answer the kernel cannot stop us.
fn give_up(reason: impl Display) -> ! {
    resources::trace(&reason);
    report_fault(&Core::new().0, reason);
    mailbox::serve_for_ever()
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    give_up(info)
}

/// Reads a device's register.
fn read(address: u32) -> u32 {
    // SAFETY: callers name registers of the board's map, which no Rust object overlaps.
    unsafe { ptr::with_exposed_provenance::<u32>(address as usize).read_volatile() }
}

/// Writes a device's register.
fn write(address: u32, value: u32) {
    // SAFETY: as in `read`.
    unsafe { ptr::with_exposed_provenance_mut::<u32>(address as usize).write_volatile(value) }
}

/// Waits until every earlier access has completed, and every change of settings applies.
fn settle() {
    // SAFETY: barriers change no register and no memory.
    unsafe { core::arch::asm!("dsb sy", "isb", options(nostack, preserves_flags)) };
}
