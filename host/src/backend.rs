//! Choosing where the firmware runs, and with which instructions.

use std::path::PathBuf;
use std::str::FromStr;
use std::{env, fmt};

use sidecore_kernels::Isa;

use crate::Error;

/// Where the firmware runs. The output is the same on each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// What `SIDECORE_BACKEND` names, else a co-processor that is set up, else [`Backend::Cpu`].
    #[default]
    Auto,
    /// The engine inside the calling thread.
    Cpu,
    /// A separate Linux executable, on a spare core.
    Process,
    /// A board's bare-metal image, under QEMU.
    Qemu,
    /// A bare-metal image on the SoC's co-processor.
    Remoteproc,
}

impl Backend {
    const ALL: [Self; 5] = [
        Self::Auto,
        Self::Cpu,
        Self::Process,
        Self::Qemu,
        Self::Remoteproc,
    ];

    /// The name that `backend=`, `--backend` and `SIDECORE_BACKEND` take.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Cpu => "cpu",
            Self::Process => "process",
            Self::Qemu => "qemu",
            Self::Remoteproc => "remoteproc",
        }
    }

    /// What `SIDECORE_BACKEND` names: `Auto` if nothing.
    pub(crate) fn from_environment() -> Result<Self, Error> {
        let named = setting("SIDECORE_BACKEND").map_or(Ok(Self::Auto), |name| name.parse());
        named.map_err(|error| Error::Invalid(format!("SIDECORE_BACKEND: {error}")))
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL
            .into_iter()
            .find(|known| known.name().eq_ignore_ascii_case(name));
        known.ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            Error::Invalid(format!(
                "there is no back end {name:?}. Use one of: {names}."
            ))
        })
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// The instruction set that `SIDECORE_ISA` forces, else the best that this CPU has.
pub fn host_isa() -> Result<Isa, Error> {
    Ok(forced_isa()?.unwrap_or_else(Isa::best))
}

pub(crate) fn forced_isa() -> Result<Option<Isa>, Error> {
    let Some(name) = setting("SIDECORE_ISA").filter(|name| name != "auto") else {
        return Ok(None);
    };
    Isa::named(&name).map(Some).ok_or_else(|| {
        let names = Isa::available()
            .map(Isa::name)
            .collect::<Vec<_>>()
            .join(", ");
        Error::Invalid(format!(
            "SIDECORE_ISA: this CPU has no instruction set {name:?}. Use one of: {names}."
        ))
    })
}

/// The path in an environment variable. An empty one counts as unset.
pub(crate) fn path_setting(name: &str) -> Option<PathBuf> {
    env::var_os(name)
        .filter(|path| !path.is_empty())
        .map(PathBuf::from)
}

/// An environment variable's value, in lower case. An empty one counts as unset.
pub(crate) fn setting(name: &str) -> Option<String> {
    let value = env::var_os(name)?.to_string_lossy().trim().to_lowercase();
    Some(value).filter(|value| !value.is_empty())
}
