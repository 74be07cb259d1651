//! What an image does when it goes wrong, and when it is told to stop.

use std::fs;
use std::time::Duration;

use sidecore_host::{Backend, Format, OnFault, Processor, Program, Setup};

use crate::core::{Core, J721E, J722S, MPS2, eventually, function, sabotaged, stock_image};

fn failure(image: Vec<u8>) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, image).unwrap();
    let processor =
        Processor::open(Setup::from(Backend::Qemu).firmware(Some(file.path().into()))).unwrap();
    let mut channel = processor
        .load_with(&Program::loopback(Format::Real16), OnFault::Raise)
        .unwrap();
    channel.process(&[1]).unwrap_err().to_string()
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn a_panic_reaches_the_host_with_its_file_and_line() {
    for (name, thumb) in [("j721e-r5f", 0), ("mps2-m4f", 1)] {
        let image = stock_image(name);
        let panics = function(&image, &["unsuited"]) | thumb;
        let message = failure(sabotaged(image, panics));
        assert!(
            message.contains("gave up: panicked at") && message.contains("src/atom.rs:"),
            "{message}"
        );
    }
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn a_cpu_exception_reaches_the_host_with_its_address() {
    for (name, target, expected) in [
        // The shared region is mapped, but only the MPU says that it holds no code.
        ("j721e-r5f", 0xa290_0000, "prefetch abort at 0xa2900000"),
        ("mps2-m4f", 0xe010_0001, "memory fault at 0xe0100000"),
        ("mps2-m4f", 0x0000_0400, "usage fault at 0x00000400"),
    ] {
        let message = failure(sabotaged(stock_image(name), target));
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn each_image_answers_the_kernel_and_traces_even_after_giving_up() {
    for (name, machine, region) in [
        ("j721e-r5f", J721E, 0xa280_0000),
        ("j722s-r5f", J722S, 0xa280_0000),
        ("mps2-m4f", MPS2, 0x2160_0000),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let image = folder.path().join("image");
        fs::write(&image, stock_image(name)).unwrap();
        let core = Core::boot(machine, &folder.path().join("memory"), &image).unwrap();
        assert!(eventually(Duration::from_secs(20), || core.read(region, 4) == b"SDCR"));

        // One channel in use, whose command ring is impossibly full.
        core.write(region + 0x2000, &[99]);
        core.write(region + 0x108, &[1]);
        assert!(eventually(Duration::from_secs(20), || core
            .read(region + 0x8c, 1)
            == [1]));
        assert!(core.shut_down());
        let trace = core.trace();
        let lines: Vec<_> = trace.lines().collect();
        assert!(
            lines[0].ends_with(name) && lines[1].contains("head is 99"),
            "{trace}"
        );
        assert_eq!(lines[2..], ["shutting down"]);
    }
}
