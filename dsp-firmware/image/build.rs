//! For a bare-metal target, picks the board that `SIDECORE_BOARD` names and gives the linker its
//! memory map, so that an image that does not fit fails to build.

#[path = "src/boards.rs"]
mod boards;

use std::path::PathBuf;
use std::{env, fs};

use boards::{Board, Cpu, PAGE};

fn target_of(board: &Board) -> (&'static str, &'static str) {
    match board.cpu {
        Cpu::R5f => ("armv7r-none-eabihf", "r5f"),
        Cpu::M4f { .. } => ("thumbv7em-none-eabihf", "m4f"),
    }
}

fn main() {
    println!("cargo::rustc-check-cfg=cfg(cpu, values(\"r5f\", \"m4f\"))");
    println!("cargo::rerun-if-env-changed=SIDECORE_BOARD");
    println!("cargo::rerun-if-changed=link");
    let variable = |name| env::var(name).unwrap_or_default();
    if variable("CARGO_CFG_TARGET_OS") != "none" {
        return;
    }

    let (name, target) = (variable("SIDECORE_BOARD"), variable("TARGET"));
    let chosen = |board: &Board| board.name == name && target_of(board).0 == target;
    let Some(index) = boards::ALL.iter().position(chosen) else {
        let known = boards::ALL
            .iter()
            .map(|board| format!("{} for {}", board.name, target_of(board).0));
        println!(
            "cargo::error=set SIDECORE_BOARD to one of: {}",
            known.collect::<Vec<_>>().join(", ")
        );
        return;
    };

    let board = &boards::ALL[index];
    let (cpu, private) = (target_of(board).1, board.carve_out.start + 2 * PAGE);
    let memories = [
        ("CODE", board.code.start, board.code.size),
        ("DATA", board.data.start, board.data.size),
        ("RESOURCES", board.carve_out.start, PAGE),
        ("DDR", private, board.region.start - private),
    ]
    .map(|(name, start, size)| format!("  {name} : ORIGIN = {start:#x}, LENGTH = {size:#x}\n"));
    let read = |script: &str| {
        fs::read_to_string(format!("link/{script}.ld")).expect("the scripts are in link/")
    };
    let script = format!(
        "MEMORY {{\n{}}}\n{}{}",
        memories.concat(),
        read(cpu),
        read("common")
    );

    let out = PathBuf::from(variable("OUT_DIR"));
    for (file, text) in [
        ("link.ld", script),
        ("board.rs", format!("crate::boards::ALL[{index}]")),
    ] {
        fs::write(out.join(file), text).expect("OUT_DIR is writable");
    }
    println!("cargo::rustc-cfg=cpu=\"{cpu}\"");
    // Only the path reaches the crates that make images of their own.
    println!("cargo::rustc-link-search={}", out.display());
    println!("cargo::rustc-link-arg=-Tlink.ld");
    // No page padding: the loader checks each segment against a memory's bounds.
    println!("cargo::rustc-link-arg=--nmagic");
}
