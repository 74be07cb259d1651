//! Which Python exception each error becomes.

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use sidecore::Error;

/// An error that [`OrRaise`] turns back into this very exception.
pub fn carrying(exception: PyErr) -> Error {
    Error::system("run a Python block")(std::io::Error::other(exception))
}

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T, E: Into<Error>> OrRaise<T> for Result<T, E> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| {
            let error = match error.into() {
                Error::System { action, cause } => match cause.downcast::<PyErr>() {
                    Ok(exception) => return exception,
                    Err(cause) => Error::System { action, cause },
                },
                other => other,
            };
            let message = error.to_string();
            match error {
                Error::Invalid(_) => PyValueError::new_err(message),
                // With the number, Python picks the subclass: FileNotFoundError, say.
                Error::System { cause, .. } => match cause.raw_os_error() {
                    Some(number) => {
                        let message = message.replace(&format!(" (os error {number})"), "");
                        PyOSError::new_err((number, message))
                    }
                    None => PyOSError::new_err(message),
                },
                _ => PyRuntimeError::new_err(message),
            }
        })
    }
}
