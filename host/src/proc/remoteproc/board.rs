//! This machine's co-processors, as sysfs shows them.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::OFlags;

use super::{device_tree, loan};
use crate::backend::{path_setting, setting};
use crate::{Error, Image};

/// These run the firmware that manages the SoC's power and clocks. Stopping one stops the board.
const DEVICE_MANAGERS: [&str; 3] = ["41000000.r5f", "41400000.r5f", "78000000.r5f"];

type Store = dyn Fn(&Path, &str) -> io::Result<()> + Send + Sync;

/// A machine's `/sys`, `/dev/mem`, `/lib/firmware` and `/run`.
#[derive(Clone)]
pub struct Board {
    root: PathBuf,
    /// The core that may be taken from other firmware.
    pub(super) may_take: Option<String>,
    store: Arc<Store>,
}

/// A co-processor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Core {
    /// Its name, such as `5c00000.r5f`.
    pub name: String,
    /// `offline`, `running`, `attached` and so on.
    pub state: String,
    /// The file in `/lib/firmware` that it runs, or would.
    pub firmware: String,
    /// Its folder in sysfs, whose number varies from boot to boot.
    pub folder: PathBuf,
}

impl Core {
    pub(super) fn read(folder: PathBuf) -> io::Result<Self> {
        let read =
            |name| fs::read_to_string(folder.join(name)).map(|text| text.trim_end().to_owned());
        Ok(Self {
            name: read("name")?,
            state: read("state")?,
            firmware: read("firmware")?,
            folder,
        })
    }

    /// Why Sidecore never touches this core, if it never does.
    pub fn off_limits(&self) -> Option<&'static str> {
        if DEVICE_MANAGERS.contains(&self.name.as_str()) {
            Some("it runs the device manager, without which the board stops")
        } else if ["attached", "detached"].contains(&self.state.as_str()) {
            Some("the bootloader started it")
        } else {
            None
        }
    }

    pub(super) fn has_our_firmware(&self) -> bool {
        self.firmware.starts_with("sidecore-")
    }
}

impl Board {
    /// This machine, or the tree under `SIDECORE_ROOT`. `SIDECORE_TAKE_CORE` names a core that
    /// may be taken from other firmware.
    pub fn here() -> Self {
        let root = path_setting("SIDECORE_ROOT").unwrap_or("/".into());
        let store = |path: &Path, value: &str| {
            File::options()
                .write(true)
                .truncate(true)
                .open(path)?
                .write_all(value.as_bytes())
        };
        Self {
            may_take: setting("SIDECORE_TAKE_CORE"),
            ..Self::stand_in(root, store)
        }
    }

    /// The tree under `root`, where `store` plays the kernel's part in each write to sysfs.
    pub fn stand_in(
        root: PathBuf,
        store: impl Fn(&Path, &str) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self {
            root,
            may_take: None,
            store: Arc::new(store),
        }
    }

    /// The same, with leave to stop other firmware on `core`, and to start it again afterwards.
    #[must_use]
    pub fn taking(self, core: &str) -> Self {
        Self {
            may_take: Some(core.into()),
            ..self
        }
    }

    /// Every co-processor, by name.
    pub fn cores(&self) -> Vec<Core> {
        let folders = fs::read_dir(self.path("sys/class/remoteproc"))
            .into_iter()
            .flatten()
            .flatten();
        let mut cores: Vec<_> = folders
            .filter_map(|folder| Core::read(folder.path()).ok())
            .collect();
        cores.sort_by(|a, b| a.name.cmp(&b.name));
        cores
    }

    /// What the device tree says that this machine is, the board first and the SoC last.
    pub fn compatible(&self) -> Vec<String> {
        let list = fs::read_to_string(self.path("sys/firmware/devicetree/base/compatible"));
        list.unwrap_or_default()
            .split_terminator('\0')
            .map(String::from)
            .collect()
    }

