//! BeagleBone AI-64: core 0 of the J721E's first main R5F pair.

use super::{Board, Cpu, KIB, MIB, span};

pub const BOARD: Board = Board {
    name: "j721e-r5f",
    soc: "ti,j721e",
    core: "5c00000.r5f",
    cpu: Cpu::R5f,
    code: span(0, 32 * KIB),
    data: span(0x4101_0000, 32 * KIB),
    carve_out: span(0xa210_0000, 15 * MIB),
    region: span(0xa280_0000, 8 * MIB),
    mailbox: 0x31f8_1000,
};
