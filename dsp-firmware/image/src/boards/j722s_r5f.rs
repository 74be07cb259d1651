//! BeagleY-AI: the J722S's main R5F, whose memory lies where the J721E's does.

use super::{Board, j721e_r5f};

pub const BOARD: Board = Board {
    name: "j722s-r5f",
    soc: "ti,j722s",
    core: "78400000.r5f",
    mailbox: 0x2903_0000,
    ..j721e_r5f::BOARD
};
