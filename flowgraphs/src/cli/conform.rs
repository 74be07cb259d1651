//! `sidecore conform`.

use std::path::PathBuf;

use sidecore_host::{Setup, conformance};

use super::show;
use crate::{Backend, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A stock image's name or any image's path [default: the back end's usual one]
    image: Option<PathBuf>,

    /// Where it runs [default: wherever that kind of image does]
    #[arg(long, value_name = "B", required_unless_present = "image")]
    backend: Option<Backend>,
}

pub(super) fn run(Arguments { image, backend }: Arguments) -> Result<u8> {
    let setup = Setup::from(backend.unwrap_or_default()).firmware(image);
    let choice = setup.resolve()?;
    let image = choice
        .firmware
        .map_or("the built-in firmware".into(), |image| {
            image.display().to_string()
        });
    show(format_args!("{image} on {}", choice.backend))?;

    let mut failed = false;
    for (name, result) in conformance::run(&setup) {
        failed |= result.is_err();
        show(match result {
            Ok(()) => format!("ok      {name}"),
            Err(failure) => format!("FAILED  {name}: {failure}"),
        })?;
    }
    Ok(failed.into())
}
