//! The boards. Each is one module here, and one entry of [`ALL`].
//!
//! The build script reads them too, and turns the chosen one into the linker's memory map.
#![allow(
    dead_code,
    reason = "the build script and each core use different parts"
)]

#[path = "boards/am62_m4f.rs"]
mod am62_m4f;
#[path = "boards/j721e_r5f.rs"]
mod j721e_r5f;
#[path = "boards/j722s_r5f.rs"]
mod j722s_r5f;
#[path = "boards/mps2_m4f.rs"]
mod mps2_m4f;

use sidecore_ipc::image::Span;

pub const ALL: &[Board] = &[
    j721e_r5f::BOARD,
    j722s_r5f::BOARD,
    am62_m4f::BOARD,
    mps2_m4f::BOARD,
];

/// Bytes at the start of a carve-out for the resource table, and then as many for the trace.
pub const PAGE: u32 = 4 << 10;

const KIB: u32 = 1 << 10;
const MIB: u32 = 1 << 20;

#[derive(Clone, Copy)]
pub struct Board {
    pub name: &'static str,
    /// As the device tree's `compatible` has it.
    pub soc: &'static str,
    /// As remoteproc names it.
    pub core: &'static str,
    pub cpu: Cpu,
    /// The local RAM at address 0, and the other one.
    pub code: Span,
    pub data: Span,
    /// The core's own DDR, and the part at its end that is shared with the host.
    pub carve_out: Span,
    pub region: Span,
    /// The mailbox's registers, as the core sees them.
    pub mailbox: u32,
}

#[derive(Clone, Copy)]
pub enum Cpu {
    R5f,
    M4f {
        /// Where the address translator is, and the 256 MiB windows to open: (local, system).
        translator: Option<(u32, &'static [(u32, u32)])>,
        /// A 25 MHz timer that stands in for the cycle counter, which QEMU lacks.
        timer: Option<u32>,
    },
}

const fn span(start: u32, size: u32) -> Span {
    Span { start, size }
}