    /// The core that is set up for Sidecore and free to use, or why there is none.
    ///
    /// A core is set up when its `firmware` in sysfs has been left naming a Sidecore image.
    pub fn ready_core(&self) -> Result<String, String> {
        if self.cores().is_empty() {
            return Err("this machine has no co-processor".into());
        }
        let not_set_up = "no co-processor is set up for Sidecore";
        let image = self
            .usual_image()
            .map_err(|error| format!("{not_set_up}: {error}"))?;
        let core = self
            .core_for(&image)
            .map_err(|error| format!("{not_set_up}: {error}"))?;
        if !loan::as_its_owner_left_it(self, &core).has_our_firmware() {
            return Err(format!(
                "{not_set_up}. To set {} up, stop it and write {} to {}",
                core.name,
                loan::file_name(&image),
                core.folder.join("firmware").display()
            ));
        }
        let usable = device_tree::check_carve_out(self, &core, &image)
            .and_then(|()| self.physical_memory())
            .and_then(|_| loan::lock(&core));
        usable
            .map(|_| core.name.clone())
            .map_err(|error| format!("{} is set up, but {error}", core.name))
    }

    pub(crate) fn suits(&self, image: &Image) -> bool {
        self.compatible().iter().any(|name| name == image.soc())
    }

    /// The name of the stock image for this machine's SoC.
    pub(crate) fn usual_name(&self) -> Option<&'static str> {
        let here = self.compatible();
        let stock = Image::STOCK
            .iter()
            .find(|(_, soc)| here.iter().any(|name| name == soc));
        stock.map(|(name, _)| *name)
    }

    pub(super) fn usual_image(&self) -> Result<Image, Error> {
        let name = self.usual_name().ok_or_else(|| {
            let soc = self
                .compatible()
                .pop()
                .unwrap_or("with no device tree".into());
            Error::Invalid(format!(
                "Sidecore has no image for a co-processor of this machine ({soc}). Name one with \
                 firmware=, or use the qemu, process or cpu back end."
            ))
        })?;
        Image::open(Path::new(name))
    }

    /// The core that `image` is for, if it is here and may be used.
    pub(super) fn core_for(&self, image: &Image) -> Result<Core, Error> {
        let invalid = |message| Err(Error::Invalid(message));
        let (name, wanted) = (image.name(), image.core());
        if !self.suits(image) {
            let here = self.compatible().pop().unwrap_or("no such SoC".into());
            return invalid(format!(
                "the firmware {name} is for {}, and this machine is {here}. Leave firmware= out \
                 to get the right image, or use the qemu back end.",
                image.soc()
            ));
        }
        let Some(core) = self.cores().into_iter().find(|core| core.name == wanted) else {
            return invalid(format!(
                "the firmware {name} is for the core {wanted}, which remoteproc does not list. \
                 Enable it in the device tree, and load its driver (ti_k3_r5_remoteproc or \
                 ti_k3_m4_remoteproc)."
            ));
        };
        match core.off_limits() {
            Some(why) => invalid(format!(
                "Sidecore never touches {wanted}: {why}. Use an image for another core."
            )),
            None => Ok(core),
        }
    }

    pub(super) fn physical_memory(&self) -> Result<File, Error> {
        let mut options = File::options();
        options
            .read(true)
            .write(true)
            .custom_flags(OFlags::SYNC.bits() as i32);
        let action = "open /dev/mem (run as root, on a kernel with CONFIG_DEVMEM)";
        options
            .open(self.path("dev/mem"))
            .map_err(Error::system(action))
    }

    pub(super) fn path(&self, relative: &str) -> PathBuf {
        self.root.join(relative)
    }

    pub(super) fn store(&self, attribute: &Path, value: &str) -> io::Result<()> {
        (self.store)(attribute, value)
    }
}

impl PartialEq for Board {
    fn eq(&self, other: &Self) -> bool {
        self.root == other.root
    }
}

impl std::fmt::Debug for Board {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("Board").field(&self.root).finish()
    }
}
