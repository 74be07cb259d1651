//! Firmware that is killed, frozen or scribbled on, at seeded random moments.

mod support;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::sync::{Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use rustix::process::{Pid, Signal, kill_process};
use sidecore_host::wifi::{Rate, rx, tx};
use sidecore_host::{
    Backend, Channel, Error, Format, Isa, OnFault, Processor, Program, Setup, Taps,
};
use support::noise;

struct Dice(TestRng);

impl Dice {
    fn new(seed: u32) -> Self {
        Self(TestRng::from_seed(
            RngAlgorithm::ChaCha,
            &seed.to_le_bytes().repeat(8),
        ))
    }

    fn below(&mut self, limit: usize) -> usize {
        self.0.next_u32() as usize % limit
    }

    fn fir(&mut self, interpolation: usize) -> Program {
        let taps = noise(self.0.next_u32(), 1 + self.below(120));
        let taps: Vec<f64> = taps
            .into_iter()
            .map(|tap| f64::from(tap) / 200_000.0)
            .collect();
        Program::fir(Format::Complex16, &Taps::new(&taps).unwrap(), interpolation).unwrap()
    }
}

static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// Starts the firmware, and finds its process: the one child that is new.
fn start(setup: impl Into<Setup>) -> Result<(Processor, Pid), Error> {
    let threads = || {
        fs::read_dir("/proc/self/task")
            .unwrap()
            .flatten()
            .map(|task| task.path())
    };
    let _guard = ONE_AT_A_TIME.lock().unwrap();
    // Each child belongs to the thread that watches it. Listings can miss a thread while others end.
    let known: BTreeSet<_> = (0..3).flat_map(|_| threads()).collect();
    let processor = Processor::open(setup)?;
    loop {
        let mut new = threads().filter(|thread| !known.contains(thread));
        let child = new.find_map(|thread| {
            fs::read_to_string(thread.join("children"))
                .ok()?
                .trim()
                .parse()
                .ok()
        });
        if let Some(child) = child.and_then(Pid::from_raw) {
            return Ok((processor, child));
        }
    }
}

/// Runs `job` for each seed, eight at a time. One that has not ended after a minute has hung.
fn for_each_seed<T: Send + 'static>(seeds: u32, job: fn(u32) -> T) -> Vec<T> {
    let (results, receiver) = mpsc::channel();
    for first in 0..8 {
        let results = results.clone();
        thread::spawn(move || {
            (first..seeds)
                .step_by(8)
                .try_for_each(|seed| results.send(job(seed)))
        });
    }
    drop(results);
    (0..seeds)
        .map(|_| {
            receiver
                .recv_timeout(Duration::from_secs(60))
                .expect("a run panicked or hung")
        })
        .collect()
}

/// Streams seeded noise, with swaps, until `enough` says so of the number of pieces sent.
/// Returns that number and the output.
fn stream(
    seed: u32,
    channel: &mut Channel,
    mut enough: impl FnMut(usize, &Channel) -> bool,
) -> Result<(usize, Vec<i16>), Error> {
    let (mut dice, mut cuts) = (Dice::new(seed), Dice::new(!seed));
    let (mut output, mut pieces) = (Vec::new(), 0);
    while !enough(pieces, channel) {
        if dice.below(6) == 0 {
            channel.swap(&dice.fir(1 + seed as usize % 3))?;
        }
        let longest = [10, 3_000, 40_000][dice.below(3)];
        let input = noise(pieces as u32, 2 + 2 * dice.below(longest));
        let mut rest = &input[..];
        while !rest.is_empty() {
            let sent = channel.send(rest)?;
            rest = &rest[sent..];
            let mut room = vec![0; 2 + cuts.below(60_000)];
            let received = channel.receive(&mut room)?;
            output.extend(&room[..received]);
            if sent + received == 0 {
                channel.wait()?;
            }
        }
        pieces += 1;
    }
    output.extend(channel.process(&[])?);
    Ok((pieces, output))
}

