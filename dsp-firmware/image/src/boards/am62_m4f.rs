//! BeaglePlay and PocketBeagle 2: the AM62's M4F.

use super::{Board, Cpu, KIB, MIB, span};

pub const BOARD: Board = Board {
    name: "am62-m4f",
    soc: "ti,am625",
    core: "5000000.m4fss",
    cpu: Cpu::M4f {
        translator: Some((
            0x4420_0000,
            &[(0x9000_0000, 0x9000_0000), (0xb000_0000, 0x2000_0000)],
        )),
        timer: None,
    },
    code: span(0, 192 * KIB),
    data: span(0x3_0000, 64 * KIB),
    carve_out: span(0x9cc0_0000, 14 * MIB),
    region: span(0x9d20_0000, 8 * MIB),
    mailbox: 0xb900_0000,
};
