//! Finding radios.

use std::path::Path;

use super::Arguments;
use super::api::Api;
use crate::{Error, Result};

/// What finds radios on USB alone. Other drivers may search the network.
const LOCAL: [&str; 10] = [
    "driver=airspy",
    "driver=airspyhf",
    "driver=bladerf",
    "driver=fcdpp",
    "driver=hackrf",
    "driver=lime",
    "driver=miri",
    "driver=rtlsdr",
    "driver=sdrplay",
    "driver=uhd,type=b200",
];

/// The version of the SoapySDR library.
pub fn version() -> Result<String> {
    Ok(Api::get()?.version())
}

/// The names of its installed driver modules.
pub fn modules() -> Result<Vec<String>> {
    let name = |path: &String| {
        let file = Path::new(path)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        file.trim_start_matches("lib")
            .trim_end_matches("Support")
            .to_owned()
    };
    Ok(Api::get()?.modules().iter().map(name).collect())
}

/// The radios that match `wanted`. With no `driver` in it every driver looks, some on the network;
/// sound cards, which one driver offers as radios, are then left out.
pub fn devices(wanted: &Arguments) -> Result<Vec<Arguments>> {
    let mut found = Api::get()?.enumerate(wanted)?;
    found.retain(|radio| wanted.get("driver").is_some() || radio.get("driver") != Some("audio"));
    Ok(found)
}

/// The radios of the drivers that are known to leave the network alone.
pub fn local_devices() -> Result<Vec<Arguments>> {
    let found = LOCAL
        .iter()
        .map(|wanted| devices(&Arguments::from(*wanted)));
    Ok(found.collect::<Result<Vec<_>>>()?.concat())
}

/// The one radio that matches `wanted`.
pub(super) fn only(wanted: &Arguments) -> Result<Arguments> {
    let mut found = devices(wanted)?;
    if found.len() > 1 {
        let line = |radio: &Arguments| format!("\n  {}  ({})", radio.selector(), radio.label());
        let lines: String = found.iter().map(line).collect();
        return Err(Error::Invalid(format!(
            "there are {} radios. Name one of them:{lines}",
            found.len()
        )));
    }
    if let Some(radio) = found.pop() {
        return Ok(radio);
    }
    let problem = match wanted.iter().next() {
        Some(_) => format!("no radio matches {wanted}"),
        None => "no radio was found".into(),
    };
    let installed = modules()?
        .into_iter()
        .reduce(|all, next| all + ", " + &next);
    Err(Error::Run(format!(
        "{problem}. Check that it is plugged in, and that its driver is installed (on Debian, \
         `apt install soapysdr-module-{}`). Installed drivers: {}.",
        wanted.get("driver").unwrap_or("all"),
        installed.as_deref().unwrap_or("none")
    )))
}
