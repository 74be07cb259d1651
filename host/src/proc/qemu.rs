//! The `qemu` back end: a board's own image on an emulated core, whose RAM is a shared file.
#![allow(unsafe_code)]

use std::env;
use std::fs::File;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rustix::io::{Errno, FdFlags, fcntl_setfd};
use rustix::process::{Signal, getpid, getppid, set_parent_process_death_signal};
use sidecore_kernels::Isa;

use super::child::{Child, image_file, shared_memory};
use super::watcher::{Running, launch};
use super::{Link, Started};
use crate::pool::Pool;
use crate::{Error, Image};

const PROGRAM: &str = "qemu-system-arm";
pub(crate) const USUAL_IMAGE: &str = "j721e-r5f";

/// An emulated machine. With `-icount` its clock counts instructions, exactly.
struct Machine {
    /// Where the shared RAM lies, and its size.
    ram: (u64, u64),
    options: &'static str,
    /// The option that loads an image, and what precedes the image's path in its value.
    loader: (&'static str, &'static str),
}

/// A bare core with RAM at every address that a K3 SoC uses.
const R5F: Machine = Machine {
    ram: (0, 3 << 30),
    options: "-M none,memory-backend=ram -cpu cortex-r5f -icount shift=0",
    loader: ("-device", "loader,cpu-num=0,file="),
};

/// The image turns this machine's timer into instructions, and relies on the shift for that.
const M4F: Machine = Machine {
    ram: (0x2100_0000, 16 << 20),
    options: "-M mps2-an386,memory-backend=ram -icount shift=7",
    loader: ("-kernel", ""),
};

struct Qemu(Child);

impl Running for Qemu {
    const FUTEX: bool = false;

    fn death(&mut self) -> Option<String> {
        self.0
            .ending()
            .map(|how| format!("died with its emulator ({how})"))
    }

    fn halt(&mut self) {
        self.0.kill();
    }
}

/// Where the emulator is on `PATH`, or how to get it.
pub fn find_qemu() -> Result<PathBuf, Error> {
    let path = env::var_os("PATH").unwrap_or_default();
    let mut candidates = env::split_paths(&path).map(|folder| folder.join(PROGRAM));
    candidates.find(|program| program.is_file()).ok_or_else(|| {
        let action = format!("find {PROGRAM} on PATH (on Debian: sudo apt install {PROGRAM})");
        Error::system(action)(Errno::NOENT)
    })
}

pub(super) fn start(image: Option<&Path>, isa: Option<Isa>) -> Result<Started, Error> {
    let image = Image::open(image.unwrap_or(Path::new(USUAL_IMAGE)))?;
    let machine = if image.core().ends_with(".r5f") {
        R5F
    } else {
        M4F
    };
    let ((base, size), region) = (machine.ram, image.label.region);
    if image.core().ends_with(".dsp")
        || u64::from(region.start) < base
        || region.end() > base + size
    {
        return Err(Error::Invalid(format!(
            "QEMU has no model of {} on {}, so it cannot run {}. Use {USUAL_IMAGE} or mps2-m4f, \
             which is the M4F's image for an emulated machine.",
            image.core(),
            image.soc(),
            image.name()
        )));
    }
    let program = find_qemu()?;
    let ram = shared_memory(size)?;
    let pool = Pool::shared(&ram, u64::from(region.start) - base, region.size as usize)?;
    launch(Link::new(pool, isa), move || {
        spawn(&program, &machine, &image, ram).map_err(Error::system(format!("start {PROGRAM}")))
    })
}

fn spawn(program: &Path, machine: &Machine, image: &Image, ram: File) -> std::io::Result<Qemu> {
    let (file, path) = image_file(&image.bytes)?;
    let size = machine.ram.1;
    let mut command = Command::new(program);
    command
        .args(machine.options.split(' '))
        .args("-no-user-config -display none -monitor none -serial none -nic none".split(' '))
        .arg("-object")
        .arg(format!(
            "memory-backend-file,id=ram,size={size},mem-path=/proc/self/fd/0,share=on"
        ))
        .args([machine.loader.0, &format!("{}{path}", machine.loader.1)])
        .stdin(ram)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .process_group(0);

    let (host, image_fd) = (getpid(), file.as_raw_fd());
    let in_child = move || {
        // SAFETY: `file` stays open until `spawn` has returned.
        let image = unsafe { BorrowedFd::borrow_raw(image_fd) };
        fcntl_setfd(image, FdFlags::empty())?;
        set_parent_process_death_signal(Some(Signal::KILL))?;
        (getppid() == Some(host))
            .then_some(())
            .ok_or(Errno::SRCH.into())
    };
    // SAFETY: it makes three system calls, and neither allocates nor locks.
    unsafe { command.pre_exec(in_child) };
    command.spawn().map(|child| Qemu(Child(child)))
}
