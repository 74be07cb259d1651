//! The `remoteproc` back end, against the stand-in.

use std::fs;
use std::time::Instant;

use sidecore_host::{
    Backend, Board, Channel, Format, Processor, Program, Setup, Taps, conformance,
};

use crate::core::{sabotaged, stock_image};
use crate::stand_in::{CARVE_OUT, OURS, STOCK_FIRMWARE, StandIn, cells};
use crate::support::noise;

const INSTALLED: &str = "sidecore-j721e-r5f.elf";

fn on(board: Board) -> Setup {
    Setup::from(Backend::Remoteproc).board(board)
}

fn refusal(setup: Setup) -> String {
    Processor::open(setup).err().unwrap().to_string()
}

fn with_image(machine: &StandIn, image: &[u8]) -> Setup {
    machine.set("image.elf", image);
    on(machine.board()).firmware(Some(machine.path("image.elf")))
}

/// A filter that delays by two samples.
fn delay(processor: &Processor) -> Channel {
    processor
        .load(&Program::fir(Format::Real16, &Taps::new(&[0.0, 0.0, 1.0]).unwrap(), 1).unwrap())
        .unwrap()
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn the_core_is_found_by_name_used_and_given_back() {
    let machine = StandIn::new();
    // Twice: the second start finds what the first left in the region.
    for _ in 0..2 {
        let processor = Processor::open(on(machine.board())).unwrap();
        assert_eq!(machine.status(), format!("running {INSTALLED}"));
        let (mut channel, input) = (delay(&processor), noise(1, 100_000));
        assert!(channel.process(&input).unwrap()[2..] == input[..99_998]);
        assert!(channel.recovered_from().is_none() && channel.work() > 0);
        assert!(refusal(on(machine.board())).contains("another Sidecore run holds"));
    }
    assert_eq!(machine.status(), format!("offline {STOCK_FIRMWARE}"));
    let writes = [
        &format!("firmware={INSTALLED}"),
        "state=start",
        "state=stop",
        &format!("firmware={STOCK_FIRMWARE}"),
    ];
    assert_eq!(
        machine.kernel().writes[..4],
        writes.map(|write| format!("remoteproc7/{write}"))
    );
    assert!(
        fs::read(machine.path("lib/firmware").join(INSTALLED)).unwrap() == stock_image("j721e-r5f")
    );
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn the_image_conforms_through_remoteproc() {
    let machine = StandIn::new();
    for (name, result) in conformance::run(&on(machine.board())) {
        assert!(result.is_ok(), "{name}: {result:?}");
    }
    assert_eq!(
        machine.kernel().writes.len(),
        4,
        "it was started more than once"
    );
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn other_firmware_is_stopped_only_when_told_however_often_it_was_started() {
    let machine = StandIn::new();
    machine.echo("start", "state");
    machine.echo("start", "state");
    assert!(refusal(on(machine.board())).contains("SIDECORE_TAKE_CORE=5c00000.r5f"));
    assert!(refusal(on(machine.board().taking("5d00000.r5f"))).contains("running other firmware"));
    assert_eq!(machine.kernel().writes.len(), 2);

    let processor = Processor::open(on(machine.board().taking("5c00000.r5f"))).unwrap();
    assert_eq!(delay(&processor).process(&[1, 2, 3]).unwrap(), [0, 0, 1]);
    machine.echo("start", "state");
    drop(processor);
    assert_eq!(machine.status(), format!("running {STOCK_FIRMWARE}"));
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn the_device_manager_and_the_bootloaders_cores_are_never_touched() {
    let machine = StandIn::new();
    let mut image = stock_image("j721e-r5f");
    let name = image
        .windows(12)
        .rposition(|bytes| bytes == b"5c00000.r5f\0")
        .unwrap();
    image[name..name + 12].copy_from_slice(b"41000000.r5f");
    let setup = with_image(&machine, &image).board(machine.board().taking("41000000.r5f"));
    assert!(refusal(setup).contains("never touches 41000000.r5f: it runs the device manager"));

    machine.set(&format!("{OURS}/state"), "attached\n");
    assert!(
        refusal(on(machine.board().taking("5c00000.r5f"))).contains("the bootloader started it")
    );
    assert!(machine.kernel().writes.is_empty());
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn a_machine_that_differs_from_the_image_is_refused_before_any_write() {
    let machine = StandIn::new();
    assert!(
        refusal(on(machine.board()).firmware(Some("am62-m4f".into()))).contains("is for ti,am625")
    );
    machine.set(
        &format!("{CARVE_OUT}/reg"),
        cells(&[0, 0xa410_0000, 0, 0xf0_0000]),
    );
    assert!(refusal(on(machine.board())).contains("0xf00000 bytes at 0xa4100000"));
    fs::remove_file(machine.path(CARVE_OUT).join("no-map")).unwrap();
    assert!(refusal(on(machine.board())).contains("not no-map"));
    fs::remove_dir_all(machine.path(OURS)).unwrap();
    assert!(refusal(on(machine.board())).contains("remoteproc does not list"));
    assert!(machine.kernel().writes.is_empty());
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn a_denied_write_names_the_file_and_the_fix() {
    let machine = StandIn::new();
    machine.kernel().denies = true;
    let message = refusal(on(machine.board()));
    assert!(
        message.contains("remoteproc7/firmware (run as root")
            && message.contains("Permission denied"),
        "{message}"
    );
    assert_eq!(machine.status(), format!("offline {STOCK_FIRMWARE}"));
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn after_a_crash_the_cpu_takes_over_and_the_core_still_stops() {
    let machine = StandIn::new();
    let processor = Processor::open(with_image(
        &machine,
        &sabotaged(stock_image("j721e-r5f"), 0x5000_0000),
    ))
    .unwrap();
    let mut channel = processor.load(&Program::loopback(Format::Real16)).unwrap();
    assert_eq!(channel.process(&[1, 2]).unwrap(), [1, 2]);
    assert!(
        channel
            .recovered_from()
            .unwrap()
            .to_string()
            .contains("prefetch abort at 0x50000000")
    );
    drop((channel, processor));
    assert_eq!(machine.status(), format!("offline {STOCK_FIRMWARE}"));
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn a_dead_core_that_says_running_is_noticed_and_later_needs_a_reboot() {
    let machine = StandIn::new();
    let mut channel = delay(&Processor::open(on(machine.board())).unwrap());
    assert_eq!(channel.process(&[1, 2, 3]).unwrap(), [0, 0, 1]);
    machine.kernel().core.as_mut().unwrap().freeze();
    let frozen = std::time::Instant::now();
    assert_eq!(channel.process(&[4, 5]).unwrap(), [2, 3]);
    // The radio does not wait for the kernel's `stop` to time out.
    assert!(frozen.elapsed().as_secs() < 2);
    assert!(
        channel
            .recovered_from()
            .unwrap()
            .to_string()
            .contains("hangs")
    );
    drop(channel);
    assert_eq!(machine.status(), format!("running {INSTALLED}"));
    assert!(refusal(on(machine.board())).contains("reboot the board"));
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn the_run_after_a_killed_one_gives_the_core_back_as_that_one_found_it() {
    let machine = StandIn::new();
    machine.echo("start", "state");
    let processor = Processor::open(on(machine.board().taking("5c00000.r5f"))).unwrap();
    // A run that can write nothing more leaves what a killed one does.
    machine.kernel().denies = true;
    drop(processor);
    machine.kernel().denies = false;
    assert_eq!(machine.status(), format!("running {INSTALLED}"));
    assert_eq!(
        Setup::default()
            .board(machine.board())
            .resolve()
            .unwrap()
            .backend,
        Backend::Cpu
    );

    drop(Processor::open(on(machine.board())).unwrap());
    assert_eq!(machine.status(), format!("running {STOCK_FIRMWARE}"));
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn a_run_that_is_killed_after_its_firmware_failed_is_made_good_too() {
    let machine = StandIn::new();
    let processor = Processor::open(on(machine.board())).unwrap();
    let mut channel = processor.load(&Program::loopback(Format::Real16)).unwrap();
    machine.kernel().core = None;
    assert_eq!(channel.process(&[1]).unwrap(), [1]);
    let start = Instant::now();
    while machine.status() != format!("offline {INSTALLED}") {
        assert!(start.elapsed().as_secs() < 30, "the core was never halted");
        std::thread::yield_now();
    }
    machine.kernel().denies = true;
    drop((channel, processor));
    machine.kernel().denies = false;

    drop(Processor::open(on(machine.board())).unwrap());
    assert_eq!(machine.status(), format!("offline {STOCK_FIRMWARE}"));
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn auto_picks_only_a_core_that_was_set_up_and_is_free() {
    let machine = StandIn::new();
    let auto = Setup::default().board(machine.board());
    assert_eq!(auto.resolve().unwrap().backend, Backend::Cpu);
    machine.echo(INSTALLED, "firmware");
    let processor = Processor::open(auto.clone()).unwrap();
    assert_eq!(processor.backend(), Backend::Remoteproc);
    assert!(
        auto.resolve()
            .unwrap()
            .reason
            .contains("another Sidecore run holds")
    );
    drop(processor);
    assert_eq!(auto.resolve().unwrap().backend, Backend::Remoteproc);
    // Named or not, it is one image, so the blocks of a run share it.
    assert_eq!(auto.resolve().unwrap().firmware, Some("j721e-r5f".into()));

    // A note from a killed run does not undo what the user has set up since.
    machine.set(
        "run/sidecore/5c00000.r5f",
        format!("running {STOCK_FIRMWARE}"),
    );
    drop(Processor::open(auto.clone()).unwrap());
    assert_eq!(machine.status(), format!("offline {INSTALLED}"));

    fs::remove_file(machine.path(CARVE_OUT).join("no-map")).unwrap();
    assert_eq!(auto.resolve().unwrap().backend, Backend::Cpu);
}
