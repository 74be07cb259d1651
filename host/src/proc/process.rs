//! The `process` back end: the firmware as a child process, with a memfd for the region.
//!
//! Neither the image nor the region has a name in any file system, and the kernel kills the child
//! when its parent goes. So nothing is left behind, however the host ends.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{self, Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use parking_lot::Mutex;
use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, memfd_create};
use rustix::thread::futex::{self, Flags, Timespec};
use sidecore_ipc::Words;
use sidecore_ipc::bell::Bell;
use sidecore_ipc::layout::{FIRMWARE_BELL, HOST_BELL};
use sidecore_kernels::Isa;

use super::{Firmware, Link, REGION_SIZE};
use crate::Error;
use crate::pool::Pool;

static IMAGE: &[u8] = include_bytes!(env!("SIDECORE_PROCESS_IMAGE"));

/// How long a dead firmware can go unnoticed.
const PATROL: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 100_000_000,
};

struct Process {
    link: Arc<Link>,
    /// Held while ringing: a bell has one writer, and channels live on many threads.
    ringing: Mutex<()>,
    stopping: Arc<AtomicBool>,
    watcher: Option<JoinHandle<()>>,
}

/// Starts `image`, or else the one that this crate carries.
pub(super) fn start(
    image: Option<&Path>,
    isa: Option<Isa>,
) -> Result<(Arc<Link>, Box<dyn Firmware>), Error> {
    let region = region_file().map_err(Error::system("create the shared region"))?;
    let link = Link::new(Pool::shared(&region)?, isa);
    let stopping = Arc::new(AtomicBool::new(false));

    // The child dies with the *thread* that spawned it, so the watcher does that too.
    let (started, outcome) = mpsc::channel();
    let watcher = thread::Builder::new().name("sidecore-watch".into()).spawn({
        let (link, stopping, image) = (link.clone(), stopping.clone(), image.map(PathBuf::from));
        move || match spawn(image.as_deref(), region) {
            Ok(child) => {
                drop(started);
                watch(child, &link, &stopping);
            }
            Err(error) => drop(started.send(error)),
        }
    });
    let process = Process {
        link: link.clone(),
        ringing: Mutex::default(),
        stopping,
        watcher: Some(watcher.map_err(Error::system("start a thread"))?),
    };
    outcome.recv().map_or(Ok((link, Box::new(process))), Err)
}

fn region_file() -> io::Result<File> {
    let flags = MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING;
    let file = File::from(memfd_create("sidecore-region", flags)?);
    file.set_len(REGION_SIZE as u64)?;
    // Shrinking it would turn the host's next access into SIGBUS.
    fcntl_add_seals(&file, SealFlags::SHRINK)?;
    Ok(file)
}

fn spawn(image: Option<&Path>, region: File) -> Result<Child, Error> {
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
    match image {
        // Joined to ".", so that a bare name is not looked up on PATH.
        Some(path) => run(&Path::new(".").join(path)).map_err(Error::system(format!(
            "start the firmware {}",
            path.display()
        ))),
        None => carried_image()
            .and_then(|file| run(Path::new(&format!("/proc/self/fd/{}", file.as_raw_fd()))))
            .map_err(Error::system(
                "start the firmware from memory (set SIDECORE_FIRMWARE to a build of \
                 dsp-firmware/image, or use the cpu back end)",
            )),
    }
}

fn carried_image() -> io::Result<File> {
    let mut file = File::from(memfd_create("sidecore-firmware", MemfdFlags::CLOEXEC)?);
    file.write_all(IMAGE)?;
    Ok(file)
}

/// Relays the host's bell until the child dies or is no longer wanted, then reaps it.
fn watch(mut child: Child, link: &Link, stopping: &AtomicBool) {
    let region = &link.pool.region;
    loop {
        let seen = Bell::HOST.count(region);
        if stopping.load(Ordering::SeqCst) {
            break;
        }
        link.announce();
        Bell::HOST.sleep(region, seen, || {
            // Woken, timed out or interrupted: the loop looks again in each case.
            let _ = futex::wait(region.word(HOST_BELL), Flags::empty(), seen, Some(&PATROL));
        });
        if region.load(HOST_BELL) != seen {
            continue;
        }
        if let Some(ending) = child.try_wait().transpose() {
            let how = ending.map_or_else(|error| error.to_string(), |status| status.to_string());
            link.fail(format!("process died ({how})"));
            return;
        }
    }
    // It holds nothing that needs saving. Both calls fail only if it is already gone.
    let _ = child.kill();
    let _ = child.wait();
}

impl Firmware for Process {
    fn notify(&self) {
        let (region, _ringing) = (&self.link.pool.region, self.ringing.lock());
        if Bell::FIRMWARE.ring(region) {
            // It can only fail for a bad address.
            let _ = futex::wake(region.word(FIRMWARE_BELL), Flags::empty(), 1);
        }
    }

    /// Enough in flight to cover a wake-up on either side.
    fn buffering(&self) -> (usize, usize) {
        (4, 96 << 10)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stopping.store(true, Ordering::SeqCst);
        // The firmware is about to die, so its bell may have a second writer.
        let region = &self.link.pool.region;
        let _ = Bell::HOST.ring(region);
        let _ = futex::wake(region.word(HOST_BELL), Flags::empty(), 1);
        if let Some(watcher) = self.watcher.take() {
            let _ = watcher.join();
        }
    }
}
