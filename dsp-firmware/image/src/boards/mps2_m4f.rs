//! QEMU's `mps2-an386`, standing in for the AM62's M4F: the same local memories, and a carve-out
//! of the same size in the machine's shared RAM. So is the mailbox, which a test can then play.

use super::{Board, Cpu, MIB, am62_m4f, span};

pub const BOARD: Board = Board {
    name: "mps2-m4f",
    soc: "arm,mps2",
    core: "21000000.m4fss",
    cpu: Cpu::M4f {
        translator: None,
        timer: Some(0x4000_0000),
    },
    carve_out: span(0x2100_0000, 14 * MIB),
    region: span(0x2160_0000, 8 * MIB),
    mailbox: 0x21f0_0000,
    ..am62_m4f::BOARD
};
