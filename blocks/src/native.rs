//! Native libraries, which load when they are first used. Sidecore builds and runs without them.
#![allow(unsafe_code)]

use std::env;
use std::ffi::{CStr, OsString, c_char};

use crate::{Error, Result};

/// A shared library that a feature needs.
pub(crate) struct Native {
    /// What messages call it.
    pub(crate) name: &'static str,
    /// The files to try, in order.
    pub(crate) files: &'static [&'static str],
    /// The environment variable that names a file to use instead.
    pub(crate) variable: &'static str,
    /// The Debian package that has it.
    pub(crate) package: &'static str,
}

/// A library that stays loaded until the process ends.
pub(crate) struct Library {
    library: &'static libloading::Library,
    file: String,
}

impl Native {
    /// Loads it, or says what to install.
    pub(crate) fn load(&self) -> Result<Library> {
        let chosen = env::var_os(self.variable).filter(|file| !file.is_empty());
        let usual = || self.files.iter().map(OsString::from).collect();
        let mut causes = Vec::new();
        for file in chosen.map_or_else(usual, |file| vec![file]) {
            // SAFETY: this runs the initialisers of a system library, or of the user's choice.
            match unsafe { libloading::Library::new(&file) } {
                Ok(library) => {
                    let (library, file) = (Box::leak(library.into()), file.display().to_string());
                    return Ok(Library { library, file });
                }
                Err(cause) => causes.push(cause.to_string()),
            }
        }
        Err(Error::Run(format!(
            "cannot load {} ({}). Install it (on Debian, `apt install {}`), or set {} to its path.",
            self.name,
            causes.first().map_or("", String::as_str),
            self.package,
            self.variable
        )))
    }
}

impl Library {
    /// The function `name`.
    ///
    /// # Safety
    ///
    /// `F` is a pointer to a function with the signature that it has in the library.
    pub(crate) unsafe fn function<F: Copy>(&self, name: &str) -> Result<F> {
        // SAFETY: the caller vouches for the type, and the library is never unloaded.
        let found = unsafe { self.library.get::<F>(name.as_bytes()) };
        found.map(|symbol| *symbol).map_err(|_| {
            Error::Run(format!(
                "{} has no function {name}, so it is another library, or too old",
                self.file
            ))
        })
    }
}

/// Copies a C string. Null gives an empty one.
///
/// # Safety
///
/// `text` is null, or points to bytes that end with a zero.
pub(crate) unsafe fn copy_text(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: as the caller promises.
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into()
}

/// Declares a struct of a library's C functions, and its `get`, which loads them once.
///
/// Each signature has to be that of the library's header.
macro_rules! functions {
    ($native:expr => $visibility:vis struct $table:ident {
        $(fn $name:ident($($argument:ty),* $(,)?) $(-> $result:ty)?;)*
    }) => {
        #[allow(non_snake_case)]
        $visibility struct $table {
            $($visibility $name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        impl $table {
            $visibility fn get() -> $crate::Result<&'static Self> {
                static LOADED: std::sync::OnceLock<$table> = std::sync::OnceLock::new();
                if let Some(table) = LOADED.get() {
                    return Ok(table);
                }
                let library = $native.load()?;
                let table = Self {
                    // SAFETY: the declarations follow the library's header.
                    $($name: unsafe { library.function(stringify!($name)) }?,)*
                };
                Ok(LOADED.get_or_init(|| table))
            }
        }
    };
}
pub(crate) use functions;
