//! The `process` back end: the firmware as a Linux executable, on a spare core.

use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{self, Command, Stdio};

use rustix::io::Errno;
use sidecore_ipc::Words;
use sidecore_ipc::layout::WANTED_CORES;
use sidecore_kernels::Isa;

use super::child::{Child, image_file, shared_memory};
use super::watcher::{Running, launch};
use super::{Link, REGION_SIZE, Started};
use crate::pool::Pool;
use crate::{Error, Image};

pub(super) static IMAGE: &[u8] = include_bytes!(env!("SIDECORE_PROCESS_IMAGE"));

struct Process(Child);

impl Running for Process {
    const FUTEX: bool = true;

    fn death(&mut self) -> Option<String> {
        self.0.ending().map(|how| format!("process died ({how})"))
    }

    fn halt(&mut self) {
        self.0.kill();
    }
}

/// Starts `image`, or else the one that this crate carries.
pub(super) fn start(
    image: Option<&Path>,
    cores: usize,
    isa: Option<Isa>,
) -> Result<Started, Error> {
    if let Some(bare) = image.map(Image::open_if_bare_metal).transpose()?.flatten() {
        return Err(Error::Invalid(format!(
            "the firmware {} is a bare-metal image for {}, not a Linux executable. \
             Use the qemu or the remoteproc back end.",
            bare.name(),
            bare.core()
        )));
    }
    let size = REGION_SIZE * super::enlargement(cores);
    let region = shared_memory(size as u64)?;
    let link = Link::new(Pool::shared(&region, 0, size)?, isa);
    link.pool.region.store(WANTED_CORES, cores as u32);
    let image = image.map(PathBuf::from);
    launch(link, move || {
        spawn(image.as_deref(), region).map(|child| Process(Child(child)))
    })
}

fn spawn(image: Option<&Path>, region: File) -> Result<process::Child, Error> {
    let run = |path: &Path| {
        Command::new(path)
            .arg0("sidecore-firmware")
            .arg(process::id().to_string())
            .stdin(region)
            .stdout(Stdio::null())
            // Out of the terminal's reach: Ctrl-C is for the host, which then drains.
            .process_group(0)
            .spawn()
    };
    let Some(path) = image else {
        let spawned = image_file(IMAGE).and_then(|(_file, path)| run(Path::new(&path)));
        return spawned.map_err(Error::system(
            "start the firmware from memory (set SIDECORE_FIRMWARE to a build of \
             dsp-firmware/image, or use the cpu back end)",
        ));
    };
    // Joined to ".", so that a bare name is not looked up on PATH.
    run(&Path::new(".").join(path)).map_err(|cause| match Errno::from_io_error(&cause) {
        Some(Errno::NOEXEC) => Error::Invalid(format!(
            "the firmware {} is built for another architecture, or is no executable. \
             Build it for {} Linux.",
            path.display(),
            std::env::consts::ARCH
        )),
        _ => Error::system(format!("start the firmware {}", path.display()))(cause),
    })
}
