//! `sidecore doctor`.

use std::fmt::Display;
use std::path::Path;
use std::time::Instant;

use sidecore_host::{Board, Format, Image, Isa, Processor, Program, Setup, find_qemu, host_isa};

use super::{Placement, show};
use crate::{Backend, OnFault, Result, audio, soapy};

fn row(label: impl Display, text: impl Display) -> Result<()> {
    show(format_args!("  {:<17} {text}", label.to_string()))
}

/// Reports on this machine. The status is 1 if the back end that would be used does not work.
pub(super) fn run(placement: &Placement) -> Result<u8> {
    describe_host()?;
    describe_cores()?;
    describe_images()?;
    describe_libraries()?;
    describe_radios()?;

    show("\nBack end")?;
    let setup = Setup::from(placement.backend).firmware(placement.firmware.clone());
    let choice = match setup.resolve() {
        Ok(choice) => choice,
        Err(error) => return row(placement.backend, format_args!("FAILED: {error}")).map(|()| 1),
    };
    row(
        placement.backend,
        format_args!("is {}, because {}", choice.backend, choice.reason),
    )?;

    show("\nLoopback test")?;
    let mut works = false;
    for backend in [
        Backend::Cpu,
        Backend::Process,
        Backend::Qemu,
        Backend::Remoteproc,
    ] {
        let chosen = backend == choice.backend;
        if backend == Backend::Remoteproc && !chosen {
            row(
                backend,
                "not tried, as that starts a core: add --backend remoteproc",
            )?;
            continue;
        }
        let result = loopback(if chosen {
            setup.clone()
        } else {
            backend.into()
        });
        works |= chosen && result.is_ok();
        let verdict = if chosen { "FAILED" } else { "unavailable" };
        row(
            backend,
            result.unwrap_or_else(|error| format!("{verdict}: {error}")),
        )?;
    }
    Ok((!works).into())
}

fn describe_host() -> Result<()> {
    show(format_args!(
        "Sidecore {}\n\nHost",
        env!("CARGO_PKG_VERSION")
    ))?;
    let board = Board::here().compatible().join(", ");
    let machine = [std::env::consts::ARCH, &board].join(" ");
    row("machine", machine.trim_end())?;
    let sets = Isa::available()
        .map(Isa::name)
        .collect::<Vec<_>>()
        .join(", ");
    let used = host_isa().map_or_else(
        |error| error.to_string(),
        |isa| format!("using {}", isa.name()),
    );
    row("instruction sets", format_args!("{sets}; {used}"))?;
    row(
        "emulator",
        find_qemu().map_or_else(
            |error| format!("missing: {error}"),
            |path| path.display().to_string(),
        ),
    )
}

fn describe_cores() -> Result<()> {
    show("\nCo-processors")?;
    let cores = Board::here().cores();
    if cores.is_empty() {
        return row("none", "remoteproc lists no core");
    }
    for core in cores {
        let limit = core
            .off_limits()
            .map_or(String::new(), |why| format!("; never touched, as {why}"));
        row(
            &core.name,
            format_args!("{}, firmware {}{limit}", core.state, core.firmware),
        )?;
    }
    Ok(())
}

fn describe_images() -> Result<()> {
    show("\nImages")?;
    for (name, _) in Image::STOCK {
        match Image::open(Path::new(name)) {
            Ok(image) => row(
                name,
                format_args!("for {} on {}", image.core(), image.soc()),
            )?,
            Err(error) => row(name, format_args!("missing: {error}"))?,
        }
    }
    Ok(())
}

fn describe_libraries() -> Result<()> {
    show("\nLibraries")?;
    for (name, version) in [
        ("SoapySDR", soapy::version()),
        ("ALSA", audio::version()),
        ("ZeroMQ", crate::zeromq::version()),
    ] {
        row(
            name,
            version.unwrap_or_else(|error| format!("missing: {error}")),
        )?;
    }
    Ok(())
}

fn describe_radios() -> Result<()> {
    let (Ok(drivers), Ok(radios)) = (soapy::modules(), soapy::local_devices()) else {
        return Ok(());
    };
    show("\nRadios")?;
    if drivers.is_empty() {
        return row(
            "drivers",
            "missing: on Debian, `apt install soapysdr-module-all`",
        );
    }
    row("drivers", drivers.join(", "))?;
    for radio in &radios {
        row(
            "found",
            format_args!("soapy:{}  ({})", radio.selector(), radio.label()),
        )?;
    }
    let label = if radios.is_empty() {
        "none on USB"
    } else {
        "others"
    };
    row(
        label,
        "drivers that may search the network were not asked: `SoapySDRUtil --find` asks all",
    )
}

/// Sends a ramp through the firmware, and says how that went.
fn loopback(setup: Setup) -> Result<String, Box<dyn std::error::Error>> {
    let ramp: Vec<i16> = (0..1 << 20).map(|count: i32| count as i16).collect();
    let processor = Processor::open(setup)?;
    let mut channel = processor.load_with(&Program::loopback(Format::Complex16), OnFault::Raise)?;
    let start = Instant::now();
    if channel.process(&ramp)? != ramp {
        return Err("the samples came back changed: `sidecore conform` says more".into());
    }
    let rate = ramp.len() as f64 / 2e6 / start.elapsed().as_secs_f64();
    let emulated = if processor.backend() == Backend::Qemu {
        " (emulated)"
    } else {
        ""
    };
    Ok(format!(
        "ok: {} kernels, {rate:.0} MS/s{emulated}",
        processor.isa()
    ))
}
