//! `sidecore run`. A Companion file holds Python, so the Python package does the work.

use std::env;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use crate::{Error, Result};

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub(super) struct Arguments {
    /// The file and the options: see `sidecore run --help`
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

/// Keeps the current folder out of Python's path: a stray `yaml.py` there must not run.
const PRELUDE: &str = "import sys; sys.path = list(filter(None, sys.path)); \
    from sidecore.companion.__main__ import main";

/// Becomes Python, so that signals and the exit status are its own.
pub(super) fn run(arguments: &Arguments) -> Result<u8> {
    let python = env::var_os("SIDECORE_PYTHON").unwrap_or_else(|| "python3".into());
    let probe = Command::new(&python)
        .args(["-c", PRELUDE])
        .stdin(Stdio::null())
        .output();
    if !probe.is_ok_and(|probe| probe.status.success()) {
        return Err(Error::Run(format!(
            "a Companion file holds Python, and {} cannot import Sidecore's package. Run `pip \
             install .` in Sidecore's folder, or set SIDECORE_PYTHON to a Python that has it.",
            python.display()
        )));
    }
    let error = Command::new(&python)
        .args(["-c", &format!("{PRELUDE}; sys.exit(main(sys.argv[1:]))")])
        .args(&arguments.arguments)
        .exec();
    Err(Error::system("start Python")(error))
}
