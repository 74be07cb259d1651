//! What to start, and what `auto` comes to.

use std::path::PathBuf;

use sidecore_ipc::cores::MAX_CORES;
use sidecore_kernels::Isa;

use crate::backend::path_setting;
use crate::proc::USUAL_QEMU_IMAGE;
use crate::{Backend, Board, Error, Image, Latency};

/// Where the firmware should run, and which firmware. A [`Backend`] converts to this.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Setup {
    pub(crate) backend: Backend,
    pub(crate) firmware: Option<PathBuf>,
    pub(crate) isa: Option<Isa>,
    pub(crate) board: Option<Board>,
    /// `None` for one.
    pub(crate) cores: Option<usize>,
    pub(crate) latency: Latency,
}

/// What a [`Setup`] comes to on this machine.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Choice {
    /// Never [`Backend::Auto`].
    pub backend: Backend,
    /// Whether nobody named it, so that the CPU would do as well.
    pub automatic: bool,
    /// The image, unless it is one that is built in.
    pub firmware: Option<PathBuf>,
    /// Why that back end.
    pub reason: String,
}

impl From<Backend> for Setup {
    fn from(backend: Backend) -> Self {
        Self {
            backend,
            ..Self::default()
        }
    }
}

impl Setup {
    /// The same, on another back end.
    #[must_use]
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The same with another image: a stock one's name, or the path of any. With
    /// [`Backend::Auto`], the kind of image picks the back end.
    #[must_use]
    pub fn firmware(self, firmware: Option<PathBuf>) -> Self {
        Self { firmware, ..self }
    }

    /// The same with a firmware of so many cores, accelerators included. Only `process` has more
    /// than one, so [`Backend::Auto`] then picks it.
    #[must_use]
    pub fn cores(self, cores: usize) -> Self {
        let cores = Some(cores).filter(|cores| *cores != 1);
        Self { cores, ..self }
    }

    /// How many [cores](Setup::cores) it asks for.
    pub fn core_count(&self) -> usize {
        self.cores.unwrap_or(1)
    }

    /// The same, favouring throughput or latency.
    #[must_use]
    pub fn latency(self, latency: Latency) -> Self {
        Self { latency, ..self }
    }

    /// Whether it favours throughput or latency.
    pub fn favours(&self) -> Latency {
        self.latency
    }

    /// The same on a stand-in for this machine's co-processors.
    #[must_use]
    pub fn board(self, board: Board) -> Self {
        Self {
            board: Some(board),
            ..self
        }
    }

    pub(crate) fn machine(&self) -> Board {
        self.board.clone().unwrap_or_else(Board::here)
    }

    /// Applies `SIDECORE_BACKEND` and `SIDECORE_FIRMWARE`, and settles `auto`.
    pub fn resolve(&self) -> Result<Choice, Error> {
        if let Some(cores) = self.cores.filter(|cores| !(1..=MAX_CORES).contains(cores)) {
            return Err(Error::Invalid(format!(
                "cores is {cores}, and must be from 1 to {MAX_CORES}"
            )));
        }
        let unnamed =
            self.backend == Backend::Auto && self.firmware.is_none() && self.cores.is_none();
        let automatic = unnamed && Backend::from_environment()? == Backend::Auto;
        let (backend, reason) = match (self.backend, &self.firmware) {
            (Backend::Cpu, Some(firmware)) => {
                return Err(Error::Invalid(format!(
                    "the cpu back end runs no firmware image, so it cannot run {}. \
                     Leave the back end out, and the image will pick it.",
                    firmware.display()
                )));
            }
            (Backend::Auto, firmware) => match (Backend::from_environment()?, firmware) {
                (Backend::Auto, None) if self.cores.is_some() => {
                    (Backend::Process, "it alone has several cores".into())
                }
                (Backend::Auto, None) => match self.machine().ready_core() {
                    Ok(core) => (
                        Backend::Remoteproc,
                        format!("{core} is set up for Sidecore"),
                    ),
                    Err(reason) => (Backend::Cpu, reason),
                },
                (named, None) => (named, "SIDECORE_BACKEND names it".into()),
                (named, Some(firmware)) => {
                    let backend = match Image::open_if_bare_metal(firmware)? {
                        None => Backend::Process,
                        Some(image) if named != Backend::Qemu && self.machine().suits(&image) => {
                            Backend::Remoteproc
                        }
                        Some(_) if named == Backend::Remoteproc => named,
                        Some(_) => Backend::Qemu,
                    };
                    (backend, format!("it is what runs {}", firmware.display()))
                }
            },
            (named, _) => (named, "it was asked for by name".into()),
        };
        let firmware = self
            .firmware
            .clone()
            .or_else(|| path_setting("SIDECORE_FIRMWARE"));
        let firmware = match backend {
            Backend::Cpu | Backend::Auto => None,
            Backend::Process => firmware,
            Backend::Qemu => firmware.or(Some(USUAL_QEMU_IMAGE.into())),
            Backend::Remoteproc => {
                firmware.or_else(|| self.machine().usual_name().map(PathBuf::from))
            }
        };
        Ok(Choice {
            backend,
            automatic,
            firmware,
            reason,
        })
    }
}
