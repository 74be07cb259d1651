//! The formats that a user can name.

use std::fmt;
use std::str::FromStr;

use super::Datatype;
use crate::{Error, Result};

/// What surrounds a recording's samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// Nothing.
    Raw,
    /// WAV or RF64, with I on the left and Q on the right.
    Wav,
    /// A `.sigmf-data` file, and a `.sigmf-meta` file beside it.
    SigmfPair,
    /// Those two in a tar file.
    SigmfArchive,
}

impl fmt::Display for Container {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Raw => "raw",
            Self::Wav => "wav",
            Self::SigmfPair => "sigmf-pair",
            Self::SigmfArchive => "sigmf",
        })
    }
}

/// A format by name, in place of what a file's name says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Samples of this type: raw, unless the file is named as WAV or SigMF.
    Samples(Datatype),
    /// `wav`.
    Wav,
    /// `sigmf`: an archive, unless the file is named as one of a pair.
    Sigmf,
}

impl Format {
    pub(super) fn datatype(self) -> Option<Datatype> {
        match self {
            Self::Samples(datatype) => Some(datatype),
            _ => None,
        }
    }
}

impl From<Datatype> for Format {
    fn from(datatype: Datatype) -> Self {
        Self::Samples(datatype)
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "wav" => Ok(Self::Wav),
            "sigmf" => Ok(Self::Sigmf),
            _ => Datatype::named(name).map(Self::Samples).ok_or_else(|| {
                Error::Invalid(format!(
                    "{name:?} is not a format. Use cf32, ci16, ci8, cu8, wav, sigmf, or one of \
                     SigMF's datatypes, such as cf64 or ci16_be."
                ))
            }),
        }
    }
}
