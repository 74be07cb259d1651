//! What can go wrong in a flowgraph.

use std::io;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An error that names its cause and, where there is one, the way out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument or a connection cannot be used.
    #[error("{0}")]
    Invalid(String),

    /// The operating system refused something, usually on a file.
    #[error("cannot {action}: {cause}")]
    System {
        /// What was tried, and on what.
        action: String,
        /// What the system said.
        cause: io::Error,
    },

    /// The run could not start or go on.
    #[error("{0}")]
    Run(String),
}

impl Error {
    /// For `map_err`: the system refused `action`.
    pub fn system<E: Into<io::Error>>(action: impl Into<String>) -> impl FnOnce(E) -> Self {
        |cause| Self::System {
            action: action.into(),
            cause: cause.into(),
        }
    }

    /// For `map_err`: says which block an error comes from. One about a file names that instead.
    pub fn of<E: Into<Self>>(block: &str) -> impl FnOnce(E) -> Self {
        move |error| match error.into() {
            Self::Invalid(message) => Self::Invalid(format!("{block}: {message}")),
            Self::Run(message) => Self::Run(format!("{block}: {message}")),
            system => system,
        }
    }
}

impl From<sidecore_host::Error> for Error {
    fn from(error: sidecore_host::Error) -> Self {
        match error {
            sidecore_host::Error::Invalid(message) => Self::Invalid(message),
            sidecore_host::Error::System { action, cause } => Self::System { action, cause },
            other => Self::Run(other.to_string()),
        }
    }
}
