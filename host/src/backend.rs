//! Choosing where the firmware runs, and with which instructions.

use std::str::FromStr;
use std::{env, fmt};

use sidecore_kernels::Isa;

use crate::Error;

/// Where the firmware runs. The output is the same on each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// What `SIDECORE_BACKEND` names, else [`Backend::Cpu`].
    #[default]
    Auto,
    /// The engine inside the calling thread.
    Cpu,
    /// A separate Linux executable, on a spare core.
    Process,
}

impl Backend {
    const ALL: [Self; 3] = [Self::Auto, Self::Cpu, Self::Process];

    /// The name that `backend=`, `--backend` and `SIDECORE_BACKEND` take.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Cpu => "cpu",
            Self::Process => "process",
        }
    }

    /// The back end that this stands for here, which is never `Auto`, and why.
    pub fn resolve(self) -> Result<(Self, &'static str), Error> {
        if self != Self::Auto {
            return Ok((self, "it was asked for by name"));
        }
        let named = setting("SIDECORE_BACKEND").map_or(Ok(Self::Auto), |name| name.parse());
        match named.map_err(|error| Error::Invalid(format!("SIDECORE_BACKEND: {error}")))? {
            Self::Auto => Ok((Self::Cpu, "no co-processor is set up for Sidecore")),
            named => Ok((named, "SIDECORE_BACKEND names it")),
        }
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

/// An environment variable's value, in lower case. An empty one counts as unset.
fn setting(name: &str) -> Option<String> {
    let value = env::var_os(name)?.to_string_lossy().trim().to_lowercase();
    Some(value).filter(|value| !value.is_empty())
}