/// Kills the firmware, or for an odd seed freezes it. Returns how long that took to notice.
fn disturb(seed: u32, setup: Setup) -> Duration {
    let mut dice = Dice::new(seed + 1_000);
    let program = dice.fir(1 + seed as usize % 3);
    let delay = Duration::from_micros(dice.below(20_000) as u64);
    let (processor, firmware) = start(setup).unwrap();
    let signal = [Signal::KILL, Signal::STOP][seed as usize % 2];
    let saboteur = thread::spawn(move || {
        thread::sleep(delay);
        kill_process(firmware, signal).unwrap();
        Instant::now()
    });

    let mut channel = processor.load(&program).unwrap();
    let mut noticed = None;
    let (pieces, output) = stream(seed, &mut channel, |pieces, channel| {
        if channel.recovered_from().is_some() {
            noticed.get_or_insert((Instant::now(), pieces));
        }
        noticed.is_some_and(|(_, then)| pieces > then + 3)
    })
    .unwrap();

    let mut undisturbed = Processor::open(Backend::Cpu)
        .unwrap()
        .load(&program)
        .unwrap();
    let (_, expected) = stream(seed, &mut undisturbed, |sent, _| sent == pieces).unwrap();
    assert!(output == expected, "seed {seed}: the output differs");
    assert_eq!(channel.clipped(), undisturbed.clipped(), "seed {seed}");
    assert_eq!(channel.processor().backend(), Backend::Cpu);
    noticed.unwrap().0 - saboteur.join().unwrap()
}

