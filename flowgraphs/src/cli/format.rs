//! The sample formats of recordings, and which file names stand for them.

use std::path::Path;

use clap::ValueEnum;

use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    /// I and Q as 32-bit floats
    #[value(alias = "fc32")]
    Cf32,
    /// I and Q as 16-bit integers, whose full scale is 1.0
    #[value(alias = "cs16", alias = "sc16")]
    Ci16,
}

impl Format {
    /// Bytes in one sample.
    pub(super) fn size(self) -> usize {
        match self {
            Self::Cf32 => 8,
            Self::Ci16 => 4,
        }
    }

    /// The format that `path`'s extension names, if it names any.
    pub(super) fn named_by(path: &Path) -> Result<Option<Self>> {
        let extension = path
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        match extension.as_str() {
            "cfile" => Ok(Some(Self::Cf32)),
            "cu8" | "ci8" | "cs8" | "wav" | "sigmf" | "sigmf-meta" => Err(Error::Invalid(format!(
                "{}: .{extension} files are not supported. The formats are cf32 and ci16.",
                path.display()
            ))),
            other => Ok(Self::from_str(other, true).ok()),
        }
    }
}
