//! `examples/own-atom`, built as its README says.

extern crate alloc;

#[path = "../../examples/own-atom/src/atoms.rs"]
mod atoms;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use sidecore_host::Format::Byte;
use sidecore_host::part::{Part, repeat, seq};
use sidecore_host::{Backend, OnFault, Processor, Program, Setup};

/// The stock images' folder, if `./do` names it, where the libraries have been built already.
fn build(target: &str) -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let folder = env::var_os("SIDECORE_FIRMWARE_BUILD")
        .map_or_else(|| root.join("target/firmware"), PathBuf::from);
    let status = Command::new(root.join("scripts/with-target"))
        .args([
            target,
            env!("CARGO"),
            "build",
            "--quiet",
            "--release",
            "--locked",
        ])
        .args(["--target", target, "--target-dir"])
        .arg(&folder)
        .env("SIDECORE_BOARD", "j721e-r5f")
        .current_dir(root.join("examples/own-atom"))
        .status();
    assert!(status.unwrap().success());
    folder.join(target).join("release/own-atom")
}

fn packets() -> Program {
    let packet = seq([Part::atom("length", &[16]), Part::atom("running_sum", &[])]);
    Program::machine(repeat(packet), Byte, Byte)
}

fn check(dsp: &Processor) {
    let mut channel = dsp.load_with(&packets(), OnFault::Raise).unwrap();
    let output: Vec<u8> = channel.process_as(&[3_u8, 10, 1, 1, 99, 2, 50, 5]).unwrap();
    assert_eq!(output, [10, 11, 12, 50, 55]);
}

#[test]
fn the_atoms_run_on_the_cpu() {
    check(&Processor::on_cpu(atoms::CATALOGUE).unwrap());
}

#[test]
#[ignore = "builds an image: ./do test"]
fn the_image_runs_as_a_process_and_the_cpu_takes_over_from_it_in_mid_packet() {
    let image = build(env!("SIDECORE_HOST_TARGET"));
    let dsp = Processor::open(Setup::default().firmware(Some(image.clone()))).unwrap();
    assert_eq!(dsp.backend(), Backend::Process);
    check(&dsp);

    dsp.recover_with(atoms::CATALOGUE);
    let mut channel = dsp.load(&packets()).unwrap();
    // Enough pieces for a checkpoint.
    for _ in 0..40 {
        assert_eq!(channel.process_as::<u8, u8>(&[0]).unwrap(), b"");
    }
    assert_eq!(channel.process_as::<u8, u8>(&[3, 7]).unwrap(), [7]);
    let threads = fs::read_dir("/proc/self/task").unwrap().flatten();
    let children = threads.flat_map(|thread| fs::read_to_string(thread.path().join("children")));
    let children: String = children.collect();
    let is_it = |child: &&str| {
        fs::read_link(format!("/proc/{child}/exe")).ok() == image.canonicalize().ok()
    };
    let firmware = children
        .split_whitespace()
        .find(is_it)
        .unwrap()
        .parse()
        .unwrap();
    let firmware = rustix::process::Pid::from_raw(firmware).unwrap();
    rustix::process::kill_process(firmware, rustix::process::Signal::KILL).unwrap();
    assert_eq!(channel.process_as::<u8, u8>(&[1, 1]).unwrap(), [8, 9]);
    assert!(channel.recovered_from().is_some());
}

#[test]
#[ignore = "builds an image, and needs QEMU: ./do test"]
fn the_image_runs_on_an_emulated_r5f() {
    let image = build("armv7r-none-eabihf");
    check(&Processor::open(Setup::from(Backend::Qemu).firmware(Some(image))).unwrap());
}