#[test]
fn two_hundred_killed_or_frozen_runs_give_an_undisturbed_runs_bits() {
    let slowest = for_each_seed(200, |seed| disturb(seed, Backend::Process.into()))
        .into_iter()
        .max()
        .unwrap();
    println!("the slowest was noticed after {slowest:?}");
    assert!(slowest < Duration::from_secs(2), "{slowest:?}");
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn the_cpu_continues_from_an_emulated_cores_checkpoint() {
    for seed in 0..8 {
        let image = ["j721e-r5f", "mps2-m4f"][seed as usize / 4];
        let noticed = disturb(
            seed,
            Setup::from(Backend::Qemu).firmware(Some(image.into())),
        );
        assert!(noticed < Duration::from_secs(2), "{noticed:?}");
    }
}

/// Kills a Wi-Fi receiver's firmware at random samples of frames that follow one another closely.
fn kill_receivers(setup: &Setup, runs: u32) {
    let cpu = Processor::open(Backend::Cpu).unwrap();
    let psdu: Vec<u8> = noise(1, 500).into_iter().map(|x| x as u8).collect();
    let requests = Rate::ALL.map(|rate| tx::request(rate, 93, 40, &psdu).unwrap());
    let mut transmitter = cpu.load(&tx::program()).unwrap();
    let mut samples: Vec<i16> = transmitter.process_as(&requests.concat()).unwrap();
    let pieces = samples.len() / 622;
    samples.resize(samples.len() + 2 * rx::PADDING as usize, 0);
    let mut undisturbed = cpu.load(&rx::program()).unwrap();
    let expected: Vec<u8> = undisturbed.process_as(&samples).unwrap();
    let frames = rx::Parser::default().push(&expected).unwrap();
    assert!(frames.iter().map(|frame| &frame.psdu).eq([&psdu; 8]));

    for seed in 0..runs {
        let (processor, firmware) = start(setup.clone()).unwrap();
        let mut channel = processor.load(&rx::program()).unwrap();
        let (fatal, mut output) = (Dice::new(seed).below(pieces), Vec::new());
        for (index, piece) in samples.chunks(622).enumerate() {
            if index == fatal {
                kill_process(firmware, Signal::KILL).unwrap();
            }
            output.extend(channel.process_as::<i16, u8>(piece).unwrap());
        }
        assert!(output == expected, "seed {seed}: the output differs");
        assert!(channel.recovered_from().is_some(), "seed {seed}");
    }
}

#[test]
fn a_machine_is_recovered_in_mid_frame() {
    kill_receivers(&Backend::Process.into(), 40);
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn the_cpu_continues_an_emulated_cores_machine_in_mid_frame() {
    kill_receivers(&Backend::Qemu.into(), 4);
}

#[test]
fn a_failure_is_an_error_if_asked() {
    let (processor, firmware) = start(Backend::Process).unwrap();
    let mut channel = processor
        .load_with(&Program::loopback(Format::Real16), OnFault::Raise)
        .unwrap();
    kill_process(firmware, Signal::STOP).unwrap();
    assert!(
        channel
            .process(&[1])
            .unwrap_err()
            .to_string()
            .contains("the firmware hangs")
    );
}

/// Overwrites words of the header, the first channel and the first buffers while a stream runs.
/// Returns whether the host noticed.
fn scribble(seed: u32) -> bool {
    let (processor, firmware) = start(Backend::Process).unwrap();
    let region = File::options()
        .write(true)
        .open(format!("/proc/{firmware}/fd/0"))
        .unwrap();
    let vandal = thread::spawn(move || {
        let mut dice = Dice::new(seed + 2_000);
        for _ in 0..1 + dice.below(40) {
            let areas = [
                (0, 8),
                (0x80, 4),
                (0x100, 3),
                (0x2000, 2),
                (0x2080, 3),
                (0x2100, 512),
                (0x4_0000, 300_000),
            ];
            let (start, words) = areas[dice.below(areas.len())];
            let value = [dice.0.next_u32(), dice.below(40) as u32, 0, u32::MAX][dice.below(4)];
            let count = [1, 1, 1, 64][dice.below(4)];
            region
                .write_at(
                    &value.to_le_bytes().repeat(count),
                    (start + 4 * dice.below(words)) as u64,
                )
                .unwrap();
            thread::sleep(Duration::from_micros(dice.below(500) as u64));
        }
    });
    let on_fault = [OnFault::Recover, OnFault::Raise][seed as usize % 2];
    let outcome = processor
        .load_with(&Dice::new(seed).fir(1 + seed as usize % 3), on_fault)
        .and_then(|mut channel| {
            stream(seed, &mut channel, |pieces, _| {
                pieces > 20 && vandal.is_finished()
            })?;
            Ok(channel.recovered_from())
        });
    vandal.join().unwrap();
    !matches!(outcome, Ok(None))
}

/// POOL and the region check every access, so one outside the mapping would be a panic.
#[test]
fn random_corruption_never_makes_the_host_panic_or_hang() {
    let noticed = for_each_seed(300, scribble)
        .into_iter()
        .filter(|noticed| *noticed)
        .count();
    println!("{noticed} of 300 runs noticed");
    assert!(
        noticed > 100,
        "the damage hardly reached the host: {noticed}"
    );
}

/// Keeps rewriting the lengths in the first channel's SPACE replies. Returns whether the host noticed.
fn miscount(seed: u32) -> bool {
    let (processor, firmware) = start(Backend::Process).unwrap();
    let region = File::options()
        .read(true)
        .write(true)
        .open(format!("/proc/{firmware}/fd/0"))
        .unwrap();
    let program = Dice::new(seed).fir(1 + seed as usize % 3);
    let mut channel = processor.load(&program).unwrap();
    let mut dice = Dice::new(seed + 3_000);
    let (pieces, output) = stream(seed, &mut channel, |pieces, _| {
        // The host has not looked since the last piece, so replies are waiting.
        thread::sleep(Duration::from_millis(2));
        for slot in (0x2500..0x2900)
            .step_by(32)
            .filter(|_| pieces > seed as usize % 10)
        {
            let mut kind = [0];
            region.read_at(&mut kind, slot + 12).unwrap();
            if kind == [3] {
                region
                    .write_at(&(4 + 4 * dice.below(20_000) as u32).to_le_bytes(), slot + 4)
                    .unwrap();
            }
        }
        pieces == 20
    })
    .unwrap();
    let mut undisturbed = Processor::open(Backend::Cpu)
        .unwrap()
        .load(&program)
        .unwrap();
    assert!(
        output
            == stream(seed, &mut undisturbed, |sent, _| sent == pieces)
                .unwrap()
                .1,
        "seed {seed}"
    );
    channel.recovered_from().is_some()
}

#[test]
fn an_output_length_that_is_possible_but_wrong_changes_no_bit() {
    assert!(
        for_each_seed(32, miscount)
            .into_iter()
            .filter(|noticed| *noticed)
            .count()
            > 16
    );
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn a_slow_core_with_every_channel_busy_is_not_taken_for_hung() {
    let guard = ONE_AT_A_TIME.lock().unwrap();
    let processor = Processor::open_with_isa(Backend::Qemu, Some(Isa::PORTABLE)).unwrap();
    drop(guard);
    let program = Program::fir(Format::Complex16, &Taps::new(&[0.001; 1_000]).unwrap(), 1).unwrap();
    let mut channels: Vec<_> = (0..32)
        .map(|_| processor.load_with(&program, OnFault::Raise).unwrap())
        .collect();
    for channel in &mut channels {
        assert_eq!(channel.send(&noise(1, 12_000)).unwrap(), 12_000);
    }
    for channel in &mut channels {
        assert_eq!(channel.process(&[]).unwrap().len(), 12_000);
    }
}

#[test]
fn an_identity_that_cannot_be_right_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (identity, cause) in [
        (
            r"SDCR\007\0\0\0",
            "version 7, and this host version 1. Use the image from this release",
        ),
        (
            r"SDCR\001\0\0\0\377\377\377\377",
            "claims 4294967295 channels",
        ),
    ] {
        let script = folder.path().join(identity.len().to_string());
        fs::write(
            &script,
            format!("#!/bin/sh\nprintf '{identity}' >&0\nexec sleep 60\n"),
        )
        .unwrap();
        fs::set_permissions(&script, fs::Permissions::from_mode(0o755)).unwrap();
        let error = start(Setup::default().firmware(Some(script)))
            .err()
            .unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
