//! A BeagleBone AI-64's sysfs, device tree and `/dev/mem` in a folder, with the kernel's traps:
//! `state` stays `running` after a crash, a second `start` counts, and `stop` waits for the
//! firmware's answer.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use rustix::io::Errno;
use sidecore_host::Board;
use tempfile::TempDir;

use crate::core::{Core, J721E};

pub const OURS: &str = "sys/class/remoteproc/remoteproc7";
pub const CARVE_OUT: &str = "sys/firmware/devicetree/base/reserved-memory/r5f-memory@a2100000";
pub const STOCK_FIRMWARE: &str = "j7-main-r5f0_0-fw";

#[derive(Default)]
pub struct Kernel {
    /// Runs only Sidecore's images. Other firmware is just a state.
    pub core: Option<Core>,
    starts: u32,
    pub denies: bool,
    /// Every write so far, as `remoteproc7/state=stop`.
    pub writes: Vec<String>,
}

pub struct StandIn {
    kernel: Arc<Mutex<Kernel>>,
    root: TempDir,
}

/// By renaming, since a read of sysfs never sees half a value.
fn set(path: &Path, value: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path.with_added_extension("new"), value).unwrap();
    fs::rename(path.with_added_extension("new"), path).unwrap();
}

pub fn cells(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

impl StandIn {
    pub fn new() -> Self {
        let this = Self {
            kernel: Arc::default(),
            root: tempfile::tempdir().unwrap(),
        };
        for (number, name, state) in [
            (0, "41000000.r5f", "running"),
            (3, "5d00000.r5f", "offline"),
            (7, "5c00000.r5f", "offline"),
        ] {
            for (attribute, value) in [
                ("name", name),
                ("state", state),
                ("firmware", STOCK_FIRMWARE),
            ] {
                this.set(
                    &format!("sys/class/remoteproc/remoteproc{number}/{attribute}"),
                    format!("{value}\n"),
                );
            }
        }
        this.set(
            &format!("{OURS}/device/of_node/memory-region"),
            cells(&[0x51, 0x52]),
        );
        this.set(
            "sys/firmware/devicetree/base/compatible",
            "beagle,j721e-beagleboneai64\0ti,j721e\0",
        );
        for (property, words) in [
            ("../#address-cells", &[2][..]),
            ("../#size-cells", &[2]),
            ("../r5f-dma-memory@a2000000/phandle", &[0x51]),
            (
                "../r5f-dma-memory@a2000000/reg",
                &[0, 0xa200_0000, 0, 0x10_0000],
            ),
            ("phandle", &[0x52]),
            ("reg", &[0, 0xa210_0000, 0, 0xf0_0000]),
            ("no-map", &[]),
        ] {
            this.set(&format!("{CARVE_OUT}/{property}"), cells(words));
        }
        this.set(&format!("lib/firmware/{STOCK_FIRMWARE}"), "TI's own");
        this.set("dev/mem", "");
        File::create(this.path("dev/mem"))
            .unwrap()
            .set_len(3 << 30)
            .unwrap();
        this
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.root.path().join(relative)
    }

    pub fn set(&self, relative: &str, value: impl AsRef<[u8]>) {
        set(&self.path(relative), value);
    }

    pub fn kernel(&self) -> MutexGuard<'_, Kernel> {
        self.kernel.lock().unwrap()
    }

    pub fn board(&self) -> Board {
        let (kernel, root) = (self.kernel.clone(), self.root.path().to_owned());
        Board::stand_in(root.clone(), move |path, value| {
            kernel.lock().unwrap().store(&root, path, value)
        })
    }

    /// As a user would, with `echo`.
    pub fn echo(&self, value: &str, attribute: &str) {
        self.kernel()
            .store(self.root.path(), &self.path(OURS).join(attribute), value)
            .unwrap();
    }

    /// The core's `state` and `firmware`.
    pub fn status(&self) -> String {
        let read = |name| fs::read_to_string(self.path(OURS).join(name)).unwrap();
        format!("{} {}", read("state").trim(), read("firmware").trim())
    }
}

impl Kernel {
    fn store(&mut self, root: &Path, path: &Path, value: &str) -> io::Result<()> {
        if self.denies {
            return Err(Errno::ACCESS.into());
        }
        let attribute = path
            .strip_prefix(root.join("sys/class/remoteproc"))
            .unwrap();
        self.writes.push(format!("{}={value}", attribute.display()));
        assert!(path.starts_with(root.join(OURS)), "it touched another core");

        match (path.ends_with("state"), value, self.starts) {
            (false, "", _) | (true, "stop", 0) => return Err(Errno::INVAL.into()),
            (false, _, 0) => set(path, format!("{value}\n")),
            (false, ..) => return Err(Errno::BUSY.into()),
            (true, "start", 0) => {
                let name = fs::read_to_string(path.with_file_name("firmware"))?;
                let image = root.join("lib/firmware").join(name.trim());
                fs::metadata(&image)?;
                if name.trim() != STOCK_FIRMWARE {
                    self.core =
                        Some(Core::boot(J721E, &root.join("dev/mem"), &image).ok_or(Errno::INVAL)?);
                }
                self.starts = 1;
                set(path, "running\n");
            }
            (true, "start", _) => self.starts += 1,
            (true, "stop", 1) => {
                if self.core.as_ref().is_some_and(|core| !core.shut_down()) {
                    return Err(Errno::BUSY.into());
                }
                (self.core, self.starts) = (None, 0);
                set(path, "offline\n");
            }
            (true, "stop", _) => self.starts -= 1,
            (true, ..) => return Err(Errno::INVAL.into()),
        }
        Ok(())
    }
}
