//! Why a kernel could not be made.

use crate::OutOfMemory;

/// Why a kernel could not be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// An argument is outside its limits.
    OutOfRange,
    /// The heap is too small.
    OutOfMemory,
}

impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}
