//! What can go wrong on the host's side.

use std::io;

use sidecore_ipc::program::Refusal;

/// An error that names its cause and, where there is one, the way out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument or an environment variable has a value that cannot be used.
    #[error("{0}")]
    Invalid(String),

    /// The operating system refused something.
    #[error("cannot {action}: {cause}")]
    System {
        /// What was tried.
        action: String,
        /// What the system said.
        cause: io::Error,
    },

    /// The firmware did not start, died, gave up or broke the protocol.
    #[error("the firmware {0}")]
    Firmware(String),

    /// The firmware would not load a program.
    #[error("the firmware refused the program: {0}")]
    Refused(#[from] Refusal),

    /// No schedule keeps up with the input.
    #[error("the program cannot keep up with {0}")]
    TooSlow(String),

    /// No schedule that keeps up meets the deadline.
    #[error("the program cannot meet a deadline of {0}")]
    TooLate(String),

    /// The processor has no channel or no shared memory left.
    #[error("{0}. Use fewer DSP blocks, or backend=\"cpu\" for some of them.")]
    Exhausted(String),
}

impl Error {
    /// For `map_err`: the system refused `action`.
    pub(crate) fn system<E: Into<io::Error>>(action: impl Into<String>) -> impl FnOnce(E) -> Self {
        |cause| Self::System {
            action: action.into(),
            cause: cause.into(),
        }
    }
}
